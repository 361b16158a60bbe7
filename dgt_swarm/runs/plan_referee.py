"""The referee of private plans. It judges their cost and use, since many plans can be best."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from dgt_swarm.arrays import Array
from dgt_swarm.core.method.limits import Infeasible
from dgt_swarm.core.method.prices import Prices, Supply
from dgt_swarm.costs.blame import CostError
from dgt_swarm.costs.central_plans import Best, short_resources
from dgt_swarm.errors import InputError
from dgt_swarm.problems.problem import Problem
from dgt_swarm.runs.referee import Referee, Sighting
from dgt_swarm.runs.result import Frame, Result
from dgt_swarm.scenario.keys.root import Scenario


def referee_for(scenario: Scenario, problem: Problem) -> Referee:
    if problem.supply:
        return PlanReferee(scenario, problem, problem.supply)
    return Referee(scenario, problem)


class PlanReferee(Referee):
    def __init__(self, scenario: Scenario, problem: Problem, supply: Supply) -> None:
        super().__init__(scenario, problem)
        self._supply = supply
        self._robots: dict[str, Prices] = {}
        self._best: Best | None = None

    def judge(self, seen: Sighting, ready: bool = True) -> Result | None:
        """A cost is near its least well before the plans are, so the robots must be still too."""
        self._solve(seen)
        said = [seen.states.get(robot) for robot in self._robots]
        still = len(said) == 1 or set(said) == {"converged"}
        result = super().judge(seen, ready and still)
        if result and result.status == "timeout" and result.error <= self._scenario.stop.tolerance:
            reason = "the plans fit, but not every robot says converged yet; raise stop.seconds"
            return replace(result, reason=reason)
        return result

    def finish(self, seen: Sighting, status: str, reason: str = "") -> Result:
        return replace(super().finish(seen, status, reason), plans=self._plans(seen))

    def frame(self, seen: Sighting) -> Frame:
        frame = super().frame(seen)
        uses = np.full(frame.x.shape, np.nan)
        for robot, plan in self._plans(seen).items():
            uses[self._timeline.index[robot]] = self._robots[robot].uses.dot(plan)
        misses = self._supply.misses(np.nansum(uses, axis=0))
        return replace(frame, uses=uses, gradient_sum=float(np.linalg.norm(misses)))

    def _plans(self, seen: Sighting) -> dict[str, Array]:
        """Those of the live robots. Anyone can publish one, so its size is checked."""
        known = ((robot, seen.plans.get(robot)) for robot in self._robots)
        return {r: u for r, u in known if u is not None and len(u) == self._robots[r].own.size}

    def _find_optimum(self) -> None:
        self._robots = {r: cost for r, cost in self._costs.items() if isinstance(cost, Prices)}
        robots = list(self._robots.values())
        try:
            with np.errstate(all="ignore"):
                self._best = Best(robots, self._supply)
            self._optimum = self._best.prices
        except Infeasible:
            self._best, self._optimum = None, np.full(self._problem.size, np.nan)
        except (InputError, CostError) as error:
            raise InputError(f"{self._scenario.source}: problem: {error}") from None
        self._feasible = self._best is not None
        self._scale = float(np.linalg.norm(np.nan_to_num(self._optimum))) or 1.0

    def _error(self, seen: Sighting) -> float:
        plans = self._plans(seen)
        if self._best is None or len(plans) < len(self._robots):
            return math.inf
        try:
            with np.errstate(all="ignore"):
                error = self._best.error(list(plans.values()))
        except (InputError, CostError):  # The robot meets the same fault, and reports it.
            return math.inf
        return math.inf if math.isnan(error) else error

    def _gradient_sum(self, known: Mapping[str, Array]) -> float:
        return math.nan  # `frame` finds it from the plans.

    def _why_infeasible(self) -> str:
        short = short_resources(list(self._robots.values()), self._supply)
        if not short.any():
            return "no plan obeys all of one robot's own limits; loosen them"
        return (
            f"the supply of {self._supply.listed(short)} cannot be met within the robots' own "
            "limits; change problem.supply, or loosen those"
        )

    def _why_diverged(self, seen: Sighting) -> str:
        robot, fault = next(iter(seen.faults.items()), ("", ""))
        cause = f"on {robot}, {fault}" if fault else "the plans grew without bound"
        return f"{cause}; check that each plan's cost is finite, convex and has a least value"
