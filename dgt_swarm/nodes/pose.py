"""One robot's pose in the shared frame, from whichever message that robot publishes."""

from __future__ import annotations

import importlib
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from rclpy.qos import QoSProfile, ReliabilityPolicy

from dgt_swarm.arrays import Array
from dgt_swarm.errors import InputError
from dgt_swarm.nodes import topics
from dgt_swarm.nodes.base import SwarmNode
from dgt_swarm.robot.geodesy import east_north
from dgt_swarm.scenario.keys.root import Scenario

# Only the newest pose matters, and best effort matches every publisher.
_NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
_PACKAGES = {"Odometry": "nav_msgs", "NavSatFix": "sensor_msgs"}
_FARTHEST = 1e9


def subscribe_to_kept(node: SwarmNode, kind: Any, topic: str, hear: Callable[[Any], None]) -> Any:
    """Beside an ordinary subscription, also hear what a publisher kept from before it began."""
    # A publisher that keeps nothing does not match, which is no cause for a warning.
    quiet = topics.no_events()
    return node.create_subscription(kind, topic, hear, topics.LATCHED, event_callbacks=quiet)


class _Unusable(Exception):
    """Why a message holds no pose."""


class PoseSource:
    """Listens to one robot's pose topic.

    Age is judged by arrival on the node's own clock, never by stamps, since robots disagree on
    the time. So a pause ages nothing, and a clock that jumps back makes the pose stale.
    """

    def __init__(self, node: SwarmNode, scenario: Scenario, robot: str) -> None:
        self._node = node
        self._keys = keys = scenario.motion
        self._kind = keys.message_of(robot)
        self.topic = keys.topic_of(robot)
        self.last: Array | None = None
        """The newest pose, however old."""
        self._heard_at: float | None = None
        self._latest_time = -math.inf

        self._start: tuple[float, ...] | None = None
        if keys.external and keys.relative and self._kind == "Odometry":
            if robot not in keys.start:
                raise InputError(
                    f"{scenario.source}: motion.start: motion.relative needs the start of {robot}; "
                    f"add {robot}: [x, y, heading]"
                )
            self._start = (*keys.start[robot], 0.0)[:3]

        # Each message package costs memory, so load only the one in use.
        package = importlib.import_module(_PACKAGES.get(self._kind, "geometry_msgs") + ".msg")
        message_type = getattr(package, self._kind)
        self.subscriptions = [
            node.create_subscription(message_type, self.topic, self._hear, _NEWEST)
        ]
        if self._kind == "PoseWithCovarianceStamped":
            # AMCL is silent while its robot stands still, but keeps its last pose for latecomers.
            self.subscriptions.append(subscribe_to_kept(node, message_type, self.topic, self._hear))

    def pose(self) -> Array | None:
        """x, y and heading; None until heard, and while stale. NavSatFix has heading 0."""
        return None if self.stale else self.last

    @property
    def stale(self) -> bool:
        """Whether a pose was heard, and is now too old."""
        if self.last is None:
            return False
        now = self._now()
        return self._heard_at is None or now - self._heard_at > self._keys.stale_after

    def _now(self) -> float:
        now = self._node.now()
        if now < self._latest_time:
            self._heard_at = None
        self._latest_time = now
        return now

    def _hear(self, message: Any) -> None:
        try:
            pose = self._from_fix(message) if self._kind == "NavSatFix" else self._planar(message)
        except _Unusable as cause:
            self._node.warn_once(self.topic, f"ignoring messages on {self.topic} that {cause}")
            return
        self.last = np.array(pose)
        self._heard_at = self._now()

    def _from_fix(self, fix: Any) -> tuple[float, float, float]:
        if fix.status.status < 0:
            raise _Unusable("report no GPS fix")
        if not (abs(fix.latitude) <= 90 and abs(fix.longitude) <= 360):
            raise _Unusable("hold no valid latitude and longitude")
        assert self._keys.origin is not None
        return (*east_north(fix.latitude, fix.longitude, self._keys.origin), 0.0)

    def _planar(self, message: Any) -> tuple[float, float, float]:
        pose = message.pose if self._kind == "PoseStamped" else message.pose.pose
        x, y, q = pose.position.x, pose.position.y, pose.orientation
        if not (abs(x) < _FARTHEST and abs(y) < _FARTHEST):
            raise _Unusable("hold no finite position")
        if not 0.5 < math.hypot(q.x, q.y, q.z, q.w) < 2:
            raise _Unusable("hold no unit quaternion")
        heading = math.atan2(2 * (q.w * q.z + q.x * q.y), q.w**2 + q.x**2 - q.y**2 - q.z**2)

        if self._start is None:
            self._check_frame(message.header.frame_id)
            return x, y, heading
        start_x, start_y, turn = self._start
        cosine, sine = math.cos(turn), math.sin(turn)
        heading = math.remainder(heading + turn, math.tau)
        return start_x + cosine * x - sine * y, start_y + sine * x + cosine * y, heading

    def _check_frame(self, frame: str) -> None:
        if frame.endswith("odom") and frame != self._keys.frame:
            self._node.warn_once(
                (self.topic, "frame"),
                f"{self.topic} is in frame '{frame}', which usually starts at zero on each robot; "
                f"if so, set motion.relative and motion.start, and if not, motion.frame",
            )
