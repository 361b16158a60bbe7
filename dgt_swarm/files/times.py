"""Dates and times of day, as seconds."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from datetime import datetime, timezone

import numpy as np

from dgt_swarm.arrays import Array
from dgt_swarm.errors import InputError

DAY = 86400.0

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?P<month>{'|'.join(_MONTHS)})[a-z]{{0,6}}\.?"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6},? +)?"
_NAMED = [
    re.compile(_WEEKDAY + pattern, re.IGNORECASE | re.ASCII)
    for pattern in (
        rf"{_DAY}[-/ ]?{_MONTH}[-/, ]*(?P<year>\d{{4}}|\d\d)(?: at)?(?P<rest>[T ,].*|)",
        rf"{_MONTH}[-/ ]+{_DAY}[-/, ]+(?P<year>\d{{4}}|\d\d)(?: at)?(?P<rest>[T ,].*|)",
        rf"(?P<year>\d{{4}})[-/ ]{_MONTH}[-/ ]{_DAY}(?P<rest>[T ,].*|)",
        rf"{_MONTH} +{_DAY}(?P<rest> .*) (?P<year>\d{{4}})",
    )
]
_DATE = r"(?P<a>\d{1,4})(?P<mark>[-/.])(?P<b>\d\d?)(?P=mark)(?P<c>\d{1,4})"
# Before Python 3.11, datetime reads neither a Z nor a fraction of any length.
_MOMENT = re.compile(
    rf"(?:{_DATE}[T /_,]+)?"
    r"(?P<hour>\d\d?):(?P<minute>[0-5]\d)(?::(?P<second>[0-6]\d(?:[.,]\d+)?))?\s?(?P<half>[AP]M)?"
    r" ?(?:Z|UTC|GMT)?(?:(?P<sign>[-+])(?P<zone>\d\d):?(?P<zone_minute>\d\d)?)?",
    re.IGNORECASE,
)
_STOPWATCH = re.compile(r"(\d\d?):([0-5]\d[.,]\d+)")
"""Minutes and seconds, which is all that a spreadsheet shows of a time with a fraction."""


def is_moment(cell: str) -> bool:
    return bool(_MOMENT.fullmatch(_in_digits(cell)) or _STOPWATCH.fullmatch(cell))


def is_date(cell: str) -> bool:
    return re.fullmatch(_DATE, _in_digits(cell)) is not None


def unwrapped(seconds: Array, period: float) -> Array:
    """The readings of a clock that starts again at each `period`, as one that goes on."""
    # Only a fall from late in one period to early in the next; any other is out of order.
    turns = np.cumsum(np.diff(seconds, prepend=seconds[0]) < -0.9 * period)
    return np.asarray(seconds + period * turns)


def seconds_of(cells: Sequence[str], where: Callable[[int], str]) -> Array:
    """Unix times, or seconds since midnight where there is no date. No zone means UTC.

    Where day and month could be either way round, the reading that spans less time is taken.
    """
    if all(watch := [_STOPWATCH.fullmatch(cell) for cell in cells]):
        shown = [60 * int(each[1]) + float(each[2].replace(",", ".")) for each in watch if each]
        return unwrapped(np.array(shown), 3600)
    readings, failures, digits = [], [], list(map(_in_digits, cells))
    for day_first in (True, False):
        seconds: list[float] = []
        try:
            seconds.extend(_seconds(cell, day_first) for cell in digits)
            readings.append(np.array(seconds))
        except ValueError:
            failures.append(len(seconds))
    if not readings:
        row = max(failures)
        raise InputError(
            f"{where(row)}: {cells[row][:40]!r} is not a time; write seconds, or a date such as "
            "2026-06-01T09:00:00Z"
        )
    best = min(readings, key=lambda reading: float(np.ptp(reading)))
    return best if re.match(_DATE, digits[0]) else unwrapped(best, DAY)


def _in_digits(cell: str) -> str:
    """`5 Mar 2024 10:00` as `2024-3-5 10:00`. Anything else is left as it is."""
    if re.search("[A-Za-z]{3}", cell[:80]):
        for pattern in _NAMED:
            if parts := pattern.fullmatch(cell):
                year = parts["year"] if len(parts["year"]) == 4 else f"20{parts['year']}"
                month = _MONTHS.index(parts["month"].casefold()) + 1
                return f"{year}-{month}-{parts['day']}{parts['rest']}"
    return cell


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
