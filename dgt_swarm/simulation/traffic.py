"""Is agreeing worth its bytes? A simulated run, beside the simplest rival: sending the rows.

The rival is counted, not run, and every doubt is settled in its favour. It has no headers or
acknowledgements, knows the shortest routes, and repeats only what is lost.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse.csgraph import shortest_path

from dgt_swarm.arrays import Array
from dgt_swarm.problems.problem import Problem
from dgt_swarm.runs.result import Frame
from dgt_swarm.scenario.keys.method import MethodKeys
from dgt_swarm.scenario.keys.problem import LEARNERS
from dgt_swarm.scenario.keys.root import Scenario
from dgt_swarm.simulation.simulator import simulate_problem

MOST_ROBOTS = 200
_MOST_TICKS = 20_000
"""Of all the robots together. This bounds the wait in a way that repeats, as a clock would not."""
_NUMBER = 8


@dataclass(frozen=True)
class Traffic:
    """The bytes that a robot sends, in the mean, in each way of giving all robots the model."""

    rows: float
    """That a robot holds, in the mean."""
    auto: float
    converged: bool
    """If not, `auto` is only what was sent before the simulation ended."""
    gathered: float
    """The rows go to the best-placed robot, and its model comes back."""
    flooded: float
    """Every robot repeats every row, so that none is special."""
    normal_equations: float | None
    """For least squares: X'X and X'y, summed on their way to one robot."""

    @property
    def cheapest(self) -> str | None:
        """None if the simulation ended too soon to tell."""
        ways = {"auto": self.auto, "rows": self.gathered}
        if self.normal_equations is not None:
            ways["normal_equations"] = self.normal_equations
        best = min(ways, key=ways.__getitem__)
        return None if best == "auto" and not self.converged else best

    @property
    def line(self) -> float | None:
        """The rows a robot at which gathering them would cost what `auto` sent here."""
        return self.rows * self.auto / self.gathered if self.converged else None


def traffic(scenario: Scenario) -> Traffic | None:
    """None for a problem with no rows, too many robots, or robots that cannot reach each other."""
    scenario = replace(scenario, method=MethodKeys())
    possible = 1 < len(scenario.robots) <= MOST_ROBOTS and scenario.radio.loss < 1
    if not (possible and scenario.problem.kind in LEARNERS):
        return None
    problem = Problem(scenario)
    assert problem.learning and problem.row_width
    ticks = iter(range(_MOST_TICKS // len(scenario.robots)))
    result = simulate_problem(scenario, problem, lambda _: next(ticks, None) is None)
    held = [problem.learning.rows(robot, result.live_rows.get(robot)) for robot in result.x]
    rows = np.array([len(each.targets) for each in held], dtype=float)
    hops = _hops(result.history, [scenario.robots.index(robot) for robot in result.x])
    if hops is None or len(rows) < 2 or not rows.any():
        return None
    size, number = problem.size, _NUMBER / (1 - scenario.radio.loss)
    numbers = rows * problem.row_width
    # In a tree, all but its root send upwards, and no fewer than its depth pass the model down.
    upwards, downwards = numbers @ hops, size * hops.max(axis=1)
    summed = (len(rows) - 1) * (size * (size + 1) / 2 + size) + downwards.min()
    each = number / len(rows)
    return Traffic(
        rows=float(rows.mean()),
        auto=result.bytes,
        converged=result.converged,
        gathered=float(each * (upwards + downwards).min()),
        flooded=float(number * numbers.sum()),
        normal_equations=float(each * summed) if problem.kind == "least_squares" else None,
    )


def _hops(history: Sequence[Frame], live: list[int]) -> Array | None:
    """From each robot to each other: at the run's end, or else over every link that it had."""
    count = len(history[-1].x)
    for frames in (history[-1:], history):
        linked = np.zeros((count, count), dtype=bool)
        receivers, senders = np.concatenate([frame.links for frame in frames]).T
        linked[senders, receivers] = True
        hops: Array = shortest_path(linked[np.ix_(live, live)].astype(float), unweighted=True)
        if np.isfinite(hops).all():
            return hops
    return None
