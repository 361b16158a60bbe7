"""What a robot's second agent agrees on: pooled moments, or whether constraints overlap."""

from __future__ import annotations

from dgt_swarm.arrays import Array
from dgt_swarm.core.auto import AutoRule
from dgt_swarm.core.method.cost import Cost
from dgt_swarm.core.rule import Rule
from dgt_swarm.costs.distance import DistanceCost
from dgt_swarm.problems.moments import Pooled
from dgt_swarm.problems.problem import Problem
from dgt_swarm.robot.pair import Pair
from dgt_swarm.robot.pooling import Pooling, PoolingRule
from dgt_swarm.scenario.keys.root import Scenario


class Second:
    """No second problem."""

    pooled: Pooled | None = None

    def begin(self, cost: Cost) -> list[tuple[Cost, Rule]]:
        """The second agent's cost and rule, if there is one, given the robot's own `cost`."""
        return []

    def new_rows(self, rows: Array) -> None:
        """The robot's live rows have changed."""

    def new_cost(self, cost: Cost) -> None:
        """The robot's own cost has changed."""

    def follow(self, pair: Pair) -> bool:
        """Take the second agent's newest estimate. Returns whether the first must start afresh."""
        return False


class _Moments(Second):
    def __init__(self, problem: Problem, robot: str, rows: Array) -> None:
        self._problem, self._robot = problem, robot
        self._pool = Pooling(problem.moments(robot, rows))
        self.pooled, self._used = self._pool.pooled, self._pool.cost

    def begin(self, cost: Cost) -> list[tuple[Cost, Rule]]:
        return [(self._used, PoolingRule())]

    def new_rows(self, rows: Array) -> None:
        self._pool.use(self._problem.moments(self._robot, rows))

    def follow(self, pair: Pair) -> bool:
        pool = self._pool
        pair.start_second()
        pool.follow(pair.second.x)
        news, self.pooled = pool.pooled is not self.pooled, pool.pooled
        # Its own tolerance cannot see a small spread beside a Unix time, so news keeps it awake.
        if news or pool.cost is not self._used:
            self._used = pool.cost
            pair.second.use(pool.cost)
        return news


class _Overlap(Second):
    """The second agent finds the point nearest to all the constraints, and each robot tests it."""

    def __init__(self, tolerance: float) -> None:
        self._tolerance = tolerance
        self._judged: Array | None = None

    def begin(self, cost: Cost) -> list[tuple[Cost, Rule]]:
        self._distance = self._used = DistanceCost(cost)
        return [(self._used, AutoRule())]

    def new_cost(self, cost: Cost) -> None:
        if cost.limits or self._distance.own:
            self._distance = DistanceCost(cost)

    def follow(self, pair: Pair) -> bool:
        second = pair.second
        if self._distance.own:
            pair.start_second()
        if self._distance is not self._used:
            self._used = self._distance
            second.use(self._used)
        if (pair.objects or second.state == "converged") and second.x is not self._judged:
            self._judged = second.x
            pair.set_objection(self._distance.missed(second.x, self._tolerance))
        return False


def second_problem(scenario: Scenario, problem: Problem, robot: str, rows: Array) -> Second:
    if problem.pools:
        return _Moments(problem, robot, rows)
    private = not problem.learning and scenario.method.kind == "auto"
    return _Overlap(scenario.stop.tolerance) if private else Second()
