"""One robot's pose in the shared frame, from whichever message that robot publishes."""

from __future__ import annotations

import importlib
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from rclpy.qos import QoSProfile, ReliabilityPolicy

from dgt_swarm.arrays import Array
from dgt_swarm.driving.frames import ZERO, Pose, between, moved
from dgt_swarm.driving.transforms import Chain
from dgt_swarm.errors import InputError
from dgt_swarm.files.geodesy import east_north
from dgt_swarm.nodes.common import topics
from dgt_swarm.nodes.common.base import SwarmNode
from dgt_swarm.nodes.poses.messages import Unusable, has_fix, planar
from dgt_swarm.nodes.poses.tf import TfListener, tf_listener
from dgt_swarm.scenario.keys.root import Scenario

# Only the newest pose matters, and best effort matches every publisher.
NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
_PACKAGES = {"Odometry": "nav_msgs", "NavSatFix": "sensor_msgs"}


def subscribe_to_kept(node: SwarmNode, kind: Any, topic: str, hear: Callable[[Any], None]) -> Any:
    """Beside an ordinary subscription, also hear what a publisher kept from before it began."""
    # A publisher that keeps nothing does not match, which is no cause for a warning.
    quiet = topics.no_events()
    return node.create_subscription(kind, topic, hear, topics.LATCHED, event_callbacks=quiet)


class PoseSource:
    """Listens to one robot's pose topic.

    Age is judged by arrival on the node's own clock, never by stamps, since robots disagree on
    the time. So a pause ages nothing, and a clock that jumps back makes the pose stale.
    """

    def __init__(
        self, node: SwarmNode, scenario: Scenario, robot: str, namespace: str | None = None
    ) -> None:
        self._node, self._robot = node, robot
        self._keys = keys = scenario.motion
        self._kind = keys.message_of(robot)
        namespace = node.namespace_of(robot) if namespace is None else namespace
        self.last: Array | None = None
        """The newest pose, however old."""
        self._heard_at: float | None = None
        self._latest_time = -math.inf

        self._start: Pose | None = None
        self._zero: Pose | None = None if keys.from_first_pose else ZERO
        """What the odometry read at the start."""
        if keys.external and keys.relative and self._kind == "Odometry":
            if robot not in keys.start:
                raise InputError(
                    f"{scenario.source}: motion.start: motion.relative needs the start of {robot}; "
                    f"add {robot}: [x, y, heading]"
                )
            x, y, heading = (*keys.start[robot], 0.0)[:3]
            self._start = x, y, heading

        self._subscriptions: list[Any] = []
        self._tf: TfListener | None = None
        if self._kind == "TFMessage":
            self._tf = tf_listener(node, scenario, robot, namespace)
            self.topic = self._tf.topic
            self._tf.follow(robot, self._take_chain)
        else:
            self._subscribe(keys.topic_of(robot, namespace))

    def _subscribe(self, topic: str) -> None:
        # Each message package costs memory, so load only the one in use.
        package = importlib.import_module(_PACKAGES.get(self._kind, "geometry_msgs") + ".msg")
        node, kind = self._node, getattr(package, self._kind)
        self._subscriptions.append(node.create_subscription(kind, topic, self._hear, NEWEST))
        self.topic = self._subscriptions[0].topic_name
        if self._kind == "PoseWithCovarianceStamped":
            # AMCL is silent while its robot stands still, but keeps its last pose for latecomers.
            self._subscriptions.append(subscribe_to_kept(node, kind, topic, self._hear))

    def close(self) -> None:
        for subscription in self._subscriptions:
            self._node.destroy_subscription(subscription)
        if self._tf:
            self._tf.drop(self._robot)

    @property
    def awaited(self) -> str:
        """What to say that it waits for, while it has no pose."""
        return f"{self.topic} ({self._tf.trouble(self._robot)})" if self._tf else self.topic

    @property
    def jump(self) -> str:
        """Why the pose cannot be trusted, which only the robot itself can tell."""
        return ""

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
        except Unusable as cause:
            self._ignore(self.topic, cause)
        else:
            self._take(pose, message)

    def _ignore(self, topic: str, cause: Unusable) -> None:
        self._node.warn_once(topic, f"ignoring messages on {topic} that {cause}")

    def _take(self, pose: Pose, message: Any) -> None:
        if self._start:
            self._zero = self._zero or pose
            pose = moved(self._start, between(self._zero, pose))
        self.last = np.array(pose)
        self._heard_at = self._now()

    def _take_chain(self, chain: Chain) -> None:
        self._now()
        self.last, self._heard_at = np.array(chain.pose()), chain.oldest.heard_at

    def _from_fix(self, fix: Any) -> Pose:
        if not has_fix(fix):
            raise Unusable("report no GPS fix")
        if not (abs(fix.latitude) <= 90 and abs(fix.longitude) <= 360):
            raise Unusable("hold no valid latitude and longitude")
        assert self._keys.origin is not None
        return (*east_north(fix.latitude, fix.longitude, self._keys.origin), 0.0)

    def _planar(self, message: Any) -> Pose:
        pose = planar(message.pose if self._kind == "PoseStamped" else message.pose.pose)
        if self._start is None:
            self._check_frame(message.header.frame_id)
        return pose

    def _check_frame(self, frame: str) -> None:
        if frame.endswith("odom") and frame != self._keys.frame_of(self._robot):
            self._node.warn_once(
                (self.topic, "frame"),
                f"{self.topic} is in frame '{frame}', which usually starts at zero on each robot; "
                f"if so, set motion.relative and motion.start, and if not, motion.frame",
            )
