"""Measure a swarm against the central optimum and say when its run is over.

The simulator and the monitor node share this. Nothing that it computes reaches a robot.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from dgt_swarm.arrays import Array
from dgt_swarm.core.method.cost import Cost
from dgt_swarm.core.method.limits import Infeasible, Limits
from dgt_swarm.costs.central import central_optimum
from dgt_swarm.costs.limited import joined_limits, pooled_bound
from dgt_swarm.graphs.graph import Graph
from dgt_swarm.problems.problem import Problem
from dgt_swarm.runs.explain import running_away, why_diverged, why_infeasible, why_timed_out
from dgt_swarm.runs.result import Frame, Result
from dgt_swarm.scenario.keys.root import Scenario
from dgt_swarm.world.sensor import make_sensor
from dgt_swarm.world.timeline import Timeline

_MOST_FRAMES = 600
_MOST_NUMBERS = 4_000_000
_RUNAWAY = 1e12
_FAULT_SECONDS = 2.0
_ORIGIN = 1e-9  # A length this small is rounding, and gives no scale.


@dataclass
class Sighting:
    """What a host can see of the swarm at one instant."""

    seconds: float
    x: Mapping[str, Array]
    positions: Array
    graph: Graph
    faults: Mapping[str, str] = field(default_factory=dict)
    live_rows: Mapping[str, Array] = field(default_factory=dict)
    bytes: float = 0.0
    """Sent so far by all the robots together."""
    largest_frame: int = 0
    states: Mapping[str, str] = field(default_factory=dict)
    headings: Array = field(default_factory=lambda: np.empty(0))
    plans: Mapping[str, Array] = field(default_factory=dict)


def error_scale(optimum: Array, starts: Array) -> float:
    """The smaller of the optimum's length and the farthest that any robot starts from it."""
    length = float(np.linalg.norm(optimum))
    farthest = float(np.linalg.norm(starts - optimum, axis=1).max())
    least = _ORIGIN * max(1.0, farthest, length)
    return min((each for each in (length, farthest) if each > least), default=1.0)


