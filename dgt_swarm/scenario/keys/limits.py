"""The checks of `problem.lower`, `problem.upper` and `problem.zones`."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from dgt_swarm.scenario import checks
from dgt_swarm.scenario.checks import BadValue, key, optional

Bound = float | tuple[float, ...] | None

_point = checks.items(checks.number(-1e15, 1e15), 2, 2)


def _limit(value: Any) -> float:
    spelt = str(value).lower().replace(".", "")
    return float(spelt) if spelt in ("inf", "-inf") else checks.number(-1e100, 1e100)(value)


def bound(value: Any) -> Bound:
    return checks.items(_limit, 1)(value) if isinstance(value, list | tuple) else _limit(value)


def _polygon(value: Any) -> tuple[tuple[float, ...], ...]:
    corners = checks.items(_point, 0, 1000)(value)
    if not corners:
        return ()
    # A corner that repeats the one before, as in a ring that is closed, adds nothing.
    corners = tuple(c for at, c in enumerate(corners) if c != corners[at - 1])
    sides = [complex(*corner) - complex(*corners[at - 1]) for at, corner in enumerate(corners)]
    ratios = [after / side for side, after in zip(sides, sides[1:] + sides[:1], strict=True)]
    turns = [math.atan2(ratio.imag, ratio.real) for ratio in ratios]
    if len(corners) < 3 or max(map(abs, turns)) > math.pi - 1e-9:
        raise BadValue("must enclose an area; list three or more corners, in order around it")
    way = math.copysign(1, sum(turns))
    dents = [corner for corner, turn in zip(corners, turns, strict=True) if way * turn < -1e-9]
    if dents or abs(sum(turns)) > 3 * math.pi:
        fault = f"turns inwards at {list(dents[0])}" if dents else "crosses itself"
        raise BadValue(f"is not convex, since it {fault}; give a convex part, its corners in order")
    return corners


@dataclass(frozen=True)
class Zone:
    """Where one robot can go: a convex polygon, or a disc."""

    polygon: tuple[tuple[float, ...], ...] = key((), _polygon)
    centre: tuple[float, ...] | None = key(None, optional(_point))
    radius: float | None = key(None, optional(checks.number(1e-6, 1e15)))

    def __post_init__(self) -> None:
        if (self.centre is None) != (self.radius is None) or bool(self.polygon) == bool(
            self.radius
        ):
            raise BadValue("give either a polygon, or a centre and a radius")
