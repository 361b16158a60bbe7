"""What each robot would use if it planned alone. Only reports ask."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from dgt_swarm.arrays import Array
from dgt_swarm.core.method.limits import Infeasible
from dgt_swarm.core.method.prices import Prices
from dgt_swarm.costs.blame import CostError
from dgt_swarm.costs.central_plans import Best
from dgt_swarm.errors import InputError
from dgt_swarm.problems.problem import Problem


def lone_uses(problem: Problem, live: Mapping[str, Array]) -> dict[str, Array]:
    """Each has the caps to itself and ignores the demands. One with no best plan is left out."""
    uses = {}
    for robot, cost in problem.costs(problem.robots, live).items():
        assert isinstance(cost, Prices)
        supply = cost.supply
        # A demand becomes a cap on nothing.
        capped = Prices(cost.own, np.where(supply.exact[:, None], 0.0, cost.uses), supply)
        caps = replace(
            supply,
            amounts=np.where(supply.exact, 1.0, supply.amounts),
            exact=np.zeros_like(supply.exact),
        )
        with contextlib.suppress(Infeasible, InputError, CostError), np.errstate(all="ignore"):
            uses[robot] = cost.uses.dot(Best([capped], caps).plans[0])
    return uses