class Referee:
    def __init__(self, scenario: Scenario, problem: Problem) -> None:
        self.history: list[Frame] = []
        self._scenario, self._problem = scenario, problem
        self._timeline = Timeline(scenario)
        sensor = make_sensor(scenario, problem)
        # With a sensor that never stops there is no final optimum to wait for.
        sensing = sensor.until if sensor and sensor.until < math.inf else 0.0
        self._earliest = max(self._timeline.last_event, scenario.stop.after, sensing)
        self._costs: dict[str, Cost] = {}
        self._rows: dict[str, Array | None] = {}
        self._optimum: Array | None = None
        self._scale, self._feasible = 1.0, True
        self._limits: Limits | None = None
        self._bound = np.ones(problem.size)
        self._spectrum: tuple[Graph | None, int, float] = (None, 0, 0.0)
        self._stride, self._next_frame = 1 / scenario.rate, 0.0
        numbers = len(scenario.robots) * (problem.size + 20)
        self._most_frames = max(20, min(_MOST_FRAMES, _MOST_NUMBERS // numbers))
        self._faulty_since = math.inf

    def judge(self, seen: Sighting, ready: bool = True) -> Result | None:
        """Note a sighting. Returns the result if the run is over; it goes on until `ready`."""
        if seen.seconds >= self._next_frame - 1e-9:
            self._keep(self.frame(seen))
        self._faulty_since = min(self._faulty_since, seen.seconds) if seen.faults else math.inf
        if seen.seconds >= self._faulty_since + _FAULT_SECONDS:
            return self.finish(seen, "diverged", self._why_diverged(seen))
        if seen.seconds > self._earliest or seen.seconds >= self._scenario.stop.seconds:
            error = self._errors(seen)[1]
            stop, said = self._scenario.stop, {seen.states.get(robot) for robot in self._costs}
            late = seen.seconds >= stop.seconds
            if not self._feasible and (said <= {"infeasible"} or late):
                return self.finish(seen, "infeasible", self._why_infeasible())
            agreed = not stop.unanimous or said <= {"converged", "alone"} or late
            if error <= stop.tolerance and ready and agreed and not seen.faults:
                return self.finish(seen, "converged")
            if _RUNAWAY < error < math.inf:
                return self.finish(seen, "diverged", self._why_diverged(seen))
        if seen.seconds >= self._scenario.stop.seconds:
            frames = [*self.history, self.frame(seen)]
            if running_away(frames):
                return self.finish(seen, "diverged", self._why_diverged(seen))
            return self.finish(seen, "timeout", why_timed_out(self._scenario, frames))
        return None

    def finish(self, seen: Sighting, status: str, reason: str = "") -> Result:
        last = self.frame(seen)
        history = [frame for frame in self.history if frame.seconds < last.seconds] + [last]
        x = {robot: seen.x[robot] for robot in self._costs if robot in seen.x}
        rounds = round(seen.seconds * self._scenario.rate)
        optimum, rows = self._solve(seen), dict(seen.live_rows)
        rest = (optimum, rows, history, last.bytes, seen.largest_frame)
        return Result(status, reason, rounds, seen.seconds, last.error, x, *rest)

    def frame(self, seen: Sighting) -> Frame:
        scale, error = self._errors(seen)
        known = {robot: seen.x[robot] for robot in self._costs if robot in seen.x}
        x = np.full((len(self._scenario.robots), self._problem.size), np.nan)
        disagreement = gradient_sum = math.nan
        if known:
            rows = [self._timeline.index[robot] for robot in known]
            x[rows] = list(known.values())
            with np.errstate(all="ignore"):
                spread = np.linalg.norm(x[rows] - x[rows].mean(axis=0), axis=1)
                disagreement = float(spread.max()) / scale
                if not seen.faults:
                    gradient_sum = self._gradient_sum(known)
        graph = seen.graph
        if self._spectrum[0] is not graph:
            alive = self._timeline.at(seen.seconds).alive
            self._spectrum = graph, len(set(graph.groups()[alive])), graph.lambda_2(alive)
        links = np.column_stack([graph.receivers, graph.senders])
        network = (seen.positions.copy(), links, *self._spectrum[1:])
        sent = seen.bytes / len(self._scenario.robots)
        states = tuple(seen.states.get(r, "") if r in known else "" for r in self._scenario.robots)
        measures = error, disagreement, gradient_sum
        return Frame(seen.seconds, x, *network, *measures, sent, states, seen.headings)

    def _gradient_sum(self, known: Mapping[str, Array]) -> float:
        total = np.sum([self._costs[robot].gradient(x) for robot, x in known.items()], axis=0)
        if self._limits and self._feasible:
            mean = np.mean(list(known.values()), axis=0)
            total = self._limits.unopposed(mean, total, self._bound)
        return float(np.linalg.norm(total))

    def _why_infeasible(self) -> str:
        return why_infeasible(self._scenario, self._costs)

    def _why_diverged(self, seen: Sighting) -> str:
        ends = {name: (cost, seen.x[name]) for name, cost in self._costs.items() if name in seen.x}
        return why_diverged(self._scenario, seen.faults, ends)

    def _keep(self, frame: Frame) -> None:
        self.history.append(frame)
        if len(self.history) > self._most_frames:
            self.history, self._stride = self.history[::2], 2 * self._stride
        self._next_frame = frame.seconds + self._stride

    def _errors(self, seen: Sighting) -> tuple[float, float]:
        """The error's scale, and the worst live robot's distance from the optimum on that scale."""
        self._solve(seen)
        if not (self._costs and self._feasible and self._costs.keys() <= seen.x.keys()):
            return self._scale, math.inf
        return self._scale, self._error(seen)

    def _error(self, seen: Sighting) -> float:
        x = np.array([seen.x[robot] for robot in self._costs])
        return float(np.linalg.norm(x - self._solve(seen), axis=1).max()) / self._scale

    def _solve(self, seen: Sighting) -> Array:
        """The optimum of the live robots' data, found again only when either has changed."""
        alive = self._timeline.at(seen.seconds).alive.tolist()
        running = itertools.compress(self._scenario.robots, alive)
        rows = {robot: seen.live_rows.get(robot) for robot in running}
        same = rows.keys() == self._rows.keys() and all(self._rows[r] is rows[r] for r in rows)
        if not same:
            self._rows, self._costs = rows, self._problem.costs(list(rows), seen.live_rows)
        if rows and not same:
            self._find_optimum()
        return np.zeros(self._problem.size) if self._optimum is None else self._optimum

    def _find_optimum(self) -> None:
        costs = list(self._costs.values())
        starts = np.array([cost.first_estimate() for cost in costs])
        self._limits = joined_limits(costs)
        if self._limits:
            self._bound = pooled_bound(costs).diagonal
        try:
            self._optimum, self._feasible = central_optimum(costs), True
        except Infeasible:
            self._optimum, self._feasible = starts.mean(axis=0), False
        self._scale = error_scale(self._optimum, starts)
