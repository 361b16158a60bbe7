"""A path's times, in seconds."""

from __future__ import annotations

import re

import numpy as np

from dgt_swarm.arrays import Array, Indices
from dgt_swarm.errors import InputError
from dgt_swarm.files.paths.log import Log
from dgt_swarm.files.paths.stated import SECONDS, either
from dgt_swarm.files.times import DAY, is_date, is_moment, seconds_of, unwrapped

_SPREADSHEET_1970 = 25569
_UNIX_SIZES = {"ns": 1e18, "us": 1e15, "ms": 1e12}
"""Unix times of this century differ a thousandfold from one unit to the next."""


def times_of(log: Log, counts: Indices) -> Array:
    """`counts` says where each row came, before any was skipped."""
    table, plan, at = log.table, log.plan, log.plan.time
    if at is None:
        return _by_rate(log, counts)
    cells = table.text(at)
    if is_moment(cells[0]):
        dates = [table.text(date, empty=True) for date in plan.find("(utc |gps )?date|utc d")]
        dates = [date for date in dates if is_date(date[0]) and is_moment(f"{date[0]} {cells[0]}")]
        if dates:
            cells = [" ".join(pair) for pair in zip(dates[0], cells, strict=True)]
        log.read.append(f"time from {table.name(at)}")
        return seconds_of(cells, lambda row: table.where(row, at))
    values: Array = table.numbers(at)[:, 0]
    # A ROS stamp is whole seconds, and nanoseconds in a column of the same name.
    stem = re.escape(re.sub(" ?secs?$", "", plan.name(at).words))
    for other in plan.find(f"{stem} ?n(ano)?secs?") if not (values % 1).any() else ():
        if (rest := table.numbers(other)[:, 0]).max() < 1e9 and other != at:
            log.read.append(f"time from {table.name(at)} and {table.name(other)}")
            return np.asarray(values + 1e-9 * rest)
    log.units["time"] = unit = log.unit("time", at) or _likely_unit(log, values)
    log.read.append(f"time from {table.name(at)} in {unit}")
    if unit == "hhmmss":
        return _clock_seconds(values)
    return (values - _SPREADSHEET_1970) * DAY if unit == "days" else values * SECONDS[unit]


def _by_rate(log: Log, counts: Indices) -> Array:
    table, plan = log.table, log.plan
    rate = log.stated.rate or plan.above.rate or plan.form.rate
    if not rate:
        listed = f"its columns are {', '.join(table.names[:30])}. " if table.names else ""
        raise InputError(
            f"{table.path}: has no column 'time'; {listed}Name it in motion.path_columns.time, or "
            "say how many rows there are in a second, as in motion.path_rate: 10"
        )
    frames = plan.find("frame")
    assumed = "" if log.stated.rate or plan.above.rate else " (motion.path_rate sets another)"
    log.read.append(f"{rate:g} {'frames' if frames else 'rows'} a second{assumed}")
    return np.asarray((table.numbers(frames[0])[:, 0] if frames else counts) / rate)


def _likely_unit(log: Log, values: Array) -> str:
    for unit, size in _UNIX_SIZES.items():
        if size / 2 < values[0] < 5 * size:
            return unit
    steps = np.diff(values)
    if not (steps > 0).any():
        return "s"
    step = float(np.median(steps[steps > 0]))
    # A spreadsheet counts days from 1900. As seconds, these would be over 5,000 rows a second.
    if 20_000 < values[0] < 80_000 and step < 2e-4:
        return "days"
    if _is_clock(values):
        return "hhmmss"
    unix = 5e8 < values[0] < 5e9 and step <= 3600
    if step >= (10 if len(values) > 4 else 1000) and not unix:
        units = [unit for unit in ("ms", "us", "ns") if 5e-4 < step * SECONDS[unit] <= 60]
        hints = either(log.stated.with_units(time=unit) for unit in [*units, "s"])
        doubt = f"rows are {step:g} apart in time"
        if step > DAY and len(values) > 4:
            raise InputError(f"{log.table.where(1)}: {doubt}, in no clear unit; set {hints}")
        log.warn(1, f"{doubt}, which is taken as seconds; state the unit, as {hints}")
    return "s"


def _is_clock(values: Array) -> bool:
    """Whether these are times of day such as 235959, which step by 41 into each new minute."""
    valid = (values >= 0) & (values < 240_000) & (values % 10_000 < 6000) & (values % 100 < 60)
    if not valid.all() or len(values) < 4:
        return False
    steps, turns = np.diff(_clock_seconds(values)), np.diff(values // 100) != 0
    if turns.all() or not turns.any():
        return False
    return bool(0 < np.median(steps[turns]) <= 2 * steps[~turns].mean() < 40)


def _clock_seconds(values: Array) -> Array:
    return unwrapped(values // 10_000 * 3600 + values // 100 % 100 * 60 + values % 100, DAY)
