"""Method `auto`: one round, from the accounts to the update and the springs."""

from __future__ import annotations

import math

import numpy as np

from dgt_swarm.arrays import Array
from dgt_swarm.core.mail.topic import Topic
from dgt_swarm.core.members.group import Group
from dgt_swarm.core.members.link import LinkState
from dgt_swarm.core.method.account import State
from dgt_swarm.core.method.cost import DENSE_LIMIT, Cost
from dgt_swarm.core.method.ledger import Edge, Ledger
from dgt_swarm.core.method.newton import gradient_or_nan, minimise
from dgt_swarm.core.method.rule import LISTEN_ROUNDS, Conditions, Step
from dgt_swarm.core.method.stillness import Disagreement, Stillness
from dgt_swarm.core.method.tuning import Tuning
from dgt_swarm.core.method.update import Springs, relaxation, update

_BALANCED = 1e-5


class AutoRule:
    thrifty = rounded = True
    stillness = Stillness
    waiting = ""
    tuner: type[Tuning] = Tuning

    def __init__(self) -> None:
        self.begun = self._ready = self._quiet = self._tuned_alone = False
        self._tuning: Tuning
        self._springs: Springs | None = None
        self._last: tuple[Step, Array] | None = None
        """The last step and its `left`, while another with no new message would be the same."""
        self._gap: Disagreement | None = None

    def join(self, topic: Topic, group: Group, size: int) -> None:
        self._group, self._size = group, size
        shape = (size,) if size > DENSE_LIMIT else (size, size)
        self._ledger = Ledger(topic, group, shape, self.rounded)

    def use(self, cost: Cost) -> None:
        self._cost, self._last = cost, None
        if hasattr(self, "_tuning"):
            self._tuning.use(cost)
        else:
            self._tuning = self.tuner(cost)

    def step(self, x: Array, gradient: Array, conditions: Conditions) -> Step:
        ledger = self._ledger
        if ledger.read(conditions.resting):
            self._gap = None
        self._quiet = conditions.quiet
        self._ready = self.begun or self._may_begin(x, gradient, conditions)
        if self._ready and not self.begun and (known := ledger.estimates()):
            # The accounts open in the next round, so that the cost can first follow this x.
            self.begun = True
            x, gradient = self._adopt(np.mean(known, axis=0), x, gradient)
            ledger.review(False, True)
            return Step(x, gradient, gradient + ledger.left.total, False)
        ledger.review(self._ready, self.begun)
        if not ledger.open:
            return self._step_alone(x, gradient, conditions)
        self.begun = True
        if conditions.paused:
            # Forces between zones that do not meet would grow for ever, and mislead afterwards.
            for edge in ledger.open:
                edge.force = 0 * x if edge.force.any() else edge.force
            self._last = self._gap = None
            return Step(x, gradient, gradient + ledger.left.total, False)
        return self._step_together(x, gradient, conditions)

    def write(self, x: Array) -> None:
        self._ledger.publish(self._tuning.curvature)
        self._ledger.write(x, self._ready, self.begun, self._quiet)

    def _may_begin(self, x: Array, gradient: Array, conditions: Conditions) -> bool:
        if self._tuned_alone and self._group.links.working:
            # Springs that went soft alone would let the group's first force fling it far.
            self._tuned_alone = False
            self._tuning.restart()
        if not self._ledger.inheritance.awaited:
            return True
        if conditions.provisional or not self._group.acquainted:
            return False
        # A restarted robot moves nobody if it comes back with all that it had, or all that matters.
        return self._ledger.inherited or self._is_balanced(x, gradient)

    def _is_balanced(self, x: Array, gradient: Array) -> bool:
        """Whether its forces would hold it at the neighbours' estimate."""
        if not (known := self._ledger.estimates()):
            return False
        x, gradient = self._adopt(np.mean(known, axis=0), x, gradient)
        moved, _ = minimise(self._cost, x, gradient, self._tuning.own, self._ledger.left.total)
        return bool(np.linalg.norm(moved - x) <= _BALANCED * np.linalg.norm(x))

    def _adopt(self, estimate: Array, x: Array, gradient: Array) -> tuple[Array, Array]:
        """Start from the neighbours' estimate, if the cost allows it."""
        estimate = self._cost.limits.inside(estimate) if self._cost.limits else estimate
        there = gradient_or_nan(self._cost, estimate)
        return (estimate, there) if np.isfinite(there).all() else (x, gradient)

    def _step_together(self, x: Array, gradient: Array, conditions: Conditions) -> Step:
        edges, left, size = self._ledger.open, self._ledger.left.total, self._size
        springs = [edge.spring for edge in edges if edge.spring]
        t = [relaxation(edge.channel.box.in_flight) if edge.fresh else 0.0 for edge in edges]
        if conditions.one_sided:
            springs, t = [*springs, self._tuning.bound], [*t, 0.0]
        if not self._springs or springs != self._springs.each:
            self._springs, self._last = Springs(springs), None
        informed = any(t)
        if self._last and left is self._last[1] and not informed:
            return self._last[0]
        self._gap = None
        parts: list[Array] = []
        for edge in edges:
            channel, edge.fresh = edge.channel, False
            if channel.theirs.state is State.OPEN:
                parts += (edge.force, channel.pair)
            else:  # Until the peer opens, its force is taken to match.
                parts += (edge.force, channel.pair[:size], -edge.force)
        if conditions.one_sided:
            parts += (self._homeward(x), x, x)
        ours, their_x, theirs = np.concatenate(parts).reshape(-1, 3, size).transpose(1, 0, 2)
        moved, there, forces = update(
            self._cost, x, gradient, self._springs, ours, their_x, theirs, np.array(t), left
        )
        self._tune(moved, moved - x, there - gradient, edges)
        for edge, force in zip(edges, forces, strict=False):
            edge.force = force
        y = there + forces.sum(axis=0) + left
        self._last = Step(moved, there, y, False), left
        return Step(moved, there, y, informed)

    def _step_alone(self, x: Array, gradient: Array, conditions: Conditions) -> Step:
        """Out of touch, hold still: a robot's own cost may have no minimum."""
        self._last, group, left = None, self._group, self._ledger.left
        if not left.terms and group.links.round > LISTEN_ROUNDS * (10 if group.courting else 1):
            self.begun = False
            pull = (self._tuning.own, left.total)
            pull = (self._tuning.bound, self._homeward(x)) if conditions.one_sided else pull
            moved, there = minimise(self._cost, x, gradient, *pull)
            if not group.links.working:
                self._tune(moved, moved - x, there - gradient, [])
                self._tuned_alone = self._tuning.curvature.version > 1
            x, gradient = moved, there
        return Step(x, gradient, gradient + left.total, False)

    def _homeward(self, x: Array) -> Array:
        """The force of a spring to the start, which holds a group that has no minimum."""
        return self._tuning.bound.times(x - self._cost.start())

    def _tune(self, x: Array, move: Array, change: Array, edges: list[Edge]) -> None:
        """Review the springs, once every neighbour that can has the last version."""
        tuning, group = self._tuning, self._group
        tuning.observe(x, move, change)
        if not tuning.ripe:
            return
        for edge in edges:
            contact = edge.link.contact
            behind = edge.channel.box.holds != tuning.curvature.version
            if behind and contact.hears_us and group.present(contact):
                return
        self._review(x, edges)

    def _review(self, x: Array, edges: list[Edge]) -> None:
        contacts, group = [edge.link.contact for edge in edges], self._group
        nearby = [edge.channel.curvature for edge in edges if edge.channel.curvature]
        # Agreement crosses a deep group as a wave, and stiffer springs make the wave faster.
        # Hops are counted only the way that frames go, but a one-way link works both ways.
        depth = group.depth() / (1 if all(contact.hearing.sequence for contact in contacts) else 2)
        if edges and self._springs:
            self._tuning.brace(x, self._springs.total, [edge.force for edge in edges])
        self._tuning.review(x, nearby, max(depth, 1) / (1 + max(len(edges), 1)))

    def disagreement(self, x: Array) -> Disagreement:
        ledger = self._ledger
        if not (ledger.open and self._springs):
            return Disagreement(math.inf)
        if not all(map(self._group.has, ledger.left.terms)):
            return Disagreement(math.inf)  # It holds the force of a robot that is no member.
        self._gap = self._gap or self._measure_gap(x)
        return self._gap

    def _measure_gap(self, x: Array) -> Disagreement:
        ledger, size = self._ledger, self._size
        edges, sure = [*ledger.open, *ledger.unsettled.values()], True
        gaps = np.array([edge.channel.pair for edge in edges])
        gaps[:, size:] += [edge.force for edge in edges]
        gaps[:, :size] -= x
        for gap, edge in zip(gaps, edges, strict=True):
            if not (edge.state is State.OPEN and edge.channel.theirs.ready):
                gap[:size], sure = 0.0, sure and edge.link.state is not LinkState.WORKING
        return Disagreement(self._apart(gaps), sure)

    def _apart(self, gaps: Array) -> float:
        """The longest of these rows, which each hold a gap in x and then one in the forces."""
        assert self._springs
        gaps[:, self._size :] = self._springs.total.give(gaps[:, self._size :])
        return math.sqrt((gaps * gaps).sum(axis=1).max())

    def noise(self) -> float:
        stretches = [edge.spring.give(edge.force) for edge in self._ledger.open if edge.spring]
        return max([float(np.linalg.norm(stretch)) for stretch in stretches], default=0.0)

    def stiffness(self) -> Array:
        return self._tuning.own.diagonal
