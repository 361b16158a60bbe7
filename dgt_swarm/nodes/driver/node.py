"""Steers one robot's base along waypoints or to the swarm's goal, and stops it when in doubt."""

from __future__ import annotations

import itertools
import math
import time
from collections.abc import Iterator
from typing import Any

import numpy as np
from geometry_msgs import msg as geometry
from std_msgs.msg import Float64MultiArray, String

from dgt_swarm.arrays import Array
from dgt_swarm.driving.steering import Steering, Velocity
from dgt_swarm.nodes.common import topics
from dgt_swarm.nodes.common.base import SwarmNode
from dgt_swarm.nodes.common.diagnostics import ERROR, FAILED, OK, WARN, Diagnostics
from dgt_swarm.nodes.common.run_clock import RunClock
from dgt_swarm.nodes.driver.others import Others, shared_pose
from dgt_swarm.nodes.driver.stop_topic import StopTopic
from dgt_swarm.nodes.poses.own import OwnPose
from dgt_swarm.nodes.poses.source import NEWEST
from dgt_swarm.nodes.process.middleware import Uplink
from dgt_swarm.problems.problem import Problem
from dgt_swarm.scenario.keys.root import Scenario
from dgt_swarm.scenario.seeds import stream

_CALM = ("driving", "standing", "parked")


