"""The `motion`, `drive` and `gazebo` sections: where robots are, and how they are moved."""

from __future__ import annotations

from dataclasses import dataclass

from dgt_swarm.scenario import checks
from dgt_swarm.scenario.checks import ByRobot, key


@dataclass(frozen=True)
class MotionKeys:
    kind: str = key("waypoints", checks.choice("still", "waypoints", "recorded", "odometry"))
    arena: tuple[float, ...] = key((10.0, 10.0), checks.items(checks.positive, 2, 2))
    speed: float = key(0.5, checks.number(0))
    start: ByRobot[tuple[float, ...]] = key(
        ByRobot(), checks.by_robot(checks.items(checks.number(), 2, 3))
    )
    paths: str | None = key(None, checks.optional(checks.text), is_path=True)


@dataclass(frozen=True)
class DriveKeys:
    kind: str = key("none", checks.choice("none", "waypoints", "goal"))


@dataclass(frozen=True)
class GazeboKeys:
    model: str | None = key(None, checks.optional(checks.text), is_path=True)
