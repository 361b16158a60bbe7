"""Leaves the driving to Nav2: goals go out on a topic, and its action's service cancels them."""

from __future__ import annotations

import cmath
import math
import time
from collections.abc import Sequence
from typing import Any

import numpy as np
from action_msgs.msg import GoalStatus, GoalStatusArray
from action_msgs.srv import CancelGoal
from geometry_msgs.msg import PoseStamped

from dgt_swarm.arrays import Array
from dgt_swarm.driving.goals import Goals, Phase
from dgt_swarm.nodes.common import topics
from dgt_swarm.nodes.common.base import SwarmNode
from dgt_swarm.scenario.keys.motion import absolute
from dgt_swarm.scenario.keys.root import Scenario

_STEADY = 2.0  # Seconds for which a target that robots agree on must keep still.
_MEETING = 1.0  # Seconds for Nav2 to find us too, and to list the goals that it already holds.
_REPEAT = 0.5  # Seconds between requests to cancel.
_EVERY_GOAL = bytes(16)

_ENDS = {
    GoalStatus.STATUS_SUCCEEDED: Phase.ARRIVED,
    GoalStatus.STATUS_ABORTED: Phase.FAILED,
    GoalStatus.STATUS_CANCELED: Phase.CANCELLED,
}
_STATUSES = {
    Phase.SENT: "driving",
    Phase.RUNNING: "driving",
    Phase.ARRIVED: "standing",
    Phase.FAILED: "Nav2 gave up on the goal",
    Phase.CANCELLED: "someone else cancelled the goal",
}


class Navigator:
    def __init__(self, node: SwarmNode, scenario: Scenario, robot: str) -> None:
        keys = scenario.drive
        self._frame = scenario.motion.frame_of(robot).lstrip("/")
        self._goals = Goals(keys.tolerance, 0.0 if keys.kind == "waypoints" else _STEADY)
        self.settled = False
        """Whether Nav2 has done all that it can for the last target."""

        topic = absolute(keys.goal_topic, robot, node.namespace)
        self._out = node.create_publisher(PoseStamped, topic, 1)
        self.values = {"goal_topic": self._out.topic_name}
        self._action = node.resolve_topic_name(absolute(keys.action, robot, node.namespace))
        self._canceller = node.create_client(CancelGoal, f"{self._action}/_action/cancel_goal")
        node.create_subscription(
            GoalStatusArray, f"{self._action}/_action/status", self._hear, topics.EVERY_LATCHED
        )
        self._requests: list[Any] = []
        self._found_at, self._cancelled_at = math.inf, -math.inf

    def awaited(self) -> str:
        return ""

    def remark(self) -> str:
        if not self._out.get_subscription_count():
            return f"no navigator takes goals on {self._out.topic_name}"
        if not self._canceller.service_is_ready():
            return f"there is no action {self._action}, so a goal could not be cancelled"
        return ""

    def go(self, pose: Array, target: complex, their_targets: Sequence[complex]) -> str:
        goals, here, now = self._goals, complex(*pose[:2]), time.monotonic()
        self._found_at = math.inf if self.remark() else min(self._found_at, now)
        self.settled = False
        if now < self._found_at + _MEETING:
            return "waiting for Nav2"
        if goals.pursue(target, here, now):
            self._send(target, cmath.phase(target - here))
        self._cancel_unwanted()
        if goals.yielding:
            return "waiting for someone else's goal to end"
        if not goals.is_for(target):
            return "driving" if goals.phase is Phase.RUNNING else "waiting for a steady goal"
        self.settled = goals.phase in (Phase.ARRIVED, Phase.FAILED)
        return _STATUSES[goals.phase]

    def halt(self) -> None:
        if self._goals.phase is Phase.SENT:  # It may be running, under an id that we lack.
            self._cancel([_EVERY_GOAL])
        self._goals.withdraw()
        self.settled = False
        self._cancel_unwanted()

    def close(self) -> None:
        unlisted = self._goals.phase is Phase.SENT
        self._cancelled_at = -math.inf
        self.halt()
        if unlisted:  # The request may have overtaken the goal, and no later one will go.
            time.sleep(_REPEAT)
            self._cancel([_EVERY_GOAL])

    def look_around(self) -> None:
        """A navigator that starts afresh lists nothing until it has a goal, so notice that."""
        if not self._out.get_subscription_count() and self._goals.phase is Phase.RUNNING:
            self._goals.withdraw()

    def _send(self, target: complex, heading: float) -> None:
        goal = PoseStamped()  # Its stamp stays zero, which never grows too old.
        goal.header.frame_id = self._frame
        goal.pose.position.x, goal.pose.position.y = float(target.real), float(target.imag)
        goal.pose.orientation.z = math.sin(heading / 2)
        goal.pose.orientation.w = math.cos(heading / 2)
        self._out.publish(goal)

    def _hear(self, message: Any) -> None:
        listed = sorted(
            message.status_list,
            key=lambda each: (each.goal_info.stamp.sec, each.goal_info.stamp.nanosec),
        )
        phases = {
            bytes(each.goal_info.goal_id.uuid): _ENDS.get(each.status, Phase.RUNNING)
            for each in listed
        }
        self._goals.hear(phases, time.monotonic())
        self._cancel_unwanted()

    def _cancel_unwanted(self) -> None:
        if self._goals.unwanted() and time.monotonic() > self._cancelled_at + _REPEAT:
            self._cancelled_at = time.monotonic()
            self._cancel(self._goals.unwanted())

    def _cancel(self, goals: Sequence[bytes]) -> None:
        while self._requests:  # rclpy would keep each that gets no answer.
            self._canceller.remove_pending_request(self._requests.pop())
        for goal in goals:
            request = CancelGoal.Request()
            request.goal_info.goal_id.uuid = np.frombuffer(goal, np.uint8)
            self._requests.append(self._canceller.call_async(request))
