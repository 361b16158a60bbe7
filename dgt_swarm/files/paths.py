"""A robot's recorded path, from the table that a logger, a SLAM system or motion capture wrote."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from dgt_swarm.arrays import Array
from dgt_swarm.errors import InputError
from dgt_swarm.files.gaps import gaps_in
from dgt_swarm.files.geodesy import east_north
from dgt_swarm.files.path_columns import KNOWN, QUATERNION, Plan, plan_of
from dgt_swarm.files.remarks import Remarks, pasteable
from dgt_swarm.files.tables import Column, Table, read_table
from dgt_swarm.files.times import is_moment, seconds_of

ROLES = ("time", "x", "y", "heading", "latitude", "longitude", *QUATERNION)
UNITS = {
    "time": {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9},
    "length": {"m": 1.0, "cm": 1e-2, "mm": 1e-3},
    "heading": {"rad": 1.0, "deg": math.pi / 180, "compass": -math.pi / 180},
}

_LARGEST = 1e8
_FASTEST = 60.0
"""Metres a second, past which a path is more likely in smaller units."""


def read_path(
    path: str | Path,
    columns: Mapping[str, Column] | None = None,
    units: Mapping[str, str] | None = None,
    origin: Sequence[float] | None = None,
    remarks: Remarks | None = None,
) -> Array:
    """Rows of seconds, x, y and heading (0 where the file has none), in order of time."""
    columns, remarks = columns or {}, remarks or Remarks()
    known = [*KNOWN, *(column for column in columns.values() if isinstance(column, str))]
    table = read_table(path, known=known, ragged=True)
    if len(table):
        plan = plan_of(table, columns)
        place = [plan.at[role] for role in ("x", "y", "latitude", "longitude") if role in plan.at]
        lost = gaps_in(table, place[0]) & gaps_in(table, place[1])
        table = table.without(lost, "there is no position")
        if "latitude" in plan.at:
            table = table.without(np.hypot(*table.numbers(*place).T) == 0, "there is no fix")
    if not len(table):
        raise InputError(f"{path}: has no rows; a path needs rows of time, x and y")
    reader = _Reader(table, plan, units or {}, remarks)
    times = reader.times()
    places = reader.degrees(origin) if "latitude" in plan.at else reader.metres(times)
    rows = np.column_stack([times, places, reader.headings()])
    _check(table, plan.at["time"], rows)
    remarks.notes += [f"Read {len(rows):,} poses from {path}: {', '.join(reader.read)}."]
    remarks.notes += table.omissions()
    return rows


class _Reader:
    def __init__(
        self, table: Table, plan: Plan, units: Mapping[str, str], remarks: Remarks
    ) -> None:
        self._table, self._plan, self._units, self._remarks = table, plan, units, remarks
        self.read: list[str] = []
        """What each quantity was taken from."""

    def times(self) -> Array:
        table, plan, at = self._table, self._plan, self._plan.at["time"]
        if is_moment((cells := table.text(at))[0]):
            if plan.date:
                cells = [" ".join(pair) for pair in zip(table.text(plan.date), cells, strict=True)]
            self.read.append(f"time from {table.name(at)}")
            return seconds_of(cells, lambda row: table.where(row, at))
        times: Array = table.numbers(at)[:, 0]
        if plan.rate:
            self.read.append(f"{plan.rate:g} frames a second")
            return times / plan.rate
        if not (unit := self._unit("time", at)):
            # Unix times of this century differ a thousandfold from one unit to the next.
            sizes = (("ns", 1e17), ("us", 1e14), ("ms", 1e11))
            unit = next((unit for unit, least in sizes if 5 * least < times[0] < 50 * least), "s")
            whole = (
                len(times) > 4 and unit == "s" and not (times % 1).any() and not plan.nanoseconds
            )
            if whole and (step := np.median(np.diff(times))) >= 10:
                self._doubt(
                    f"rows are {step:g} apart in time, which is taken as seconds", "time: ms"
                )
        self.read.append(f"time from {table.name(at)} in {unit}")
        rest = table.numbers(plan.nanoseconds)[:, 0] * 1e-9 if plan.nanoseconds else 0.0
        return times * UNITS["time"][unit] + rest

    def metres(self, times: Array) -> Array:
        table, plan = self._table, self._plan
        x, y = plan.at["x"], plan.at["y"]
        places = table.numbers(x, y) * (1, -1 if plan.y_up else 1) + 0.0
        advice = (
            f"If it is in degrees, set motion.path_columns: {{latitude: {x}, longitude: {y}}}, or "
            "the other way round, and motion.origin. If not, set motion.path_units: {length: m}"
        )
        if "length" not in self._units and plan.units.get(x) == "deg":
            raise InputError(f"{table.path}: gives {table.name(x)} as an angle. {advice}")
        if not (unit := self._unit("length", x)):
            unit = "m"
            with np.errstate(all="ignore"):
                speed = np.hypot(*np.diff(places, axis=0).T).sum() / np.ptp(times)
            # As metres, a path in degrees is a crawl that stays far from the origin.
            crawl = (
                0 < speed < 1e-3 and np.ptp(places, axis=0).max() < 1 < np.abs(places).max() <= 180
            )
            doubt = f"{table.path}: hardly moves, as if it held latitude and longitude. {advice}"
            if crawl and not plan.named:
                raise InputError(doubt)
            if crawl:
                self._remarks.warnings.append(doubt)
            if _FASTEST < speed < math.inf:
                self._doubt(f"taken as metres, it moves at {speed:.0f} m/s", "length: mm")
        self.read.append(
            f"x and y from {table.name(x)} and {'-' * plan.y_up}{table.name(y)} in {unit}"
        )
        scaled: Array = places * UNITS["length"][unit]
        return scaled

    def degrees(self, origin: Sequence[float] | None) -> Array:
        table, at = self._table, (self._plan.at["latitude"], self._plan.at["longitude"])
        places = table.numbers(*at)
        if (wrong := (np.abs(places) > (90, 360)).any(axis=1)).any():
            raise InputError(
                f"{table.where(int(wrong.argmax()))}: is not a latitude and longitude; give "
                "decimal degrees, as in 47.3769, or check motion.path_columns"
            )
        if origin is None:
            raise InputError(
                f"{table.path}: is in degrees, so it needs the place of x = y = 0; set "
                f"motion.origin: [{', '.join(map(pasteable, places[0]))}]"
            )
        self.read.append(f"degrees from {table.name(at[0])} and {table.name(at[1])}")
        return np.array([east_north(north, east, origin) for north, east in places.tolist()])

    def headings(self) -> Array:
        table, plan = self._table, self._plan
        headings = np.zeros(len(table))
        roles = ("heading",) if "heading" in plan.at else QUATERNION
        if not all(role in plan.at for role in roles):
            return headings
        # A logger leaves the bearing out while it stands still.
        at = [plan.at[role] for role in roles]
        gaps = gaps_in(table, at[0])
        values = table.without(gaps, "").numbers(*at)
        if roles == QUATERNION:
            if (odd := np.abs(np.linalg.norm(values, axis=1) - 1) > 0.1).any() and not plan.named:
                raise InputError(
                    f"{table.where(int(odd.argmax()))}: its 8 columns are not TUM's time, position "
                    "and quaternion; add a header, or set motion.path_columns"
                )
            x, y, z, w = values.T
            y, z = (-z, y) if plan.y_up else (y, z)
            headings[~gaps] = np.arctan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)
            self.read.append("heading from a quaternion")
            return headings
        if not (unit := self._unit("heading", at[0])):
            unit = "rad"
            if np.abs(values[:1]).sum() > 2 * math.pi:
                self._doubt(
                    f"its first heading, {values[0, 0]:g}, is taken as radians", "heading: deg"
                )
        headings[~gaps] = values[:, 0] * UNITS["heading"][unit] + (unit == "compass") * math.pi / 2
        self.read.append(f"heading from {table.name(at[0])} in {unit}")
        return headings

    def _unit(self, quantity: str, at: int) -> str:
        """The unit that the user or the file states, if either does."""
        unit = self._units.get(quantity) or self._plan.units.get(at, "")
        if unit and unit not in UNITS[quantity]:
            raise InputError(
                f"{self._table.path}: gives {self._table.name(at)} in an unknown unit, {unit}; "
                f"set motion.path_units.{quantity} to one of {', '.join(UNITS[quantity])}"
            )
        return unit

    def _doubt(self, doubt: str, setting: str) -> None:
        self._remarks.warnings.append(
            f"{self._table.path}: {doubt}; state the unit, as in motion.path_units: {{{setting}}}"
        )


def _check(table: Table, time: int, rows: Array) -> None:
    # Past this, paths laid end to end on one time axis lose their fractions of a second.
    if (large := np.abs(rows - [rows[0, 0], 0, 0, 0]).max(axis=1) > _LARGEST).any():
        raise InputError(
            f"{table.where(int(large.argmax()))}: a value is too large for seconds and metres; "
            "state its unit, as in motion.path_units: {time: ns}"
        )
    if (back := np.diff(rows[:, 0]) < 0).any():
        row, cells = int(back.argmax()) + 1, table.text(time)
        raise InputError(
            f"{table.where(row, time)}: time goes back from {cells[row - 1]} to {cells[row]}; "
            "sort the rows by time"
        )
