"""A real robot's own pose: watched for jumps, and carried forward between a localiser's fixes."""

from __future__ import annotations

import math
from collections import deque
from typing import Any

from dgt_swarm.arrays import Array
from dgt_swarm.driving.frames import ZERO, Pose, apart, between, moved
from dgt_swarm.driving.transforms import STATIC, Chain
from dgt_swarm.nodes.common.base import SwarmNode
from dgt_swarm.nodes.poses.messages import Unusable, planar
from dgt_swarm.nodes.poses.source import NEWEST, PoseSource
from dgt_swarm.scenario.keys.root import Scenario

_SLACK = 0.5  # radians that a heading may jump
_AT_ZERO, _AWAY = 0.02, 0.1  # metres or radians
_TRAIL = 200  # odometry messages, to find the one that a late fix belongs to

_Seen = tuple[Pose, float, float]
"""A pose as it was published, with its times of arrival and of its stamp."""


class OwnPose(PoseSource):
    """Only a robot that is `driven` has a known speed. Of any other, just a reset is noticed."""

    def __init__(self, node: SwarmNode, scenario: Scenario, robot: str, driven: bool) -> None:
        self._limits = scenario.drive if driven else None
        self._jump, self._jumped_at = "", -math.inf
        self._seen: dict[str, _Seen] = {}
        self._trail: deque[tuple[float, Pose]] = deque(maxlen=_TRAIL)
        self._fix: Pose | None = None
        self._odometry_at_fix: Pose | None = None
        super().__init__(node, scenario, robot)
        if self._kind == "PoseWithCovarianceStamped":
            from nav_msgs.msg import Odometry

            topic = self._keys.odometry_of(robot, node.namespace_of(robot))
            heard = node.create_subscription(Odometry, topic, self._hear_odometry, NEWEST)
            self._odometry_topic: str = heard.topic_name

    @property
    def jump(self) -> str:
        """Why the pose cannot be trusted. Odometry from a stated start is lost for good."""
        over = not 0 <= self._node.now() - self._jumped_at <= max(1.0, self._keys.stale_after)
        return "" if over and not self._start else self._jump

    def pose(self) -> Array | None:
        return None if self._jump and self.jump else super().pose()

    def keepsakes(self) -> list[Any]:
        seen = self._seen.get(self.topic)
        return [self._zero, self._jump, seen and seen[0]]

    def resume(self, kept: list[Any]) -> None:
        self._zero, self._jump = kept[:2]
        if kept[2]:
            self._seen[self.topic] = kept[2], -math.inf, -math.inf

    def _take(self, pose: Pose, message: Any) -> None:
        if self._start and not self._seen and self._zero and max(apart(pose, ZERO)) > _AWAY:
            self._node.warn_once(
                (self.topic, "zero"),
                f"{self.topic} begins at ({pose[0]:.2f}, {pose[1]:.2f}, {pose[2]:.2f}) and not at "
                "zero; if the robot stands at its motion.start, set motion.from_first_pose: true",
            )
        self._watch(self.topic, pose, message)
        if self._kind == "PoseWithCovarianceStamped":
            self._fix = pose
            if self._trail:
                stamp = _stamp(message) or math.inf
                earlier = [then for at, then in self._trail if at <= stamp]
                self._odometry_at_fix = earlier[-1] if earlier else self._trail[0][1]
                pose = moved(pose, between(self._odometry_at_fix, self._trail[-1][1]))
        if not (self._start and self._jump):  # It is still where it was last seen.
            super()._take(pose, message)

    def _take_chain(self, chain: Chain) -> None:
        if self._limits and chain.oldest.heard_at == STATIC:
            return  # A robot would drive on for ever, toward a goal that came no nearer.
        self._watch(self.topic, chain.own_motion(), None)
        super()._take_chain(chain)

    def _hear_odometry(self, message: Any) -> None:
        try:
            odometry = planar(message.pose.pose)
        except Unusable as cause:
            self._ignore(self._odometry_topic, cause)
            return
        if self._watch(self._odometry_topic, odometry, message) and self.last is not None:
            self._trail.clear()
            self._fix, self._odometry_at_fix = tuple(self.last.tolist()), None
        self._trail.append((_stamp(message), odometry))
        if self._fix:
            self._odometry_at_fix = self._odometry_at_fix or odometry
            super()._take(moved(self._fix, between(self._odometry_at_fix, odometry)), message)

    def _watch(self, topic: str, pose: Pose, message: Any) -> bool:
        """Whether this pose is a jump from the last on its topic."""
        now, stamp = self._node.now(), _stamp(message) if message else 0.0
        before, arrived, stamped = self._seen.get(topic, (pose, now, stamp))
        self._seen[topic] = pose, now, stamp
        distance, angle = apart(before, pose)
        wheels = bool(self._start) or topic != self.topic
        jumped = wheels and distance > _AWAY and max(apart(pose, ZERO)) < _AT_ZERO
        if self._limits:
            seconds = max(now - arrived, stamp - stamped)  # Messages can arrive in a burst.
            speed, turn_rate = self._limits.speed, self._limits.turn_rate
            if hasattr(message, "twist"):
                twist = message.twist.twist
                speed = max(speed, math.hypot(twist.linear.x, twist.linear.y))
                turn_rate = max(turn_rate, abs(twist.angular.z))
                seconds = min(seconds, self._keys.stale_after)  # Then the driver stopped.
            reach = self._keys.jump + 2 * speed * seconds
            jumped = (
                distance > reach
                or angle > _SLACK + 2 * turn_rate * seconds
                or (jumped and distance > 2 * speed * seconds)
            )
        if jumped and not (self._start and self._jump):
            self._jump, self._jumped_at = f"the pose jumped on {topic}", now
            if self._start:
                self._node.get_logger().error(
                    f"{self._jump}, by {distance:.2f} m and {angle:.2f} rad, so its place is "
                    "unknown; set motion.start to where the robot stands, and start it again"
                )
        return jumped


def _stamp(message: Any) -> float:
    return float(message.header.stamp.sec + 1e-9 * message.header.stamp.nanosec)
