"""Which column of a path file is which, and in what unit, as the usual tools name them."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from dgt_swarm.errors import InputError
from dgt_swarm.files.cells import canonical, folded
from dgt_swarm.files.tables import Column, Table

KNOWN = ("time", "x", "y", "heading", "frame", "timestamp", "latitude", "lat")
"""Names that show which line is the header."""
QUATERNION = ("qx", "qy", "qz", "qw")


def _axis(axis: str, *others: str) -> tuple[str, ...]:
    place = r"(.* )?(pos|position|translation|pose|p|p rs r)"
    return axis, "|".join([f"[tp]{axis}|{axis} pos(ition)?|{place} ?{axis}", *others])


# Names are matched as words without their unit. The first pattern that fits any column decides.
_PATTERNS = {
    "time": ("time", "t|time ?stamp|stamp|sec(ond)?s?|date ?time|utc", ".* (stamp|time)( secs?)?"),
    "x": _axis("x", "east(ing)?"),
    "y": _axis("y", "north(ing)?"),
    "latitude": ("lat(itude)?", ".* lat(itude)?"),
    "longitude": ("lon(g|gitude)?|lng", ".* lon(gitude)?"),
    "heading": ("heading", "theta|yaw|psi", "bearing|course", ".* (heading|theta|yaw)"),
    **{q: (f"(.* )?(q|q rs|quat|quaternion|orientation|rotation) ?{q[1]}",) for q in QUATERNION},
}
_SPELLINGS = {
    "s": "s|secs?|seconds?",
    "ms": "ms|msecs?|millis|milliseconds?",
    "us": "us|\u03bcs|usecs?|micros|microseconds?",
    "ns": "ns|nanoseconds?",
    "m": "m|met(er|re)s?",
    "cm": "cm|centimet(er|re)s?",
    "mm": "mm|millimet(er|re)s?",
    "rad": "rad|radians?",
    "deg": "deg|degrees?|\u00b0",
}


@dataclass
class Plan:
    """Where each role is, counted from 1, and the unit that the file gives for a column."""

    at: dict[str, int] = field(default_factory=dict)
    units: dict[int, str] = field(default_factory=dict)
    rate: float | None = None
    """Frames a second, where the time is a frame's number."""
    y_up: bool = False
    """Whether the ground is the file's x and -z."""
    nanoseconds: int | None = None
    """The column that completes a ROS stamp's whole seconds."""
    date: int | None = None
    named: bool = True


def plan_of(table: Table, chosen: Mapping[str, Column]) -> Plan:
    """The file's own layout, with the user's `chosen` columns in place of any guess."""
    plan, words = Plan(), []
    for at, name in enumerate(table.names or (), 1):
        below = table.units[at - 1].strip("[]()") if at <= len(table.units) else ""
        stem, unit = _stem(name)
        words.append(stem)
        if unit := unit or _unit(below) or below:
            plan.units[at] = unit
    given = {role: table.position(column) for role, column in chosen.items()}
    if "sub frame" in words:
        _vicon(table, words, plan, given)
    elif words[:2] == ["frame", "time"] and table.above and "Position" in table.above[-1]:
        _motive(table, words, plan, given)
    elif not _by_name(table, words, plan, given) and "time" not in given:
        _by_place(table, plan, given)
    plan.at |= given
    for role in ("x", "y") if "latitude" in given else ("latitude", "longitude"):
        if "latitude" in given or {"x", "y"} <= plan.at.keys():
            plan.at.pop(role, None)
    pair = ("latitude", "longitude") if {"latitude", "longitude"} & plan.at.keys() else ("x", "y")
    for role in ("time", *pair):
        if role not in plan.at:
            listed = f"its columns are {', '.join(table.names[:30])}. " if table.names else ""
            raise InputError(
                f"{table.path}: has no column '{role}'; {listed}Say which it is, as in "
                f"motion.path_columns: {{{role}: {table.width}}}"
            )
    return plan


def _stem(name: str) -> tuple[str, str]:
    """A name as plain words, and its unit: `pos_x [mm]` gives "pos x" and "mm"."""
    if bracket := re.fullmatch(r"(.*?)[\[(](.*)[\])]", name := folded(name)):
        name = bracket[1]
    words = re.findall(r"[^\W_]+", name)
    if bracket:
        return " ".join(words), _unit(bracket[2]) or bracket[2]
    if len(words) > 1 and words[-2] != "stamp" and (unit := _unit(words[-1])):
        return " ".join(words[:-1]), unit
    return " ".join(words), ""


def _unit(word: str) -> str:
    return next((unit for unit, ways in _SPELLINGS.items() if re.fullmatch(ways, folded(word))), "")


