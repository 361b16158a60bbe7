"""Gradient tracking with nothing to tune: every link is a spring as stiff as the problem.

The ledger's totals are chosen as in relaxed ADMM. A link then behaves like a transmission line,
which can delay or absorb energy but not create it, so delay, loss and unequal rates call for no
smaller step. docs/method.md derives the update, and benchmarks/rounds.py judges the constants.
"""

from __future__ import annotations

import numpy as np

from dgt_swarm.arrays import Array
from dgt_swarm.core.cost import DENSE_LIMIT, Cost
from dgt_swarm.core.link import Link
from dgt_swarm.core.newton import newton_step, times
from dgt_swarm.core.rule import Step, View
from dgt_swarm.core.wire import ENGAGED

THETA = 0.85
"""The relaxation: 0.5 is plain ADMM, and 1 is undamped."""
LEARNING = 0.2
"""The share of the shared curvature H that a robot's own replaces each tick."""
FLOOR = 1e-3
"""H keeps this share of the cost's largest curvature, so that no spring goes slack."""
TETHER = 0.1
"""A link that fell silent keeps this share of H, so that a cut-off group cannot drift away."""


class AutoRule:
    """With K_ij the stiffness of link j, and slack_ij = sent_ij + received_ij:

    pull_ij  = theta (K_ij (x_i - x_j) + 2 slack_ij)
    move     = -(Hessian f_i + sum_j K_ij)^-1 (y_i + sum_j (pull_ij - slack_ij))
    sent_ij <- sent_ij - (pull_ij + K_ij move) / 2
    """

    def __init__(self) -> None:
        self.curvature: Array = np.empty(0)
        """H: a running average of the Hessians of the robots nearby."""
        self._softness = 1.0
        self._engaged: set[Link] = set()
        self._expected: dict[Link, Array] = {}

    def curvature_shape(self, size: int) -> tuple[int, ...]:
        return (size, size) if size <= DENSE_LIMIT else (size,)

    def use(self, cost: Cost) -> None:
        self._cost = cost
        bound = cost.curvature_bound()
        self._floor = FLOOR * bound
        if not self.curvature.size:
            self.curvature = bound

    def step(self, x: Array, gradient: Array, view: View) -> Step:
        links = [link for link in view.links if link.engaged]
        if not links:
            return self._step_alone(x, gradient, view)
        own = self._cost.curvature(x)
        springs = self._springs(links, own, view)
        slack = np.array([link.account.sent + link.account.received for link in links])
        gaps = x - np.array([link.x for link in links])

        pulls = THETA * times(springs, gaps) + self._relief(links, slack)
        force = gradient + view.balance + (pulls - slack).sum(axis=0)
        stiffness = springs.sum(axis=0)
        if lost := [link.x for link in view.links if link.lost]:
            tether = TETHER * self.curvature + 10 * self._floor
            force += times(tether, x - np.array(lost).mean(axis=0))
            stiffness += tether
        move, moved = newton_step(self._cost, x, gradient, own, stiffness, force)
        if own.ndim == 1:
            self._soften(own, move, moved - gradient)
        return Step(x + move, moved, links, -0.5 * (pulls + times(springs, move[None])))

    def _step_alone(self, x: Array, gradient: Array, view: View) -> Step:
        self._engaged = set()
        if not view.hold:
            own = self._cost.curvature(x)
            self.curvature = self.curvature + LEARNING * (own + self._floor - self.curvature)
            # The floor damps the step, or a cost with no minimum would carry x far away.
            force = gradient + view.balance
            move, gradient = newton_step(self._cost, x, gradient, own, self._floor, force)
            x = x + move
        return Step(x, gradient, [], np.empty((0, len(x))))

    def _springs(self, links: list[Link], own: Array, view: View) -> Array:
        """K_ij = w_ij depth (H_i + H_j) / 2, the same at both ends. Also moves H on by a tick.

        Agreement crosses a deep group as a wave, and stiffer springs make the wave faster.
        """
        count, mine = len(links), self.curvature
        # Each row gives one result as a mix of the neighbours' H, ours, and our own curvature.
        mix = np.zeros((count + 1, count + 2))
        curvatures, kept = [], 1 - LEARNING
        for k, link in enumerate(links):
            weight, depth, theirs = link.metropolis(view.degree), view.depth, mine
            if link.hears and link.packet:
                depth, theirs = max(depth, link.packet.header.depth), link.packet.curvature
            mix[count, k] = share = (1 - LEARNING) * min(weight, 1 / (1 + view.degree))
            kept -= share
            if view.weights and (given := view.weights.get(link.account.peer)):
                weight = min(weight, max(given.w_ij, given.w_ji))
            if link.one_way_in or not link.hears:
                depth = min(depth, 3.0)  # Its way back is slow, and a stiff spring would ring.
            stiffness = weight * max(depth, 1.0)
            # On a one-way link, the heard end's H is the only one that both ends know.
            mix[k, k] = stiffness if link.one_way_in else stiffness / 2
            mix[k, count] = 0.0 if link.one_way_in else stiffness / 2
            curvatures.append(theirs)
        mix[count, count], mix[count, count + 1] = kept, LEARNING
        stack = np.array([*curvatures, mine, self._softness * (own + self._floor)])
        mixed: Array = mix.dot(stack.reshape(count + 2, -1)).reshape(-1, *mine.shape)
        self.curvature = mixed[count]
        return mixed[:count]

    def _relief(self, links: list[Link], slack: Array) -> Array:
        """2 theta slack, except on links that have just engaged.

        Slack left from when a link closed dates from a larger error, and would bring that error
        back. So each end cancels half at once and assumes that the other has; an end that
        engages second cancels all that remains.
        """
        relief: Array = 2 * THETA * slack
        expected = {}
        for k, link in enumerate(links):
            peer_ready, sent = link.peer_flags & ENGAGED, link.account.sent
            if link not in self._engaged:
                relief[k] = 2 * slack[k] if peer_ready else slack[k]
                expected[link] = relief[k] / 2 - sent
            elif not peer_ready and link in self._expected:
                expected[link] = self._expected[link]
                relief[k] = 2 * THETA * (sent + expected[link])
        self._engaged, self._expected = set(links), expected
        return relief

    def _soften(self, diagonal: Array, move: Array, change: Array) -> None:
        """Scale a diagonal towards the curvature met along the way.

        With correlated unknowns, the directions that are left to settle are far flatter than the
        diagonal says, and springs as stiff as the diagonal would hold them back.
        """
        if (predicted := move.dot(diagonal * move)) > 0:
            target = min(max(10 * move.dot(change) / predicted, 1e-6), 1.0)
            self._softness *= (target / self._softness) ** 0.1
