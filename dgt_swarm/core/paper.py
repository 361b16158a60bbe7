"""The update of "Discretized Distributed Optimization over Dynamic Digraphs", corrected."""

from __future__ import annotations

import numpy as np

from dgt_swarm.arrays import Array
from dgt_swarm.core.cost import Cost
from dgt_swarm.core.link import Link
from dgt_swarm.core.rule import Step, View


class PaperRule:
    """Gradient tracking with a scalar step.

        x_i     <- x_i - eta sum_j w_ij (x_i - x_j) - eta alpha y_i
        y_i      = grad f_i(x_i) + sum_j (received_ij - sent_ij)
        sent_ij <- sent_ij + eta a_ji y_i

    With no `alpha`, the step eta alpha is `gain` over the largest Lipschitz constant heard of.
    """

    def __init__(self, eta: float, alpha: float | None = None, gain: float = 0.3) -> None:
        self.curvature: Array = np.zeros(1)
        self._eta, self._alpha, self._gain = eta, alpha, gain
        self._y: Array | None = None
        self._w: dict[Link, float] = {}
        self._lag = 1.0

    def curvature_shape(self, size: int) -> tuple[int, ...]:
        return (1,)

    def use(self, cost: Cost) -> None:
        self._cost = cost
        self.curvature = np.maximum(self.curvature, cost.lipschitz())

    def step(self, x: Array, gradient: Array, view: View) -> Step:
        fresh = [(link, link.packet) for link in view.links if link.fresh and link.packet]
        self.curvature = np.max([self.curvature, *(p.curvature for _, p in fresh)], axis=0)

        if self._y is not None and not view.hold:
            # These packets crossed the last tick's graph, so they take the last tick's weights.
            # A robot that has never addressed us cannot hear of us, and is not in our group.
            mixed = ((link, packet) for link, packet in fresh if link.account.received_at)
            gaps = sum(self._w.get(link, 0.0) * (x - packet.x) for link, packet in mixed)
            x = x - self._eta * gaps - self._step_size(view) * self._y
            gradient = self._cost.gradient(x)
        y = gradient + view.balance
        self._y = None if view.hold else y

        self._w, a = self._weights(view)
        return Step(x, gradient, list(a), self._eta * np.outer(list(a.values()), y))

    def _step_size(self, view: View) -> float:
        if self._alpha is not None:
            return self._eta * self._alpha
        # Feedback that comes late must be gentler.
        self._lag += 0.05 * (max(1.0, view.round_trip / 4) - self._lag)
        return self._gain / (self._lag * float(self.curvature[0]) or 1.0)

    def _weights(self, view: View) -> tuple[dict[Link, float], dict[Link, float]]:
        """w_ij for the robots that we hear, and a_ji for those that hear us."""
        if view.weights is None:
            own = {
                link: min(link.metropolis(view.degree), 1 / (1 + view.degree))
                for link in view.links
                if link.engaged
            }
            return own, {link: w for link, w in own.items() if not link.one_way_in}
        counted = (link for link in view.links if not link.account.dormant)
        given = [(link, view.weights.get(link.account.peer)) for link in counted]
        return (
            {link: weights.w_ij for link, weights in given if weights},
            {link: weights.a_ji for link, weights in given if weights and weights.a_ji},
        )
