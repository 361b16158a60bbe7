"""Steers one robot's base along waypoints or to the swarm's goal, and stops it when in doubt."""

from __future__ import annotations

import itertools
import math
import time
from collections.abc import Iterator
from functools import partial
from typing import Any
from weakref import WeakValueDictionary

import numpy as np
from geometry_msgs import msg as geometry
from std_msgs.msg import Bool, Float64MultiArray

from dgt_swarm.arrays import Array
from dgt_swarm.driving.steering import Steering, Velocity
from dgt_swarm.errors import InputError
from dgt_swarm.nodes import topics
from dgt_swarm.nodes.base import SwarmNode
from dgt_swarm.nodes.diagnostics import OK, WARN, Diagnostics, States
from dgt_swarm.nodes.pose import PoseSource, subscribe_to_kept
from dgt_swarm.nodes.run_clock import RunClock
from dgt_swarm.problems.problem import Problem
from dgt_swarm.scenario.keys.root import Scenario
from dgt_swarm.scenario.seeds import stream

_ROLL_CALL = 5.0  # seconds to wait at the start for the other robots' poses
_MOST_OTHERS = 200  # beyond those that the scenario lists
_CALM = ("driving", "standing", "parked")

# Drivers in one process share what they hear of each robot, or n of them would subscribe n^2 times.
_watched: WeakValueDictionary[tuple[int, str], PoseSource] = WeakValueDictionary()


