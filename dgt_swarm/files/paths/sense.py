"""Whether a path, as it was read, is one that a robot could have taken."""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from dgt_swarm.arrays import Array
from dgt_swarm.errors import InputError
from dgt_swarm.files.paths.axes import as_fix
from dgt_swarm.files.paths.fixes import FAR
from dgt_swarm.files.paths.log import Log
from dgt_swarm.files.paths.stated import METRES, SECONDS, either

_LARGEST = 1e8
"""Past this, paths laid end to end on one time axis lose their fractions of a second."""
_SHORTEST = 1e-4
"""Seconds from row to row."""
_FASTEST, _SLOWEST = 60.0, 5e-3
"""Metres a second, over a whole path."""
_LEAP_METRES, _LEAP_SPEED, _LEAP_TIMES = 1.0, 10.0, 8.0
"""A leap is this long, this fast, and this many times as fast as the steps around it."""
_AROUND = 5
"""Steps on each side."""


def check_sense(log: Log, times: Array, places: Array) -> None:
    """Refuse what cannot be used, and warn of the first thing that is hard to believe."""
    _refuse_unusable(log, times, places)
    if not log.plan.in_degrees and "length" not in log.stated.units:
        _check_distance(log, places)
    if len(times) > 1 and not _too_short(log, times):
        _check_motion(log, times, places)


def _refuse_unusable(log: Log, times: Array, places: Array) -> None:
    table = log.table
    for values, quantity in ((times - times[0], "time"), (np.abs(places).max(axis=1), "length")):
        if (large := ~(np.abs(values) <= _LARGEST)).any():
            raise InputError(
                f"{table.where(int(large.argmax()))}: a value is too large for seconds and metres; "
                f"correct it, or state its unit in motion.path_units.{quantity}"
            )
    if (back := np.diff(times) < 0).any():
        row, at = int(back.argmax()) + 1, log.plan.time or log.plan.find("frame")[0]
        cells = table.text(at)
        header = ", or add a header if this column is not the time" if log.plan.guessed else ""
        raise InputError(
            f"{table.where(row, at)}: time goes back from {cells[row - 1]} to {cells[row]}; sort "
            f"the rows by time{header}"
        )


def _check_distance(log: Log, places: Array) -> None:
    if (nearest := np.hypot(*places.T).min()) > FAR:
        log.warn(
            0,
            f"is {nearest / 1000:,.0f} km from x = y = 0, so it may be in UTM or in smaller "
            f"units; if that is meant, set {log.stated.with_units(length=log.units['length'])}",
        )


def _too_short(log: Log, times: Array) -> bool:
    duration, last = times[-1] - times[0], log.table.lines[-1]
    if duration >= _SHORTEST * (len(times) - 1):
        return False
    cause = "a spreadsheet may have rounded the times, so export them again"
    if duration and (unit := log.units.get("time")) in SECONDS:
        step = duration / (len(times) - 1) / SECONDS[unit]
        units = [other for other, seconds in SECONDS.items() if 1e-3 <= step * seconds <= 600]
        hints = [log.stated.with_units(time=other) for other in units]
        cause = f"time may not be in {unit}; set {either(hints or ['motion.path_units.time'])}"
    log.warn(0, f"from here to line {last} the path lasts only {duration:.2g} s; {cause}")
    return True


def _check_motion(log: Log, times: Array, places: Array) -> None:
    gaps = np.diff(times)
    lengths = np.hypot(*np.diff(places, axis=0).T)
    if not len(moves := np.flatnonzero(lengths)):
        return
    # A logger may repeat a time, or repeat a place until its next fix, for up to a second or so.
    waited = np.minimum(np.diff(times[moves + 1], prepend=times[0]), 1.0)
    seconds = np.maximum(np.maximum(gaps[moves], waited), np.median(gaps[gaps > 0]))
    speeds = lengths[moves] / seconds
    around = sliding_window_view(np.pad(speeds, _AROUND, "symmetric"), 2 * _AROUND + 1)
    usual = np.partition(around, _AROUND - 2, axis=1)[:, _AROUND - 2]
    if len(moves) <= 2 and len(gaps) > 2 * len(moves):
        usual[:] = 0.0  # It stands still but for these.
    fast = speeds > np.maximum(_LEAP_SPEED, _LEAP_TIMES * usual)
    leaps = moves[fast & (lengths[moves] > _LEAP_METRES)]
    speed = (lengths.sum() - lengths[leaps].sum()) / gaps.sum()
    if speed > _FASTEST and "length" not in log.stated.units:
        log.warn(int(moves[0]) + 1, f"the robot moves at {speed:,.0f} m/s; {_why_fast(log, speed)}")
    elif len(leaps):
        _warn_of_leap(log, int(leaps[0]) + 1, len(leaps), times, places)
    elif speed < _SLOWEST:
        _check_crawl(log, speed, places)


def _why_fast(log: Log, speed: float) -> str:
    hints = []
    if unit := log.units.get("length"):
        smaller = [other for other in ("mm", "cm") if METRES[other] < METRES[unit]]
        hints += [log.stated.with_units(length=other) for other in [*smaller, unit]]
    if log.units.get("time") == "s" and speed / SECONDS["days"] > _SLOWEST:
        hints.append(log.stated.with_units(time="days"))
    return f"a unit may be wrong. Set {either(hints)}" if hints else "check the file's times"


def _warn_of_leap(log: Log, row: int, count: int, times: Array, places: Array) -> None:
    away = np.hypot(*(places[row : row + _AROUND] - places[row - 1]).T)
    cause = "its estimator may have been reset, or a fix lost. Cut the file there"
    if away.min() < away[0] / 4:
        cause = "it soon comes back, so this is probably a stray fix. Put # before such lines"
    others = f", the first of {count:,} leaps" if count > 1 else ""
    seconds = times[row] - times[row - 1]
    log.warn(row, f"the robot leaps {away[0]:,.1f} m in {seconds:.3g} s{others}; {cause}")


def _check_crawl(log: Log, speed: float, places: Array) -> None:
    plan, extent = log.plan, np.ptp(places, axis=0).max()
    assumed = plan.time and log.units.get("time") == "s" and not log.unit("time", plan.time)
    if not plan.in_degrees and speed < 1e-3 and extent < 1 < np.abs(places).max() <= 180:
        # As metres, a path in degrees is a crawl that stays far from the origin.
        if not log.unit("length", plan.place["x"]):
            doubt = f"hardly moves, as if it held latitude and longitude. {as_fix(log)}"
            if plan.guessed:
                raise InputError(f"{log.table.path}: {doubt}")
            log.warn(0, doubt)
    elif extent > 0.5 and assumed and not log.warnings:
        hints = either(log.stated.with_units(time=unit) for unit in ("ms", "s"))
        log.warn(0, f"the robot moves at only {speed:.1g} m/s; state the unit, as {hints}")
