"""Method `auto`: which accounts enter the update, as links open and close and robots return.

An open link has a spring and a force. It keeps both while it is silent, since a force with no
spring could carry a flat cost away. A closed link leaves (f_ij - f_ji) / 2 at one end and the
opposite at the other, so that the two still cancel.
"""

from __future__ import annotations

import numpy as np

from dgt_swarm.arrays import Array
from dgt_swarm.core.letters import BEGUN, BLANK, EVEN, HEARS, OPEN
from dgt_swarm.core.link import Link
from dgt_swarm.core.method.cost import DENSE_LIMIT, Cost
from dgt_swarm.core.method.newton import gradient_or_nan, minimise
from dgt_swarm.core.method.stiffness import Curvature
from dgt_swarm.core.method.tuning import Tuning
from dgt_swarm.core.method.update import Springs, relaxation, update
from dgt_swarm.core.rule import LISTEN_ROUNDS, Balance, Step, View

_HEIR_ROUNDS = 250  # How long a restarted robot waits for one more of its old accounts.


class AutoRule:
    lean = rounded = True

    def __init__(self) -> None:
        self.begun = self._tuned_alone = False
        self.accounts = 0
        self._tuning: Tuning
        self._left = Balance()
        self._springs: Springs | None = None
        self._last: Step | None = None
        self._last_left: Array | None = None
        self._inherited, self._legacy, self._wait_until = 0, 0, 0

    @property
    def curvature(self) -> Curvature:
        return self._tuning.curvature

    def root_shape(self, size: int) -> tuple[int, ...]:
        return (size, size) if size <= DENSE_LIMIT else (size,)

    def use(self, cost: Cost) -> None:
        self._cost, self._last = cost, None
        if hasattr(self, "_tuning"):
            self._tuning.use(cost)
        else:
            self._tuning = Tuning(cost)

    def inherit(self, old: Link, new: Link) -> None:
        new.force, new.blank = old.force if old.open else _even(old), old.blank
        new.open = new.engaged = new.wanted = old.open
        new.spring = old.spring

    def step(self, x: Array, gradient: Array, view: View) -> Step:
        for link in view.links:
            if link.blank and link.fresh:
                self._take_over(link, view.round)
        engaged = [link for link in view.links if link.engaged]
        if not self.begun:
            engaged = self._ready(view, engaged)
            x, gradient = self._begin(x, gradient, engaged)
        links = self._open(view.links, engaged)
        left = self._left.total(len(x))
        self.accounts = len(links) + len(self._left.terms)
        if not links:
            return self._step_alone(x, gradient, left, view)
        self.begun = True
        if view.paused:
            # Forces between zones that do not meet would grow for ever, and mislead afterwards.
            for link in links:
                link.force = 0 * x if link.force.any() else link.force
            self._last = None
            return Step(x, gradient, gradient + left)

        springs = [link.spring for link in links if link.spring]
        springs += [self._tuning.bound] * view.one_sided
        if not self._springs or springs != self._springs.each:
            self._springs, self._last = Springs(springs), None
        t = [relaxation(link.in_flight) if link.fresh else 0.0 for link in links]
        t += [0.0] * view.one_sided
        if self._last and left is self._last_left and not any(t):
            return self._last
        parts = [part for link in links for part in _row(link, x)]
        parts += [self._homeward(x), x, x] if view.one_sided else []
        rows = np.concatenate(parts).reshape(len(springs), 3, -1)
        moved, there, forces = update(
            self._cost,
            x,
            gradient,
            self._springs,
            rows[:, 0],
            rows[:, 1],
            rows[:, 2],
            np.array(t),
            left,
        )
        self._tune(moved, moved - x, there - gradient, links, view)
        for link, force in zip(links, forces, strict=False):
            link.force = force
        self._last, self._last_left = Step(moved, there, there + forces.sum(axis=0) + left), left
        return self._last

    def _take_over(self, link: Link, now: int) -> None:
        """A robot with no account takes the opposite of its peer's, so that nothing moves."""
        letter = link.channel.theirs
        if letter is None:
            return
        if letter.legacy and not self._legacy:
            self._wait_until = now + _HEIR_ROUNDS
        self._legacy = max(self._legacy, letter.legacy)
        if not letter.flags & BLANK:
            link.force, link.blank = -letter.force, False
            self._inherited += 1

    def _ready(self, view: View, engaged: list[Link]) -> list[Link]:
        """The links with which a robot that has no group yet may begin."""
        if self._tuned_alone and engaged:
            # Springs that went soft alone would let the group's first force fling it far.
            self._tuned_alone = False
            self._tuning.restart()
        if self._inherited < self._legacy and view.round < self._wait_until:
            return []
        ours = self.curvature
        return [link for link in engaged if link.channel.held is ours or not link.flags & HEARS]

    def _begin(self, x: Array, gradient: Array, engaged: list[Link]) -> tuple[Array, Array]:
        """Start from the estimate of the neighbours that have one, if the cost allows it."""
        letters = [link.channel.theirs for link in engaged if link.channel.agree()]
        if known := [letter.x for letter in letters if letter and letter.flags & BEGUN]:
            self.begun, mean = True, np.mean(known, axis=0)
            mean = self._cost.limits.inside(mean) if self._cost.limits else mean
            if np.isfinite(there := gradient_or_nan(self._cost, mean)).all():
                return mean, there
        return x, gradient

    def _open(self, links: list[Link], engaged: list[Link]) -> list[Link]:
        """Open and close accounts. Returns the open ones."""
        opened, usable = [], set(engaged)
        for link in links:
            was_open = link.open
            if link in usable:
                link.spring = link.channel.agree() or link.spring
                # A newcomer's start says nothing about the answer.
                heeded = bool(link.flags & BEGUN) or not self.begun
                link.open = bool(link.spring) and (was_open or heeded)
                if link.open and not was_open:
                    link.force, link.blank, link.fresh = _even(link), False, True
                    link.even = False
                link.fresh &= heeded or not link.open
            else:
                link.open, link.spring = False, None
            if link.open:
                opened.append(link)
                if not was_open:
                    self._left.put(link, None)
            elif link.blank or not link.counted:
                self._left.put(link, None)
            elif was_open or link.fresh or link not in self._left.terms:
                self._left.put(link, left := _even(link))
                # Forces from before the closing would bring back the error of that time.
                if link.flags and not (link.even or link.flags & (OPEN | BLANK)):
                    link.force, link.even = left, True
        return opened

    def _step_alone(self, x: Array, gradient: Array, left: Array, view: View) -> Step:
        """Out of touch, hold still: a robot's own cost may have no minimum."""
        self._last = None
        meeting = any(link.wanted for link in view.links)
        if not self._left.terms and view.round > LISTEN_ROUNDS * (10 if meeting else 1):
            self.begun = False
            pull = (self._tuning.own, left)
            pull = (self._tuning.bound, self._homeward(x)) if view.one_sided else pull
            moved, there = minimise(self._cost, x, gradient, *pull)
            if not any(link.engaged for link in view.links):
                self._tune(moved, moved - x, there - gradient, [], view)
                self._tuned_alone = self.curvature.version > 1
            x, gradient = moved, there
        return Step(x, gradient, gradient + left)

    def _homeward(self, x: Array) -> Array:
        """The force of a spring to the start, which holds a group that has no minimum."""
        return self._tuning.bound.times(x - self._cost.start())

    def _tune(self, x: Array, move: Array, change: Array, links: list[Link], view: View) -> None:
        self._tuning.observe(x, move, change)
        if self._tuning.ripe and all(
            link.channel.held is self.curvature or not (link.flags & HEARS and link.answered)
            for link in links
        ):
            nearby = [link.channel.curvature for link in links if link.channel.curvature]
            # Agreement crosses a deep group as a wave, and stiffer springs make the wave faster.
            # Hops are counted only the way that frames go, but a one-way link works both ways.
            depth = view.depth() / (1 if all(link.ever_heard for link in links) else 2)
            self._tuning.review(x, nearby, max(depth, 1) / (1 + max(len(links), 1)))


def _even(link: Link) -> Array:
    """What a closed link leaves. An end that has already worked it out has the last word."""
    letter = link.channel.theirs
    if letter is None or letter.flags & BLANK:
        return link.force
    if link.even != bool(letter.flags & EVEN):
        return link.force if link.even else -letter.force
    return (link.force - letter.force) / 2


def _row(link: Link, x: Array) -> tuple[Array, Array, Array]:
    """Our force, and the peer's x and force. Until the peer opens, its force is taken to match."""
    letter = link.channel.theirs
    if letter is None:
        return link.force, x, link.force
    return link.force, letter.x, letter.force if letter.flags & OPEN else -link.force
