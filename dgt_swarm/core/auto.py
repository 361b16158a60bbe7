"""Gradient tracking with nothing to tune: every link is a spring as stiff as the problem.

The totals in the ledger are chosen as in relaxed ADMM, which makes a link behave like a
transmission line: it can delay or drop energy but not create it. So no delay, loss or mismatch
of rates calls for a smaller step. docs/method.md derives the update.
"""

from __future__ import annotations

import numpy as np

from dgt_swarm.arrays import Array
from dgt_swarm.core.cost import Cost
from dgt_swarm.core.link import Link
from dgt_swarm.core.newton import newton_step, times
from dgt_swarm.core.rule import Step, View
from dgt_swarm.core.wire import ENGAGED

RELAXATION = 0.85
"""theta: 0.5 is plain ADMM, and 1 is undamped."""
STIFFNESS = 1.0
"""Spring stiffness for each hop of the group's depth, in units of the mean curvature."""
STIFFNESS0 = 0.0
LEARNING = 0.2
"""The share of the shared curvature H that a robot's own replaces each tick."""
FLOOR = 1e-3
"""H keeps this share of the cost's largest curvature, so that no spring goes slack."""
TETHER = 0.1
"""A link that fell silent keeps this share of its stiffness, so a cut-off group cannot drift."""
START = 1.0
DIAG = 1.0


class AutoRule:
    """For each engaged link j, with K_ij its stiffness and slack_ij = sent_ij + received_ij:

    pull_ij  = theta (K_ij (x_i - x_j) + 2 slack_ij)
    move     = -(Hessian f_i + sum_j K_ij)^-1 (y_i + sum_j (pull_ij - slack_ij))
    sent_ij <- sent_ij - (pull_ij + K_ij move) / 2
    """

    def __init__(self) -> None:
        self.curvature: Array = np.empty(0)
        self._expected: dict[Link, Array] = {}

    def use(self, cost: Cost) -> None:
        self._cost = cost
        bound = cost.curvature_bound()
        self._floor = FLOOR * bound
        if not self.curvature.size:
            self.curvature = START * bound

    def step(self, x: Array, gradient: Array, view: View) -> Step:
        links = [link for link in view.links if link.engaged]
        if view.hold:
            self._expected = {}
            return Step(x, gradient, [], np.empty((0, len(x))))
        own = self._cost.curvature(x)
        stiffness, force = self._tethers(x, view)
        force = force + gradient + view.balance
        if not links:
            self._expected = {}
            self.curvature = self.curvature + LEARNING * (own + self._floor - self.curvature)
            move, gradient = newton_step(self._cost, x, gradient, own, stiffness, force)
            return Step(x + move, gradient, [], np.empty((0, len(x))))

        springs = self._springs(links, view, own)
        offset, slack, lag = self._slacks(links)
        gaps = x - np.array([link.x for link in links])
        pulls = RELAXATION * (_each(springs, gaps) + 2 * slack)
        force = force + (pulls - lag).sum(axis=0)
        stiffness = stiffness + springs.sum(axis=0)
        move, gradient = newton_step(self._cost, x, gradient, own, stiffness, force)
        stretch = springs.dot(move) if own.ndim == 2 else springs * move
        return Step(x + move, gradient, links, offset - (pulls + stretch) / 2)

    def _springs(self, links, view, own):
        H = self.curvature
        theirs = np.array([l.packet.curvature if l.packet and l.hears else H for l in links])
        w = np.array([l.metropolis(view.degree) for l in links])
        shape = (-1,) + (1,) * H.ndim
        share = np.array([1.0 if l.one_way_in else 0.5 for l in links]).reshape(shape)
        depth = np.array(
            [
                max(view.depth, l.packet.header.depth) if l.packet and l.hears else view.depth
                for l in links
            ]
        )
        diff = theirs - H
        rho = w * (STIFFNESS0 + STIFFNESS * np.maximum(depth, 1)) * (1 if H.ndim == 2 else DIAG)
        springs = rho.reshape(shape) * (H + share * diff)
        H = H + (np.minimum(w, 1 / (1 + view.degree)).reshape(shape) * diff).sum(axis=0)
        self.curvature = H + LEARNING * (own + self._floor - H)
        return springs

    def _slacks(self, links):
        sent = np.array([l.account.sent for l in links])
        received = np.array([l.account.received for l in links])
        lag = sent + received
        slack = lag.copy()
        offset = np.zeros_like(lag)
        expected = {}
        for k, link in enumerate(links):
            ready = link.peer_flags & ENGAGED
            if link not in self._expected:
                offset[k] = -lag[k] if ready else -lag[k] / 2
                expected[link] = -(sent[k] + offset[k])
                slack[k] = 0
                lag[k] += 2 * offset[k]
            elif ready:
                expected[link] = received[k]
            else:
                expected[link] = self._expected[link]
                slack[k] = sent[k] + expected[link]
        self._expected = expected
        return offset, slack, lag

    def _tethers(self, x, view):
        held = [l.x for l in view.links if l.closed_at is not None]
        if not held:
            return 0 * self.curvature, 0.0
        K = TETHER * self.curvature
        return K, times(K, x - np.mean(held, axis=0))


def _each(springs: Array, gaps: Array) -> Array:
    if springs.ndim == 2:
        return springs * gaps
    return (springs @ gaps[:, :, None])[:, :, 0]
