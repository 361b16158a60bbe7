"""The update of "Discretized Distributed Optimization over Dynamic Digraphs", corrected."""

from __future__ import annotations

import numpy as np

from dgt_swarm.arrays import Array
from dgt_swarm.core.letters import HEARS
from dgt_swarm.core.link import Link
from dgt_swarm.core.method.cost import Cost
from dgt_swarm.core.method.stiffness import Curvature
from dgt_swarm.core.rule import LISTEN_ROUNDS, Balance, Step, View


class PaperRule:
    """Gradient tracking with a scalar step, on a ledger that no lost packet can corrupt.

        x_i     <- x_i - eta sum_j w_ij (x_i - x_j) - eta alpha y_i
        y_i      = grad f_i(x_i) + sum_j (received_ij - sent_ij)
        sent_ij <- sent_ij + eta a_ji y_i

    `sent_ij` is a running total, kept as the link's force, and `received_ij` is the newest
    `sent_ji` that has arrived. With no `alpha`, the step eta alpha is `gain` over the largest
    Lipschitz constant heard of, which travels as the curvature's share.
    """

    lean = rounded = False
    begun = True
    accounts = 0

    def __init__(self, eta: float, alpha: float | None = None, gain: float = 0.3) -> None:
        self.curvature = Curvature(1, 0.0, np.empty(0))
        self._eta, self._alpha, self._gain = eta, alpha, gain
        self._y: Array | None = None
        self._w: dict[Link, float] = {}
        self._lag = 1.0
        self._ledger = Balance()

    def root_shape(self, size: int) -> tuple[int, ...]:
        return (0,)

    def use(self, cost: Cost) -> None:
        self._cost = cost
        self._allow_for(cost.lipschitz())

    def inherit(self, old: Link, new: Link) -> None:
        """The totals start again from zero."""

    def step(self, x: Array, gradient: Array, view: View) -> Step:
        gaps = np.zeros(len(x))
        for link in view.links:
            letter = link.channel.theirs
            if link.channel.curvature:
                self._allow_for(link.channel.curvature.share)
            # These letters crossed the last round's graph, so they take its weights.
            if letter and link.fresh and link.direct:
                gaps += self._w.get(link, 0.0) * (x - letter.x)
            if letter and letter.force.any():
                link.blank = False
            link.open = link.engaged
            net = letter.force - link.force if letter else -link.force
            self._ledger.put(link, net if link.counted and not link.blank else None)

        working = [link for link in view.links if link.engaged and link.answered]
        in_touch = bool(working) if view.weights is None else view.degree > 0
        # Out of touch, keep x still: a robot's own cost may have no minimum.
        hold = not in_touch and (view.round <= LISTEN_ROUNDS or bool(self._ledger.terms))
        if self._y is not None and not hold:
            x = x - self._eta * gaps - self._step_size(working) * self._y
            gradient = self._cost.gradient(x)
        y = gradient + self._ledger.total(len(x))
        self._y = None if hold else y

        self._w, a = self._weights(view, working)
        for link, weight in a.items():
            link.force, link.blank = link.force + self._eta * weight * y, False
        return Step(x, gradient, y)

    def _allow_for(self, lipschitz: float) -> None:
        if not lipschitz <= self.curvature.share:
            self.curvature = Curvature(self.curvature.version + 1, lipschitz, self.curvature.root)

    def _step_size(self, working: list[Link]) -> float:
        if self._alpha is not None:
            return self._eta * self._alpha
        # Feedback that comes late must be gentler.
        channels = (link.channel for link in working if link.channel.acknowledged)
        round_trip = max((each.written + 1 - each.acknowledged for each in channels), default=0)
        self._lag += 0.05 * (max(1.0, round_trip / 4) - self._lag)
        return self._gain / (self._lag * self.curvature.share or 1.0)

    def _weights(
        self, view: View, working: list[Link]
    ) -> tuple[dict[Link, float], dict[Link, float]]:
        """w_ij for the robots that we hear, and a_ji for those that hear us."""
        if view.weights is None:
            own = {
                link: 1 / (1 + max(view.degree, link.standing.degree * link.hears))
                for link in working
            }
            return own, {link: w for link, w in own.items() if link.flags & HEARS}
        given = [(link, view.weights.get(link.peer)) for link in view.links if link.counted]
        return (
            {link: weights.w_ij for link, weights in given if weights},
            {link: weights.a_ji for link, weights in given if weights and weights.a_ji},
        )
