"""Where a driver is to go, for each `drive.kind`. Points are complex numbers, x + iy."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from typing import Any, Protocol

import numpy as np
from std_msgs.msg import Float64MultiArray

from dgt_swarm.arrays import Array
from dgt_swarm.nodes.common import topics
from dgt_swarm.nodes.common.base import SwarmNode
from dgt_swarm.nodes.common.diagnostics import FAILED
from dgt_swarm.nodes.poses.source import NEWEST
from dgt_swarm.problems.problem import Problem
from dgt_swarm.scenario.keys.root import Scenario
from dgt_swarm.scenario.seeds import stream


class Targets(Protocol):
    legs: int
    """How many targets have been left behind."""

    def lack(self) -> str:
        """Why there is no target, if there is none."""

    def choose(self, here: complex, settled: bool) -> list[complex]:
        """This robot's target, then those that it knows the others to have."""


class Waypoints:
    """The robot's listed waypoints over and over, or else random ones in the arena."""

    def __init__(self, scenario: Scenario, robot: str) -> None:
        self._tolerance = scenario.drive.tolerance
        self._route = enumerate(_route(scenario, robot))
        self._leg, self._waypoint = next(self._route)
        self.legs = 0

    def lack(self) -> str:
        return ""

    def choose(self, here: complex, settled: bool) -> list[complex]:
        if self._leg == self.legs and (settled or abs(self._waypoint - here) <= self._tolerance):
            self.legs += 1
        while self._leg < self.legs:
            self._leg, self._waypoint = next(self._route)
        return [self._waypoint]


class Rendezvous:
    """The robot's place in the formation, by its own estimate."""

    legs = 0

    def __init__(self, node: SwarmNode, scenario: Scenario, robot: str) -> None:
        self._estimate = _FromRobot(node, scenario, "x", "estimate")
        self._problem = Problem(scenario, only=[robot])
        self._robots = sorted(scenario.robots, key=lambda other: other != robot)

    def lack(self) -> str:
        is_point = _is_point(self._estimate.numbers)
        return self._estimate.lack() or ("" if is_point else FAILED["diverged"])

    def choose(self, here: complex, settled: bool) -> list[complex]:
        goals = (self._problem.goal(robot, self._estimate.numbers) for robot in self._robots)
        return [complex(*goal) for goal in goals if goal is not None]


class Place:
    """The place that the robot has agreed on with the others."""

    legs = 0

    def __init__(self, node: SwarmNode, scenario: Scenario) -> None:
        self._goal = _FromRobot(node, scenario, "goal", "goal")

    def lack(self) -> str:
        return self._goal.lack() or (
            "" if _is_point(self._goal.numbers) else "the goal is no point"
        )

    def choose(self, here: complex, settled: bool) -> list[complex]:
        return [complex(*self._goal.numbers)]


class _FromRobot:
    """The newest numbers that the robot's node has published on a topic."""

    def __init__(self, node: SwarmNode, scenario: Scenario, topic: str, noun: str) -> None:
        self._node, self._noun = node, noun
        self._patience = scenario.motion.stale_after + 3 / scenario.rate_of(node.owner)
        self.numbers: Array = np.empty(0)
        self._heard_at: float | None = None
        heard = node.create_subscription(Float64MultiArray, topic, self._hear, NEWEST)
        self._topic: str = heard.topic_name

    def lack(self) -> str:
        if self._heard_at is None:
            return f"waiting for {self._topic}"
        if not 0 <= self._node.now() - self._heard_at <= self._patience:
            self._heard_at = -math.inf  # After a clock's reset, too, it stays stale.
            return f"stale {self._noun} on {self._topic}"
        return ""

    def _hear(self, message: Any) -> None:
        self.numbers, self._heard_at = topics.from_message(message), self._node.now()


def targets_of(node: SwarmNode, scenario: Scenario, robot: str) -> Targets:
    if scenario.drive.kind == "goal":
        return Rendezvous(node, scenario, robot)
    if scenario.drive.kind == "places":
        return Place(node, scenario)
    return Waypoints(scenario, robot)


def _is_point(numbers: Array) -> bool:
    return numbers.shape == (2,) and bool(np.all(np.abs(numbers) < 1e9))


def _route(scenario: Scenario, robot: str) -> Iterator[complex]:
    if robot in scenario.drive.waypoints:
        return itertools.cycle([complex(*point) for point in scenario.drive.waypoints[robot]])
    random = stream(scenario.seed, "drive", robot)
    return (complex(*random.random(2) * scenario.motion.arena) for _ in itertools.count())
