"""What robots must agree on besides the model: pooled moments, or whether limits can be met."""

from __future__ import annotations

import numpy as np

from dgt_swarm.arrays import Array
from dgt_swarm.core.agent import Agent
from dgt_swarm.core.method.auto import AutoRule
from dgt_swarm.core.method.cost import Cost
from dgt_swarm.core.method.price_rule import PriceRule
from dgt_swarm.core.method.prices import Prices, Shortfall
from dgt_swarm.costs.distance import DistanceCost
from dgt_swarm.problems.moments import Pooled
from dgt_swarm.problems.problem import Problem
from dgt_swarm.robot.pooling import Pooling, PoolingRule
from dgt_swarm.scenario.keys.root import Scenario

_DEAR = 10.0  # Times the first guess at the prices.
_PATIENCE = 1000  # Ticks.


class SideProblem:
    """None. The others are each one more topic on the agent's links."""

    pooled: Pooled | None = None

    def attach(self, agent: Agent, cost: Cost) -> None:
        """Begin, given the robot's own `cost`."""

    def new_rows(self, rows: Array) -> None:
        """The robot's live rows have changed."""

    def new_cost(self, cost: Cost) -> None:
        """The robot's own cost has changed."""

    def follow(self) -> bool:
        """Take the topic's newest estimate. Returns whether the robot's cost must be made again."""
        return False


class _Moments(SideProblem):
    def __init__(self, problem: Problem, robot: str, rows: Array) -> None:
        self._problem, self._robot = problem, robot
        self._pool = Pooling(problem.moments(robot, rows))
        self.pooled = self._pool.pooled

    def attach(self, agent: Agent, cost: Cost) -> None:
        self._agent, self._solver = agent, agent.add_problem(self._pool.cost, PoolingRule())

    def new_rows(self, rows: Array) -> None:
        self._pool.use(self._problem.moments(self._robot, rows))

    def follow(self) -> bool:
        pool, solver = self._pool, self._solver
        pool.follow(solver.x)
        self._agent.provisional = not solver.rule.begun
        news, self.pooled = pool.pooled is not self.pooled, pool.pooled
        # Its own tolerance cannot see a small spread beside a Unix time, so news keeps it awake.
        if news or pool.cost is not solver.cost:
            solver.use(pool.cost)
        return news


class _Overlap(SideProblem):
    """The topic finds the point nearest to all the constraints, and each robot tests it."""

    def __init__(self, tolerance: float) -> None:
        self._tolerance = tolerance
        self._judged: Array | None = None

    def attach(self, agent: Agent, cost: Cost) -> None:
        self._survey, self._distance = agent.survey, DistanceCost(cost)
        self._solver = agent.add_problem(self._distance, AutoRule(), awake=bool(cost.limits))

    def new_cost(self, cost: Cost) -> None:
        if cost.limits or self._distance.own:
            self._distance, self._solver.awake = DistanceCost(cost), True
            self._solver.use(self._distance)

    def follow(self) -> bool:
        solver = self._solver
        if (self._survey.objecting or solver.converged) and solver.x is not self._judged:
            self._judged = solver.x
            self._survey.object(self._distance.missed(solver.x, self._tolerance))
        return False


class _Supply(SideProblem):
    """The topic finds what the supply lacks. It sleeps until the prices soar or will not settle."""

    def __init__(self, tolerance: float) -> None:
        self._tolerance, self._waited = tolerance, 0

    def attach(self, agent: Agent, cost: Cost) -> None:
        assert isinstance(cost, Prices)
        self._agent, self._prices, self._shortfall = agent, cost, Shortfall(cost)
        self._solver = agent.add_problem(self._shortfall, PriceRule(), awake=False)
        self._last = self._solver.x, self._shortfall.plan

    def new_cost(self, cost: Cost) -> None:
        assert isinstance(cost, Prices)
        shortfall = Shortfall(cost)
        cost.resume(self._prices.plan)
        shortfall.resume(self._shortfall.plan)
        self._prices, self._shortfall = cost, shortfall
        self._solver.use(shortfall)

    def follow(self) -> bool:
        agent, solver = self._agent, self._solver
        if not solver.awake:
            self._waited = 0 if agent.state in ("converged", "alone") else self._waited + 1
            solver.awake = self._waited > _PATIENCE or self._dear()
        elif solver.x is not self._last[0]:
            if agent.survey.objecting or solver.converged or self._still_alone():
                short = self._shortfall.short(solver.x, self._tolerance)
                agent.survey.object(bool(short.any()))
            self._last = solver.x, self._shortfall.plan
        if agent.survey.infeasible:
            short = self._shortfall.short(solver.x, self._tolerance)
            named = f" of {self._prices.supply.listed(short)}" if short.any() else ""
            agent.why_infeasible = f"the supply{named} cannot be met"
        return False

    def _dear(self) -> bool:
        x, prices = self._agent.x, self._prices
        if self._agent.fault or not x.any():  # The guess needs a cost that works.
            return False
        return bool(np.abs(x).dot(prices.amounts) > _DEAR * prices.worth)

    def _still_alone(self) -> bool:
        """A robot with no others never says converged, but it can still fall short."""
        if self._agent.group.roster.count > 1:
            return False
        x, plan = self._solver.x, self._shortfall.plan
        prices, _, sizes = self._shortfall.scales(x)
        moves = np.append((x - self._last[0]) / prices, (plan - self._last[1]) / sizes)
        return bool(np.abs(moves).max() <= 1e-3 * self._tolerance)


def side_problem(scenario: Scenario, problem: Problem, robot: str, rows: Array) -> SideProblem:
    if problem.supply:
        return _Supply(scenario.stop.tolerance)
    if problem.pools:
        return _Moments(problem, robot, rows)
    private = not problem.learning and scenario.method.kind == "auto"
    return _Overlap(scenario.stop.tolerance) if private else SideProblem()
