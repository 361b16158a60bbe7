"""A problem in which each robot has a plan of its own, and all share scarce resources."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from dgt_swarm.arrays import Array
from dgt_swarm.core.method.cost import Cost
from dgt_swarm.core.method.limits import Infeasible, Limits
from dgt_swarm.core.method.prices import Prices, Supply
from dgt_swarm.costs.blame import blamed
from dgt_swarm.costs.custom import OwnCost, check_cost
from dgt_swarm.costs.own_plan import MAX_PLAN, OwnPlan
from dgt_swarm.errors import InputError
from dgt_swarm.problems.custom import Custom
from dgt_swarm.problems.limits import shared_limits
from dgt_swarm.problems.rows import key_error
from dgt_swarm.scenario.keys.problem import ProblemKeys
from dgt_swarm.scenario.keys.root import Scenario
from dgt_swarm.scenario.keys.supply import exact_places


def supply_of(keys: ProblemKeys) -> Supply | None:
    if keys.supply is None:
        return None
    places = np.arange(len(keys.supply))
    exact = np.isin(places, exact_places(keys.supply, keys.resources, keys.exact))
    names = keys.resources or tuple(f"resource {place + 1}" for place in places)
    return Supply(np.array(keys.supply), exact, names)


class Plans(Custom):
    """The user's function makes the cost of a plan, and the robots agree on its `prices`."""

    def __init__(self, scenario: Scenario, robots: Sequence[str], supply: Supply) -> None:
        if scenario.method.kind != "auto":
            raise key_error(scenario, "supply", "only method auto can share a supply; use that")
        self._supply = supply
        super().__init__(scenario, robots)

    def identity(self) -> object:
        """Robots of different makes may share a supply, so their code is no part of this."""
        return self._supply.amounts.tolist(), self._supply.exact.tolist(), self._supply.names

    def prices(self, robot: str, live: Array | None) -> Prices:
        own = self.cost(robot, live)
        assert isinstance(own, OwnPlan)
        with blamed(self._culprit(robot)):
            return Prices(own, own.uses, self._supply)

    def _wrapped(self, made: Any, robot: str) -> OwnCost:
        own = OwnPlan(made, self._culprit(robot), len(self._supply.amounts))
        if own.limits and (shared := shared_limits(self._scenario, np.ones(own.size, bool))):
            own.limits = Limits.joined([shared, own.limits])
        return own

    def _checked(self, robot: str, cost: Cost) -> int:
        with blamed(self._culprit(robot)), np.errstate(all="ignore"):
            check_cost(cost, MAX_PLAN)
            try:
                if cost.limits and (cost.limits.lower > cost.limits.upper).any():
                    raise Infeasible
                first = cost.first_estimate()
            except Infeasible:
                raise InputError("no plan obeys all of its own limits; loosen them") from None
            if not np.isfinite(cost.gradient(first)).all():
                raise InputError(
                    "the gradient is not finite at the allowed plan nearest to the start; give a "
                    "start() that obeys the limits"
                )
        return len(self._supply.amounts)
