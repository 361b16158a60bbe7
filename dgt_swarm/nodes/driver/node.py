"""Takes one robot along waypoints or to the swarm's goal, and stops it when in doubt."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from typing import Any, Protocol

from std_msgs.msg import String

from dgt_swarm.arrays import Array
from dgt_swarm.nodes.common import topics
from dgt_swarm.nodes.common.base import SwarmNode
from dgt_swarm.nodes.common.diagnostics import ERROR, FAILED, OK, WARN, Diagnostics
from dgt_swarm.nodes.common.run_clock import RunClock
from dgt_swarm.nodes.driver.others import Beacon, HeardOthers, Others, shared_pose
from dgt_swarm.nodes.driver.stop_topic import StopTopic
from dgt_swarm.nodes.driver.targets import targets_of
from dgt_swarm.nodes.driver.wheels import Wheels
from dgt_swarm.nodes.poses.own import OwnPose
from dgt_swarm.nodes.process.middleware import Uplink
from dgt_swarm.scenario.keys.root import Scenario

_CALM = ("driving", "standing", "parked", "waiting for a steady goal")


class Output(Protocol):
    """What moves the robot: our own steering, or Nav2."""

    values: dict[str, str]
    """For the diagnostics."""

    @property
    def settled(self) -> bool:
        """Whether the robot is as near to its last target as it will get."""

    def awaited(self) -> str:
        """A topic that must be heard before it may start."""

    def remark(self) -> str:
        """Why nothing would obey it."""

    def go(self, pose: Array, target: complex, their_targets: Sequence[complex]) -> str:
        """Called on every tick that has no cause to stop. Returns the status."""

    def halt(self) -> None:
        """Called on every other tick, and as soon as a stop is requested."""

    def close(self) -> None:
        """Halt for the last time."""

    def look_around(self) -> None:
        """Called once a second."""


class DriverNode(SwarmNode):
    """Halts its output on every tick, for as long as there is any cause to stop."""

    def __init__(self, scenario: Scenario, robot: str, monitored: bool) -> None:
        super().__init__("driver", robot)
        self._scenario, self._monitored = scenario, monitored
        self._stops = [
            StopTopic(self, topic, self._stop_now)
            for topic in sorted({self.topic(scenario.swarm, "stop"), self.topic(robot, "stop")})
        ]
        relayed = scenario.radio.transport != "ros" and not monitored
        self._swarm_topic = self.resolve_topic_name(self.topic(scenario.swarm, "stop"))
        self._swarm_stop = ""
        if relayed:
            heard = self.create_subscription(
                String, topics.SWARM_STOP, self._hear_swarm_stop, topics.LATCHED
            )
            self._swarm_stop = f"waiting for {heard.topic_name}"
        real = scenario.motion.external
        self._own_pose = OwnPose(self, scenario, robot, driven=True) if real else None
        self._pose = self._own_pose or shared_pose(self, scenario, robot, self.namespace)
        self._uplink = Uplink() if real else None
        self._beacon = Beacon(self) if real else None
        self._targets = targets_of(self, scenario, robot)
        self._state = ""
        self.create_subscription(String, "state", self._hear_state, topics.LATCHED)
        self._output = _output(self, scenario, robot, relayed)

        self._diagnostics = Diagnostics(self, scenario.swarm, f"{robot}/driver")
        self._status = ""
        self._closed = False
        self._ticked = self._looked = time.monotonic()
        self._last_tick = -math.inf
        self._run_clock = RunClock(self, scenario, True)
        self.every(1 / scenario.drive.rate, self._tick)
        self.every(1.0, self._look_around, steady=True)

    def close(self) -> None:
        self._closed = True
        self._output.close()
        self._report("shutting down")

    def keepsakes(self) -> list[Any]:
        """What a driver that takes this one's place must know."""
        stops = [stop.keepsakes() for stop in self._stops]
        return [stops, self._targets.legs, self._own_pose and self._own_pose.keepsakes()]

    def resume(self, kept: list[Any]) -> None:
        for stop, requests in zip(self._stops, kept[0], strict=True):
            stop.rule.resume(requests, time.monotonic())
        self._targets.legs = kept[1]
        if self._own_pose:
            self._own_pose.resume(kept[2])

    def _tick(self) -> None:
        self._last_tick, self._ticked = self.now(), time.monotonic()
        pose = self._pose.pose()
        if cause := self._cause_to_stop(pose):
            self._halt(cause)
        else:
            assert pose is not None
            target, *their_targets = self._targets.choose(complex(*pose[:2]), self._output.settled)
            self._report(self._output.go(pose, target, their_targets))
        if self._beacon and self._pose.last is not None and not self._congested():
            self._beacon.tell(self._pose.last)

    def _cause_to_stop(self, pose: Array | None) -> str:
        no_target = self._targets.lack()  # Asked first, so that it sees every reset of the clock.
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
        if no_target:
            return no_target
        seconds = self._run_clock.seconds()
        if self._scenario.travel_time(seconds) < seconds:
            return "parked"
        awaited = self._output.awaited()
        return awaited and f"waiting for {awaited}"

    def _look_around(self) -> None:
        """Runs on the steady clock, so that it also acts when simulated time stands still."""
        period = 1 / self._scenario.drive.rate
        late, self._looked = time.monotonic() - self._looked > 1.5, time.monotonic()
        if self._looked - self._ticked > max(1.0, 4 * period):
            due = self.now() - max(self._last_tick, 0.0) > 2 * period
            self._halt("behind: this computer is too busy" if late or due else "waiting for /clock")
        self._report(self._status, again=True)
        self._output.look_around()

    def _hear_state(self, message: Any) -> None:
        self._state = message.data

    def _hear_swarm_stop(self, message: Any) -> None:
        stood, self._swarm_stop = self._swarm_stop.startswith(topics.STOP_REQUESTED), message.data
        released = stood and not self._swarm_stop.startswith(topics.STOP_REQUESTED)
        for stop in self._stops:
            # A request that was abandoned on this computer can be released from another.
            if released and stop.topic == self._swarm_topic:
                stop.rule.release_abandoned()
        self._stop_now()

    def _stop_request(self) -> str:
        return "; ".join(filter(None, [stop.cause() for stop in self._stops])) or self._swarm_stop

    def _stop_now(self) -> None:
        if request := self._stop_request():
            self._halt(request)

    def _halt(self, cause: str) -> None:
        self._output.halt()
        self._report(cause)

    def _congested(self) -> bool:
        """Whether more traffic would fill the socket, and then `publish` blocks."""
        return self._uplink is not None and self._uplink.congested()

    def _report(self, status: str, *, again: bool = False) -> None:
        if not status or (status == self._status and not again):
            return
        if self._status in _CALM and status not in (*_CALM, "shutting down"):
            self.get_logger().warning(f"stopped: {status}")
        self._status = status
        if self._congested():
            return
        level = OK if status in _CALM else ERROR if self._state in FAILED else WARN
        if remark := self._output.remark():
            level, status = max(level, WARN), f"{status}; {remark}"
        self._diagnostics.publish(level, status, self._output.values)


def _output(node: SwarmNode, scenario: Scenario, robot: str, relayed: bool) -> Output:
    if scenario.drive.output == "goal_pose":
        from dgt_swarm.nodes.driver.navigator import Navigator

        return Navigator(node, scenario, robot)
    others = HeardOthers(node) if relayed else Others(node, scenario, robot)
    return Wheels(node, scenario, robot, others)
