"""Dates and times of day, as seconds."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from datetime import datetime, timezone

import numpy as np

from dgt_swarm.arrays import Array
from dgt_swarm.errors import InputError

# Before Python 3.11, datetime reads neither a Z nor a fraction of any length.
_MOMENT = re.compile(
    r"(?:(?P<a>\d{1,4})(?P<mark>[-/.])(?P<b>\d\d?)(?P=mark)(?P<c>\d{1,4})[T /_,]+)?"
    r"(?P<hour>\d\d?):(?P<minute>[0-5]\d)(?::(?P<second>[0-6]\d(?:[.,]\d+)?))? ?(?P<half>[AP]M)?"
    r" ?(?:Z|UTC|GMT)?(?:(?P<sign>[-+])(?P<zone>\d\d):?(?P<zone_minute>\d\d)?)?",
    re.IGNORECASE,
)


def is_moment(cell: str) -> bool:
    return _MOMENT.fullmatch(cell) is not None


def seconds_of(cells: Sequence[str], where: Callable[[int], str]) -> Array:
    """Unix times, or seconds since midnight where there is no date. No zone means UTC.

    Where day and month could be either way round, the reading that spans less time is taken.
    """
    readings, failures = [], []
    for day_first in (True, False):
        seconds: list[float] = []
        try:
            seconds.extend(_seconds(cell, day_first) for cell in cells)
            readings.append(np.array(seconds))
        except ValueError:
            failures.append(len(seconds))
    if not readings:
        row = max(failures)
        raise InputError(
            f"{where(row)}: {cells[row][:40]!r} is not a time; write seconds, or a date such as "
            "2026-06-01T09:00:00Z"
        )
    return min(readings, key=lambda reading: float(np.ptp(reading)))


def _seconds(cell: str, day_first: bool) -> float:
    if not (parts := _MOMENT.fullmatch(cell)):
        raise ValueError
    hour = int(parts["hour"])
    if parts["half"]:
        hour = hour % 12 + 12 * (parts["half"].upper() == "PM")
    seconds = 3600 * hour + 60 * int(parts["minute"])
    if parts["sign"]:
        ahead = 3600 * int(parts["zone"]) + 60 * int(parts["zone_minute"] or 0)
        seconds -= ahead if parts["sign"] == "+" else -ahead
    if parts["a"]:
        a, b, c = (int(parts[name]) for name in "abc")
        year, month, day = (
            (a, b, c) if len(parts["a"]) == 4 else (c, b, a) if day_first else (c, a, b)
        )
        midnight = datetime(year + 2000 * (year < 100), month, day, tzinfo=timezone.utc)
        seconds += int(midnight.timestamp())
    return seconds + float((parts["second"] or "0").replace(",", "."))
