"""What a scenario may state about its path files, and how to suggest that it state more."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from dgt_swarm.files.settings import as_setting
from dgt_swarm.files.tables import Column

QUATERNION = ("qx", "qy", "qz", "qw")
ROLES = ("time", "x", "y", "z", "heading", "latitude", "longitude", *QUATERNION)

SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "days": 86400.0}
METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3}
RADIANS = {"rad": 1.0, "deg": math.pi / 180, "compass": math.pi / 180, "compass_rad": 1.0}
UNITS = {
    "time": (*SECONDS, "hhmmss"),
    "length": tuple(METRES),
    "heading": tuple(RADIANS),
    "coordinates": ("deg", "degE7", "degE6", "ddmm"),
}

GROUNDS = {"z": ("x", "y"), "y": ("x", "-z"), "-z": ("y", "x"), "-y": ("x", "z")}
"""By the axis that points up, the axes of a right-handed frame that become our x and y."""

_MOST_CHOICES = 6


@dataclass(frozen=True)
class Stated:
    """Each field is the `motion` key `path_` and that name, but for `origin`."""

    columns: Mapping[str, Column]
    units: Mapping[str, str]
    origin: Sequence[float] | None
    up: str | None
    rate: float | None

    def with_columns(self, **more: int) -> str:
        return _setting("path_columns", {**self.columns, **more})

    def with_units(self, **more: str) -> str:
        return _setting("path_units", {**self.units, **more})


def either(hints: Iterable[str]) -> str:
    first, *others = list(hints)[:_MOST_CHOICES]
    return ", or ".join([first, *others])


def _setting(key: str, values: Mapping[str, Column]) -> str:
    """The whole of a key, since what is pasted replaces what was there."""
    pairs = (f"{name}: {as_setting([value])[1:-1]}" for name, value in values.items())
    return f"motion.{key}: {{{', '.join(pairs)}}}"
