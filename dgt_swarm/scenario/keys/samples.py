"""The `samples` and `map` sections: rows that reach a running robot, and the map that it makes."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

from dgt_swarm.files.tables import MAX_COLUMNS, MAX_ROWS
from dgt_swarm.scenario import checks
from dgt_swarm.scenario.checks import BadValue, key, optional
from dgt_swarm.scenario.keys.motion import absolute, topic_name

POSE_FIELDS = ("pose.x", "pose.y", "pose.heading")


def _message(value: Any) -> str:
    if not re.fullmatch(r"[a-z][a-z0-9_]*/(msg/)?[A-Za-z0-9]+", checks.text(value)):
        raise BadValue(f"must be a type such as sensor_msgs/msg/Range, not {checks.shown(value)}")
    return str(value)


def _range(value: Any) -> tuple[float, ...]:
    low, high = checks.items(checks.number(-1e100, 1e100), 2, 2)(value)
    if low == high:
        raise BadValue("must be two different values: the one shown as 0, and the one as 100")
    return low, high


@dataclass(frozen=True)
class SamplesKeys:
    window: int | None = key(None, optional(checks.integer(1, MAX_ROWS)))
    state: str | None = key(None, optional(checks.text), is_path=True)
    field: str | None = key(None, optional(checks.choice("spill", "hills")))
    period: float = key(0.2, checks.number(0.001))
    until: float = key(10.0, checks.number(0, infinite="never"))
    noise: float = key(0.05, checks.number(0, 1e6))
    topic: str | None = key(None, optional(topic_name))
    message: str | None = key(None, optional(_message))
    row: tuple[str, ...] | None = key(None, optional(checks.items(checks.text, 1, MAX_COLUMNS)))

    def __post_init__(self) -> None:
        together = {"topic": self.topic, "message": self.message, "row": self.row}
        for name, value in together.items():
            if not value and any(together.values()):
                raise BadValue("is missing; rows from a topic need topic, message and row", name)
        if self.topic and self.field:
            raise BadValue("is a simulated sensor; remove it, or samples.topic", "field")

    @property
    def uses_pose(self) -> bool:
        return bool(self.field) or any(field in POSE_FIELDS for field in self.row or ())

    def topic_of(self, robot: str, namespace: str) -> str:
        assert self.topic is not None
        return absolute(self.topic, robot, namespace)


@dataclass(frozen=True)
class MapKeys:
    publish: bool | None = key(None, optional(checks.boolean))
    resolution: float | None = key(None, optional(checks.number(1e-6, 1e6)))
    reach: float | None = key(None, optional(checks.number(0, 1e9, above=True)))
    range: tuple[float, ...] | None = key(None, optional(_range))
