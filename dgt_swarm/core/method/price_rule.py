"""Method `auto` when x is prices. The accounts and the update are the same as for a model."""

from __future__ import annotations

import math

import numpy as np

from dgt_swarm.arrays import Array
from dgt_swarm.core.method.auto import AutoRule
from dgt_swarm.core.method.cost import Cost
from dgt_swarm.core.method.ledger import Edge
from dgt_swarm.core.method.price_tuning import PriceTuning
from dgt_swarm.core.method.prices import Prices
from dgt_swarm.core.method.rule import Conditions, Step
from dgt_swarm.core.method.stillness import RADIUS, Measured, Stillness


class PlanStillness(Stillness):
    """Still prices are not enough, since a plan can slide at a price that makes it a tie."""

    def _shift(self, x: Array, rule: Measured) -> float:
        assert isinstance(rule, PriceRule)
        return rule.shift(x)

    def _allowed(self, x: Array, rule: Measured) -> float:
        assert isinstance(rule, PriceRule)
        rule.mark(x)
        return RADIUS * self._tolerance


class PriceRule(AutoRule):
    tuner = PriceTuning
    stillness: type[Stillness] = PlanStillness
    _tuning: PriceTuning

    def __init__(self) -> None:
        super().__init__()
        self._lone = self._paused = False
        self._centre: tuple[Array, Array] | None = None

    def use(self, cost: Cost) -> None:
        assert isinstance(cost, Prices)
        super().use(cost)
        self._prices, self._centre = cost, None

    def step(self, x: Array, gradient: Array, conditions: Conditions) -> Step:
        group = self._group
        if group.roster.count != self._prices.members:
            self._prices.share_among(group.roster.count)
            self.use(self._prices)
        if self._paused and not conditions.paused:
            self._tuning.restart()
        self._paused = conditions.paused
        # Prices grow for as long as a supply cannot be met, and would mislead afterwards.
        if conditions.paused or (self._lone and group.links.working):
            x, self._lone = np.zeros(len(x)), False
        return super().step(x, gradient, conditions)

    def _tune(self, x: Array, move: Array, change: Array, edges: list[Edge]) -> None:
        self._lone = not edges
        if edges:
            super()._tune(x, move, change, edges)

    def _review(self, x: Array, edges: list[Edge]) -> None:
        nearby = [edge.channel.curvature for edge in edges if edge.channel.curvature]
        self._tuning.adapt(x, nearby, {edge.link.peer: edge.force for edge in edges})

    def mark(self, x: Array) -> None:
        """Measure `shift` and disagreements from here on, each number as a part of its scale."""
        self._centre, self._scales = (x, self._prices.plan), self._prices.scales(x)
        self._gap = None

    def shift(self, x: Array) -> float:
        """The most that a price, or an unknown of the plan, has moved since the `mark`."""
        if self._centre is None:
            return math.inf
        (old_x, old_plan), (prices, _, sizes) = self._centre, self._scales
        moves = np.abs(x - old_x) / prices, np.abs(self._prices.plan - old_plan) / sizes
        return float(max(moves[0].max(), moves[1].max()))

    def _apart(self, gaps: Array) -> float:
        apart = float(np.abs(gaps / np.concatenate(self._scales[:2])).max())
        return max(apart, self._prices.restraint(*self._scales))
