"""A path's latitudes and longitudes, and the rows in which a receiver says that it has none."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dgt_swarm.arrays import Array, Mask
from dgt_swarm.errors import InputError
from dgt_swarm.files.cells import Label, folded
from dgt_swarm.files.gaps import gaps_in
from dgt_swarm.files.geodesy import east_north, metres_apart
from dgt_swarm.files.paths.formats import NO_FIX
from dgt_swarm.files.paths.log import Log
from dgt_swarm.files.paths.stated import UNITS, either
from dgt_swarm.files.remarks import pasteable

FAR = 100e3
"""Metres from the origin, past which a path is more likely misread than really there."""

_ROS_NO_FIX = -1.0
_RECEIVERS: dict[str, frozenset[Label]] = {
    r"(gps |gnss )?(fix( (type|mode|quality|status))?|valid|qual(ity)?)": NO_FIX,
    r"((.* )?status |gps |gnss )?status": frozenset({_ROS_NO_FIX, "v", "no fix"}),
}
"""By column, the values with which any receiver says that it has no fix."""
_SIDES = {"latitude": ("n", "s"), "longitude": ("e", "w")}


def without_fix(log: Log) -> Mask:
    """The rows that the file itself marks as having no valid position."""
    table, plan = log.table, log.plan
    rules = dict(plan.form.lost)
    lost = np.zeros(len(table), bool)
    if plan.in_degrees:
        rules = _RECEIVERS | rules
        lost = gaps_in(table, plan.place["latitude"], {0.0})
        lost &= gaps_in(table, plan.place["longitude"], {0.0})
    for at, marks in {at: marks for name, marks in rules.items() for at in plan.find(name)}.items():
        # In ROS, -1 is no fix and 0 is a fix.
        below_zero = gaps_in(table, at, {_ROS_NO_FIX})
        marked = below_zero if below_zero.any() else gaps_in(table, at, marks)
        if marked.all():
            log.warn(
                0,
                f"{table.name(at)} says that no row has a valid position, but all are read; if "
                "that column means something else, rename it",
            )
        else:
            lost |= marked
    return lost


def places_of(log: Log) -> Array:
    """Metres east and north of the origin."""
    table, origin = log.table, log.stated.origin
    columns = [log.plan.place[role] for role in _SIDES]
    written = np.column_stack([_signed(log, role) for role in _SIDES])
    unit = log.unit("coordinates", columns[0]) or "deg"
    places = _degrees(written, unit)
    if (wrong := _impossible(places)).any():
        fix = _other_units(log, written) or "decimal degrees, as in 47.3769"
        raise InputError(
            f"{table.where(int(wrong.argmax()))}: is not a latitude and longitude in {unit}; give "
            f"{fix}"
        )
    if origin is None:
        raise InputError(
            f"{table.path}: is in degrees, so it needs the place of x = y = 0; set "
            f"{_origin_at(places[0])}"
        )
    if (apart := metres_apart(places, origin).min()) > FAR:
        log.warn(0, f"is {apart / 1000:,.0f} km from the origin; {_why_far(log, written, places)}")
    log.read.append(f"degrees from {table.name(columns[0])} and {table.name(columns[1])} in {unit}")
    return np.array([east_north(north, east, origin) for north, east in places.tolist()])


def _signed(log: Log, role: str) -> Array:
    """A coordinate, whose hemisphere may be a letter in its cell or in a column of its own."""
    table, at, (ahead, behind) = log.table, log.plan.place[role], _SIDES[role]
    lettered = re.compile(
        rf"^[ \t]*[{ahead}{behind}](?=[ \d])|(?<=[\d \u00b0])[{ahead}{behind}][ \t]*$", re.I | re.M
    )
    cells = list(table.cells)
    cells[at - 1] = lettered.sub("", cells[at - 1]).replace("\u00b0", "")
    values = replace(table, cells=tuple(cells)).numbers(at)[:, 0]
    sides = ["".join(lettered.findall(cell)).strip().lower() for cell in table.text(at)]
    words = {
        ahead,
        behind,
        *(w for w in ("north", "south", "east", "west") if w[0] in ahead + behind),
    }
    for other in range(1, table.width + 1):
        first = folded(table.cells[other - 1].lstrip()[:20].partition("\n")[0])
        if first in words and _names_side(table.name(other), other == at + 1, ahead + behind):
            sides = [cell[:1].lower() for cell in table.text(other, empty=True)]
            break
    return np.where(np.array(sides) == behind, -np.abs(values), values)


def _names_side(name: str, next_to_it: bool, letters: str) -> bool:
    pattern = rf"{letters[0]}.?{letters[1]}\b.*|.*(lat|lon|hemi).*"
    return next_to_it or re.fullmatch(pattern, folded(name)) is not None


def _degrees(written: Array, unit: str) -> Array:
    if unit == "ddmm":
        minutes = np.fmod(written, 100)
        return np.where(np.abs(minutes) < 60, (written - minutes) / 100 + minutes / 60, np.inf)
    return written / {"deg": 1.0, "degE7": 1e7, "degE6": 1e6}[unit]


def _impossible(places: Array) -> Mask:
    return np.asarray((np.abs(places) > (90, 360)).any(axis=1))


def _is_near(places: Array, origin: Sequence[float] | None) -> bool:
    if _impossible(places).any():
        return False
    return origin is None or bool(metres_apart(places, origin).min() <= FAR)


def _other_units(log: Log, written: Array) -> str:
    """Hints for the units in which the path would lie near the origin."""
    units = [u for u in UNITS["coordinates"] if _is_near(_degrees(written, u), log.stated.origin)]
    hints = [log.stated.with_units(coordinates=unit) for unit in units]
    return f"its unit, as {either(hints)}" if hints else ""


def _why_far(log: Log, written: Array, places: Array) -> str:
    origin, place = log.stated.origin, log.plan.place
    if units := _other_units(log, written):
        return f"give {units}"
    if _is_near(places[:, ::-1], origin):
        swapped = log.stated.with_columns(latitude=place["longitude"], longitude=place["latitude"])
        return f"latitude and longitude seem swapped. Set {swapped}, or {_origin_at(places[0])}"
    if any(_is_near(places * signs, origin) for signs in ((1, -1), (-1, 1), (-1, -1))):
        return (
            f"a sign seems lost. Write south and west as negative, or set {_origin_at(places[0])}"
        )
    return f"the origin seems to be elsewhere. Set {_origin_at(places[0])}"


def _origin_at(place: Array) -> str:
    longitude = place[1] if abs(place[1]) <= 180 else (place[1] + 180) % 360 - 180
    return f"motion.origin: [{pasteable(place[0])}, {pasteable(longitude)}]"