def _by_name(table: Table, words: list[str], plan: Plan, given: Mapping[str, int]) -> bool:
    for role, patterns in _PATTERNS.items():
        for pattern in patterns if role not in given else ():
            found = [at for at, word in enumerate(words, 1) if re.fullmatch(pattern, word)]
            if role in ("x", "y"):
                _only(table, role, found)
            if found:
                plan.at[role] = found[0]
                break
    if (time := given.get("time", plan.at.get("time"))) and time <= len(words):
        stem = re.sub("secs?$", "", words[time - 1])
        rest = (at for at, w in enumerate(words, 1) if re.fullmatch(f"{stem}n(ano)?secs?", w))
        plan.nanoseconds = next(rest, None)
        plan.date = words.index("date") + 1 if "date" in words else None
        if "field header stamp" in words and words[time - 1] in ("time", "field header stamp"):
            plan.units[time] = "ns"  # rostopic, whose simulated clock may start from zero.
    if (heading := plan.at.get("heading")) and words[heading - 1] in ("bearing", "course"):
        if "latitude" in plan.at:
            plan.units[heading] = "compass"
        else:
            del plan.at["heading"]  # Beside x and y, it is more likely the way to a landmark.
    return bool(plan.at)


def _only(table: Table, role: str, found: list[int]) -> None:
    if len(found) > 1:
        raise InputError(
            f"{table.path}: columns {found[0]} and {found[1]} could both be {role}; choose in "
            f"motion.path_columns, as in {{x: {found[0]}, y: {found[0] + 1}}}"
        )


def _by_place(table: Table, plan: Plan, given: Mapping[str, int]) -> None:
    used = table.used()
    if table.names is None and len(used) not in (3, 4, 8):
        raise InputError(
            f"{table.path}: has {len(used)} columns and no header; give time, x, y and perhaps "
            "heading, add a header that names them, or set motion.path_columns"
        )
    # Above eight columns, any comment of eight words passes for a header.
    if len(used) == 8:
        # TUM has seconds and w last; EuRoC has nanoseconds and w first.
        euroc = re.match(r"\s*\d{19}", table.cells[used[0] - 1]) is not None
        turn = used[5:] + used[4:5] if euroc else used[4:]
        plan.at = dict(zip(("time", "x", "y", *QUATERNION), used[:3] + turn, strict=True))
    elif table.names is None:
        plan.at = dict(zip(("time", "x", "y", "heading"), used, strict=False))
    plan.named = "x" in given


def _vicon(table: Table, words: list[str], plan: Plan, given: Mapping[str, int]) -> None:
    """Tracker's export: the rate on a line by itself, then RX to TZ for each object."""
    lone = [canonical(row[0]) for row in table.above if row and not any(row[1:])]
    rates = [rate for rate in lone if not isinstance(rate, str) and rate > 0]
    if rates and "frame" in words and "time" not in given:
        plan.at["time"], plan.rate = words.index("frame") + 1, rates[0]
    starts = [at for at, word in enumerate(words, 1) if word in ("tx", "x")]
    if "x" not in given:
        _only(table, "x", starts)
    if (x := given.get("x", starts[0] if starts else 0)) in starts:
        plan.at |= {"x": x, "y": x + 1}
        if words[x - 2] == "rw":
            plan.at |= dict(zip(QUATERNION, range(x - 4, x), strict=True))
        elif words[x - 2] == "rz":
            plan.at["heading"] = x - 1


def _motive(table: Table, words: list[str], plan: Plan, given: Mapping[str, int]) -> None:
    """OptiTrack's export: a line above the header tells a Rotation's X from a Position's."""
    kinds, settings = ["", *table.above[-1]], table.above[0]
    starts = [
        at for at, word in enumerate(words, 1) if word == "x" and kinds[at:][:1] == ["Position"]
    ]
    bodies = [at for at in starts if kinds[at - 1] == "Rotation"] or starts
    plan.at["time"] = 2
    if "x" not in given and len(bodies) > 1:
        raise InputError(
            f"{table.path}: holds {len(bodies)} bodies or markers; choose one by the column of "
            f"its position's X, as in motion.path_columns: {{x: {bodies[0]}}}"
        )
    if (x := given.get("x", bodies[0] if bodies else 0)) in starts:
        plan.y_up = given.get("y") != x + 1
        plan.at |= {"x": x, "y": x + 1 + plan.y_up}
        if words[x - 2] == "w":
            plan.at |= dict(zip(QUATERNION, range(x - 4, x), strict=True))
        if "Length Units" in settings[:-1]:
            unit = settings[settings.index("Length Units") + 1]
            plan.units |= dict.fromkeys(range(x, x + 3), _unit(unit) or unit)
