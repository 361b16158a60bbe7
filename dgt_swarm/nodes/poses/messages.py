"""What ROS's messages say of a place, or why they say nothing. This file loads no ROS."""

from __future__ import annotations

import math
from typing import Any

from dgt_swarm.driving.frames import Pose
from dgt_swarm.driving.transforms import Link

_FARTHEST = 1e9
_STATUS_UNSET = -2


class Unusable(Exception):
    """Why a message holds no pose."""


def planar(pose: Any) -> Pose:
    """A geometry_msgs/Pose, seen from above."""
    x, y, q = pose.position.x, pose.position.y, pose.orientation
    _check((x, y), (q.x, q.y, q.z, q.w))
    return x, y, math.atan2(2 * (q.w * q.z + q.x * q.y), q.w**2 + q.x**2 - q.y**2 - q.z**2)


def link(stamped: Any, heard_at: float) -> Link:
    """A geometry_msgs/TransformStamped."""
    at, q = stamped.transform.translation, stamped.transform.rotation
    position, quaternion = (at.x, at.y, at.z), (q.x, q.y, q.z, q.w)
    _check(position, quaternion)
    parent, child = stamped.header.frame_id.lstrip("/"), stamped.child_frame_id.lstrip("/")
    if not parent or not child or parent == child:
        raise Unusable("do not name two frames")
    return Link(parent, child, position, quaternion, heard_at)


def has_fix(fix: Any) -> bool:
    """Whether a NavSatFix holds a place. A driver that never sets the status may still give one."""
    if fix.status.status == _STATUS_UNSET:
        return bool(fix.latitude or fix.longitude)
    return bool(fix.status.status >= 0)


def _check(position: tuple[float, ...], quaternion: tuple[float, ...]) -> None:
    if not all(abs(part) < _FARTHEST for part in position):
        raise Unusable("hold no finite position")
    if not 0.5 < math.hypot(*quaternion) < 2:
        raise Unusable("hold no unit quaternion")
