"""The monitor: it starts the run's clock, compares estimates with the optimum, and ends the run."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from std_msgs.msg import Float64, Float64MultiArray

from dgt_swarm.arrays import Array
from dgt_swarm.driving.arrival import arrived, covered
from dgt_swarm.errors import InputError
from dgt_swarm.graphs.topology import build_topology
from dgt_swarm.nodes.common import topics
from dgt_swarm.nodes.common.base import SwarmNode
from dgt_swarm.nodes.common.diagnostics import heading
from dgt_swarm.nodes.common.run_clock import RunClock
from dgt_swarm.nodes.poses.source import PoseSource
from dgt_swarm.nodes.swarm.topology import positions_of
from dgt_swarm.problems.problem import Problem
from dgt_swarm.runs.plan_referee import referee_for
from dgt_swarm.runs.referee import Sighting
from dgt_swarm.runs.result import Frame, Result
from dgt_swarm.scenario.keys.root import Scenario
from dgt_swarm.world.motion import build_motion
from dgt_swarm.world.timeline import Timeline

_START_SECONDS = 60.0
_LAST_WORDS = 0.15  # For this long after a crash, its robot's estimates may still be arriving.


class MonitorNode(SwarmNode):
    def __init__(
        self, scenario: Scenario, problem: Problem, watch: Callable[[Frame], object]
    ) -> None:
        super().__init__("monitor", scenario.swarm)
        self.result: Result | None = None
        self._scenario, self._problem, self._watch = scenario, problem, watch
        self._referee, self._timeline = referee_for(scenario, problem), Timeline(scenario)
        self._topology, self._motion = build_topology(scenario), build_motion(scenario)
        reported = scenario.robots if scenario.motion.kind == "odometry" else ()
        self._poses = [PoseSource(self, scenario, robot) for robot in reported]
        self._x: dict[str, Array] = {}
        self._plans: dict[str, Array] = {}
        self._rows: dict[str, Array] = {}
        self._sent: dict[str, float] = {}
        self._bytes, self._largest_frame = 0.0, 0
        self._states: dict[str, str] = {}
        self._faults: dict[str, str] = {}
        self._crashed_at: dict[str, float] = {}
        self._phase = self._timeline.at(0.0)
        self._run_clock: RunClock | None = None
        self._give_up_at = time.monotonic() + max(_START_SECONDS, scenario.stop.seconds)
        self._told_at = -math.inf
        self._heading = heading(self, scenario.swarm)

        self._time_out = self.create_publisher(Float64, "time", topics.LATCHED)
        self._error_out = self.create_publisher(Float64, "error", 1)
        for robot in scenario.robots:
            x, rows = self.topic(robot, "x"), self.topic(robot, "rows")
            self.create_subscription(Float64MultiArray, x, partial(self._hear_x, robot), 1)
            hear = partial(self._hear_traffic, robot)
            self.create_subscription(Float64MultiArray, self.topic(robot, "traffic"), hear, 1)
            if problem.supply:
                plan, hear = self.topic(robot, "plan"), partial(self._hear_plan, robot)
                self.create_subscription(Float64MultiArray, plan, hear, topics.LATCHED)
            if problem.row_width:
                hear = partial(self._hear_rows, robot)
                self.create_subscription(Float64MultiArray, rows, hear, topics.LATCHED)
        self.create_subscription(DiagnosticArray, topics.DIAGNOSTICS, self._hear_states, 100)
        period = topics.estimate_period(len(scenario.robots), scenario.rate)
        self.every(period, self._judge, steady=True)
        self._referee.frame(self._sighting())  # Finds the optimum now, and not on the run's time.

    def end(self, status: str, reason: str) -> Result:
        """The result, for a run that is stopped from outside unless it has already ended."""
        self.result = self.result or self._referee.finish(self._sighting(), status, reason)
        return self.result

    def _judge(self) -> None:
        if self.result:
            return
        if self._run_clock is None:
            self._wait_for_robots()
            return
        seen, ready = self._sighting(), True
        if self._scenario.drive.kind == "goal" and self._x:
            places = seen.positions[[self._timeline.index[robot] for robot in self._x]]
            estimates = np.array(list(self._x.values()))
            ready = arrived(self._scenario, self._problem, list(self._x), estimates, places)
        elif self._scenario.drive.kind == "places":
            alive = self._phase.alive
            ready = covered(self._scenario.drive, seen.positions[alive], seen.positions[~alive])
        self.result = self._referee.judge(seen, ready)
        self._watch(self._referee.history[-1])
        self._error_out.publish(Float64(data=self._referee.history[-1].error))
        # A restarted robot needs the time promptly; otherwise this only corrects drift.
        if self._scenario.events or seen.seconds >= self._told_at + 1.0:
            self._tell_time(seen.seconds)

    def _wait_for_robots(self) -> None:
        expected = [robot for robot, i in self._timeline.index.items() if self._phase.alive[i]]
        missing = [self.topic(robot, "x") for robot in expected if robot not in self._x]
        if not missing:
            self._run_clock = RunClock(self, self._scenario, monitored=False)
            self._tell_time(0.0)
            self._judge()
        elif time.monotonic() > self._give_up_at:
            topic = "/clock" if self.simulated and not self.now() else missing[0]
            self.end("failed", f"the run never started, because nothing came on {topic}")

    def _tell_time(self, seconds: float) -> None:
        self._told_at = seconds
        self._time_out.publish(Float64(data=seconds))

    def _seconds(self) -> float:
        return self._run_clock.seconds() if self._run_clock else 0.0

    def _sighting(self) -> Sighting:
        seconds = self._seconds()
        phase, before = self._timeline.at(seconds), self._phase
        self._phase = phase
        for index in np.flatnonzero(before.alive & (~phase.alive | (phase.lives != before.lives))):
            robot = self._scenario.robots[index]
            self._crashed_at[robot] = seconds
            self._x.pop(robot, None)
            self._plans.pop(robot, None)
            self._faults.pop(robot, None)
            self._states.pop(robot, None)
        if self._poses:
            positions = positions_of(self._poses)
        else:
            positions = self._motion.positions(self._scenario.travel_time(seconds))
        headings = self._motion.headings(self._scenario.travel_time(seconds))
        step = int(seconds * self._scenario.rate)
        graph = self._topology.at(step, positions, phase.alive, phase.sides)
        rest = self._bytes, self._largest_frame, self._states, headings
        seen = (seconds, self._x, positions, graph, self._faults, self._rows)
        return Sighting(*seen, *rest, plans=self._plans)

    def _hear_x(self, robot: str, message: Any) -> None:
        since_crash = self._seconds() - self._crashed_at.get(robot, -math.inf)
        if len(message.data) == self._problem.size and since_crash > _LAST_WORDS:
            self._x[robot] = topics.from_message(message)
            if self._run_clock is None and not self.result:
                self._wait_for_robots()

    def _hear_plan(self, robot: str, message: Any) -> None:
        self._plans[robot] = topics.from_message(message)

    def _hear_traffic(self, robot: str, message: Any) -> None:
        if len(message.data) == 2 and all(0 <= value < 1e18 for value in message.data):
            (sent, largest), before = message.data, self._sent.get(robot, 0.0)
            self._bytes += sent - before if sent >= before else sent  # A restart counts afresh.
            self._sent[robot], self._largest_frame = sent, max(self._largest_frame, int(largest))

    def _hear_rows(self, robot: str, message: Any) -> None:
        try:
            self._rows[robot] = self._problem.check_rows(topics.from_message(message))
        except InputError as error:
            self.warn_once(robot, f"ignored the rows of {robot}: {error}")

    def _hear_states(self, message: Any) -> None:
        for status in message.status:
            if status.hardware_id in self._x and status.name.startswith(self._heading):
                state, _, detail = status.message.partition("; ")
                self._states[status.hardware_id] = state
                if state == "diverged":
                    self._faults[status.hardware_id] = detail
                else:
                    self._faults.pop(status.hardware_id, None)