class DriverNode(SwarmNode):
    """Publishes a velocity on every tick: zero, for as long as there is any cause to stop."""

    def __init__(self, scenario: Scenario, robot: str, monitored: bool) -> None:
        super().__init__("driver", robot)
        self._scenario, self._robot, self._monitored = scenario, robot, monitored
        self._keys = keys = scenario.drive
        self._stops = [
            StopTopic(self, topic, self._stop_now)
            for topic in sorted({self.topic(scenario.swarm, "stop"), self.topic(robot, "stop")})
        ]

        self._steering = Steering(keys, stream(scenario.seed, "give way", robot))
        real = scenario.motion.external
        self._own_pose = OwnPose(self, scenario, robot, driven=True) if real else None
        self._pose = self._own_pose or shared_pose(self, scenario, robot, self.namespace)
        self._others = Others(self, scenario, robot)
        self._uplink = Uplink() if real else None

        self._problem = Problem(scenario, only=[robot]) if keys.kind == "goal" else None
        self._estimate: Array | None = None
        self._estimate_at = -math.inf
        if self._problem:
            self.create_subscription(Float64MultiArray, "x", self._hear_estimate, NEWEST)
        self._route = _route(scenario, robot)
        self._waypoint, self._legs = next(self._route), 0
        self._state = ""
        self.create_subscription(String, "state", self._hear_state, topics.LATCHED)

        # Reliable, because Gazebo's bridge and many bases accept nothing else.
        topic = keys.topic_of(robot, self.namespace)
        self._out = self.create_publisher(getattr(geometry, keys.message), topic, 1)
        self._diagnostics = Diagnostics(self, scenario.swarm, f"{robot}/driver")
        self._status = ""
        self._closed = False
        self._ticked = self._looked = time.monotonic()
        self._last_tick = -math.inf
        self._run_clock = RunClock(self, scenario, True)
        self.every(1 / keys.rate, self._tick)
        self.every(1.0, self._look_around, steady=True)

    def close(self) -> None:
        self._closed = True
        self._halt("shutting down")

    def keepsakes(self) -> list[Any]:
        """What a driver that takes this one's place must know."""
        stops = [stop.keepsakes() for stop in self._stops]
        return [stops, self._legs, self._own_pose and self._own_pose.keepsakes()]

    def resume(self, kept: list[Any]) -> None:
        for stop, requests in zip(self._stops, kept[0], strict=True):
            stop.rule.resume(requests, time.monotonic())
        self._legs = kept[1]
        for _ in range(self._legs):
            self._waypoint = next(self._route)
        if self._own_pose:
            self._own_pose.resume(kept[2])

    def _tick(self) -> None:
        now, self._ticked = self.now(), time.monotonic()
        if now < self._last_tick:
            self._estimate_at = -math.inf
        self._last_tick = now

        pose = self._pose.pose()
        if cause := self._cause_to_stop(now, pose):
            self._halt(cause)
        else:
            assert pose is not None
            target, *their_targets = self._targets(pose)
            self._send(self._steering.toward(pose, target, self._others.places(), their_targets))
            self._report("standing" if self._steering.settled and self._problem else "driving")
        if self._uplink and self._pose.last is not None and not self._uplink.congested():
            self._others.tell(self._pose.last)

    def _cause_to_stop(self, now: float, pose: Array | None) -> str | None:
        if self._closed:
            return "shutting down"
        if request := self._stop_request():
            return request
        if self._state in FAILED:
            return FAILED[self._state]
        if pose is None:
            lack = "stale pose on" if self._pose.stale else "waiting for"
            return self._pose.jump or f"{lack} {self._pose.awaited}"
        if self._monitored and not self._run_clock.started:
            return f"waiting for {self._run_clock.topic}"
        if self._problem:
            patience = self._scenario.motion.stale_after + 3 / self._scenario.rate_of(self._robot)
            if now - self._estimate_at > patience:
                lack = "waiting for" if self._estimate is None else "stale estimate on"
                return f"{lack} {self.resolve_topic_name('x')}"
            if self._estimate is None or not _is_point(self._estimate):
                return FAILED["diverged"]
        seconds = self._run_clock.seconds()
        if self._scenario.travel_time(seconds) < seconds:
            return "parked"
        awaited = self._others.awaited()
        return awaited and f"waiting for {awaited}"

    def _targets(self, pose: Array) -> list[complex]:
        """This robot's target, then those that it knows the others to have."""
        if self._problem and self._estimate is not None:
            robots = sorted(self._scenario.robots, key=lambda robot: robot != self._robot)
            goals = (self._problem.goal(robot, self._estimate) for robot in robots)
            return [complex(*goal) for goal in goals if goal is not None]
        reached = abs(self._waypoint - complex(*pose[:2])) <= self._keys.tolerance
        if reached or self._steering.settled:
            self._waypoint, self._legs = next(self._route), self._legs + 1
        return [self._waypoint]

    def _look_around(self) -> None:
        """Runs on the steady clock, so that it also acts when simulated time stands still."""
        late, self._looked = time.monotonic() - self._looked > 1.5, time.monotonic()
        if self._looked - self._ticked > max(1.0, 4 / self._keys.rate):
            due = self.now() - max(self._last_tick, 0.0) > 2 / self._keys.rate
            self._halt("behind: this computer is too busy" if late or due else "waiting for /clock")
        self._report(self._status, again=True)
        self._others.look_around()

    def _hear_state(self, message: Any) -> None:
        self._state = message.data

    def _hear_estimate(self, message: Any) -> None:
        self._estimate, self._estimate_at = topics.from_message(message), self.now()

    def _stop_request(self) -> str:
        return "; ".join(filter(None, [stop.cause() for stop in self._stops]))

    def _stop_now(self) -> None:
        if request := self._stop_request():
            self._halt(request)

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
        if self._uplink and self._uplink.congested():
            return  # More traffic would fill the socket, and then `publish` blocks.
        level = OK if status in _CALM else ERROR if self._state in FAILED else WARN
        topic = self._out.topic_name
        if not self._out.get_subscription_count():
            level, status = (
                max(level, WARN),
                f"{status}; no base takes {self._keys.message} on {topic}",
            )
        self._diagnostics.publish(level, status, {"velocity_topic": topic})


def _route(scenario: Scenario, robot: str) -> Iterator[complex]:
    """The robot's listed waypoints over and over, or else random ones in the arena."""
    if robot in scenario.drive.waypoints:
        return itertools.cycle([complex(*point) for point in scenario.drive.waypoints[robot]])
    random = stream(scenario.seed, "drive", robot)
    return (complex(*random.random(2) * scenario.motion.arena) for _ in itertools.count())


def _is_point(estimate: Array) -> bool:
    return estimate.shape == (2,) and bool(np.all(np.abs(estimate) < 1e9))