class DriverNode(SwarmNode):
    """Publishes a velocity on every tick: zero, for as long as there is any cause to stop."""

    def __init__(self, scenario: Scenario, robot: str) -> None:
        super().__init__("driver", robot)
        self._scenario, self._robot = scenario, robot
        self._keys = keys = scenario.drive
        self._steering = Steering(keys, stream(scenario.seed, "give way", robot))
        self._pose = PoseSource(self, scenario, robot)
        self._others: dict[str, PoseSource | None] = {}
        for other in scenario.robots:
            self._watch(other)

        self._problem = Problem(scenario, only=[robot]) if keys.kind == "goal" else None
        self._estimate: Array | None = None
        self._estimate_at = -math.inf
        if self._problem:
            x = topics.of(robot, "x")
            self.create_subscription(Float64MultiArray, x, self._hear_estimate, topics.BEST_EFFORT)
        self._route = _route(scenario, robot)
        self._waypoint = next(self._route)

        self._states = States(self, [robot])
        self._stops: set[str] = set()
        for topic in {topics.of(scenario.swarm, "stop"), topics.of(robot, "stop")}:
            hear = partial(self._hear_stop, topic)
            self.create_subscription(Bool, topic, hear, topics.RELIABLE)
            subscribe_to_kept(self, Bool, topic, hear)

        # Reliable, because Gazebo's bridge and many bases accept nothing else.
        self._out = self.create_publisher(getattr(geometry, keys.message), keys.topic_of(robot), 1)
        self._diagnostics = Diagnostics(self, scenario.swarm, f"{robot}/driver")
        self._status = ""
        self._closed = False
        self._created = self._ticked = time.monotonic()
        self._last_tick = -math.inf
        self._run_clock = RunClock(self, scenario, True)
        self.every(1 / keys.rate, self._tick)
        self.every(1.0, self._look_around, steady=True)

    def close(self) -> None:
        self._closed = True
        self._halt("shutting down")

    def _tick(self) -> None:
        now, self._ticked = self.now(), time.monotonic()
        if now < self._last_tick:
            self._estimate_at = -math.inf
        self._last_tick = now

        pose = self._pose.pose()
        if cause := self._cause_to_stop(now, pose):
            self._halt(cause)
            return
        assert pose is not None
        # A robot whose pose is stale is still somewhere, most likely where it was last seen.
        seen = (source.last for source in self._others.values() if source)
        others = [complex(*at[:2]) for at in seen if at is not None]
        target, *their_targets = self._targets(pose)
        self._send(self._steering.toward(pose, target, others, their_targets))
        self._report("standing" if self._steering.settled and self._problem else "driving")

    def _cause_to_stop(self, now: float, pose: Array | None) -> str | None:
        if self._closed:
            return "shutting down"
        if self._stops:
            return f"stop requested on {min(self._stops)}"
        if self._states.of[self._robot] == "diverged":
            return "the estimate diverged"
        if pose is None:
            return f"{'stale pose on' if self._pose.stale else 'waiting for'} {self._pose.topic}"
        if self._problem:
            patience = self._scenario.motion.stale_after + 3 / self._scenario.rate_of(self._robot)
            if now - self._estimate_at > patience:
                lack = "waiting for" if self._estimate is None else "stale estimate on"
                return f"{lack} {topics.of(self._robot, 'x')}"
            if self._estimate is None or not _is_point(self._estimate):
                return "the estimate diverged"
        seconds = self._run_clock.seconds()
        if self._scenario.travel_time(seconds) < seconds:
            return "parked"
        for source in self._others.values():
            if source and source.last is None:
                if time.monotonic() - self._created < _ROLL_CALL:
                    return f"waiting for {source.topic}"
                self.warn_once(source, f"no pose on {source.topic}: that robot cannot be avoided")
        return None

    def _targets(self, pose: Array) -> list[complex]:
        """This robot's target, then those that it knows the others to have."""
        if self._problem and self._estimate is not None:
            robots = sorted(self._scenario.robots, key=lambda robot: robot != self._robot)
            goals = (self._problem.goal(robot, self._estimate) for robot in robots)
            return [complex(*goal) for goal in goals if goal is not None]
        reached = abs(self._waypoint - complex(*pose[:2])) <= self._keys.tolerance
        if reached or self._steering.settled:
            self._waypoint = next(self._route)
        return [self._waypoint]

    def _look_around(self) -> None:
        """Runs on the steady clock, so that it also acts when simulated time stands still."""
        if time.monotonic() - self._ticked > max(1.0, 4 / self._keys.rate):
            self._halt("waiting for /clock")
        self._report(self._status, again=True)
        if self._scenario.motion.external:
            most = len(self._scenario.robots) + _MOST_OTHERS
            for topic, _ in self.get_topic_names_and_types():
                robot, _, rest = topic[1:].partition("/")
                if rest == "x" and len(self._others) < most:
                    self._watch(robot)

    def _watch(self, robot: str) -> None:
        if robot != self._robot and robot not in self._others:
            try:
                key = (id(self._scenario), robot)
                source = _watched.get(key) or PoseSource(self, self._scenario, robot)
                self._others[robot] = _watched[key] = source
            except InputError as error:
                self._others[robot] = None
                self.get_logger().warning(f"{robot} cannot be avoided: {error}")

    def _hear_estimate(self, message: Any) -> None:
        self._estimate, self._estimate_at = topics.from_message(message), self.now()

    def _hear_stop(self, topic: str, message: Any) -> None:
        if message.data:
            self._stops.add(topic)
            self._halt(f"stop requested on {min(self._stops)}")
        else:
            self._stops.discard(topic)

    def _halt(self, cause: str) -> None:
        self._send(self._steering.halt())
        self._report(cause)

    def _send(self, velocity: Velocity) -> None:
        message = twist = geometry.Twist()
        twist.linear.x, twist.linear.y, twist.angular.z = map(float, velocity)
        if self._keys.message == "TwistStamped":
            message = geometry.TwistStamped(twist=twist)
            message.header.stamp = self.get_clock().now().to_msg()
            message.header.frame_id = self._keys.frame
        self._out.publish(message)

    def _report(self, status: str, *, again: bool = False) -> None:
        if not status or (status == self._status and not again):
            return
        if self._status in _CALM and status not in (*_CALM, "shutting down"):
            self.get_logger().warning(f"stopped: {status}")
        self._status = status
        level, topic = OK if status in _CALM else WARN, self._out.topic_name
        if not self._out.get_subscription_count():
            level, status = WARN, f"{status}; no base takes {self._keys.message} on {topic}"
        self._diagnostics.publish(level, status, {"velocity_topic": topic})


def _route(scenario: Scenario, robot: str) -> Iterator[complex]:
    """The robot's listed waypoints over and over, or else random ones in the arena."""
    if robot in scenario.drive.waypoints:
        return itertools.cycle([complex(*point) for point in scenario.drive.waypoints[robot]])
    random = stream(scenario.seed, "drive", robot)
    return (complex(*random.random(2) * scenario.motion.arena) for _ in itertools.count())


def _is_point(estimate: Array) -> bool:
    return estimate.shape == (2,) and bool(np.all(np.abs(estimate) < 1e9))
