"""From a file's own frame to ours: which axis is up, the place on the ground, and the heading."""

from __future__ import annotations

import math
import re

import numpy as np

from dgt_swarm.arrays import Array
from dgt_swarm.errors import InputError
from dgt_swarm.files.gaps import gaps_in
from dgt_swarm.files.paths.columns import COURSES
from dgt_swarm.files.paths.log import Log
from dgt_swarm.files.paths.stated import GROUNDS, METRES, RADIANS, either

_FLAT = 0.1
"""An axis along which a robot moves less than this share of another looks like the height."""
_MOVED = 0.1
"""Metres. Less than this shows nothing."""
_TURNED = 0.35
"""Radians, likewise."""


def turns_of(log: Log) -> Array | None:
    """Each row's rotation as a matrix, with NaN where it has none; None if the file has none."""
    table, rotation = log.table, log.plan.rotation
    if rotation is None or rotation.form == "angle":
        return None
    # SciPy takes long to load, and most runs read no rotation.
    from scipy.spatial.transform import Rotation

    values = _gappy(log, rotation.at)
    turns = np.full((len(table), 3, 3), np.nan)
    sizes = np.linalg.norm(values, axis=1)
    if rotation.form == "vector":
        unit = log.unit("heading", rotation.at[0]) or "rad"
        if (known := np.isfinite(sizes)).any():  # Older SciPy refuses an empty list.
            turns[known] = Rotation.from_rotvec(values[known] * RADIANS[unit]).as_matrix()
        return turns
    odd = np.abs(sizes - (1 if rotation.form == "quaternion" else math.sqrt(3))) > 0.1
    if odd.any() and log.plan.guessed:
        form = log.plan.form
        raise InputError(
            f"{table.where(int(odd.argmax()))}: its {len(table.used())} columns are not "
            f"{form.name} ({form.header}); add a header, or give time, x and y in "
            "motion.path_columns"
        )
    if rotation.form == "matrix":
        turns[~odd] = values[~odd].reshape(-1, 3, 3)
    elif (known := (sizes > 1e-9) & (sizes < math.inf)).any():
        turns[known] = Rotation.from_quat(values[known]).as_matrix()
    return turns


def ground_of(log: Log, turns: Array | None) -> tuple[Array, str]:
    """Each row's x and y in metres, and the file's axis that points up."""
    table, place = log.table, log.plan.place
    if "length" not in log.stated.units and log.plan.name(place["x"]).unit == "deg":
        raise InputError(f"{table.path}: gives {table.name(place['x'])} as an angle. {as_fix(log)}")
    log.units["length"] = unit = log.unit("length", place["x"]) or "m"
    up = log.stated.up or _likely_up(log, turns, unit)
    columns, signs = [], []
    for axis in GROUNDS[up]:
        if axis[-1] not in place:
            raise InputError(
                f"{table.path}: has no column 'z', which is on the ground if {up} is up; name it "
                "in motion.path_columns.z, or check motion.path_up"
            )
        columns.append(place[axis[-1]])
        signs.append(axis[:-1])
    scales = [METRES[log.unit("length", at) or unit] for at in columns]
    named = " and ".join(sign + table.name(at) for sign, at in zip(signs, columns, strict=True))
    plain = up == "z" and len(log.plan.up) < 2
    log.read.append(f"x and y from {named} in {unit}" + ("" if plain else f" with {up} up"))
    return table.numbers(*columns) * scales * [-1 if sign else 1 for sign in signs] + 0.0, up


def as_fix(log: Log) -> str:
    """What to do about an x and y that may be degrees."""
    x, y = log.plan.place["x"], log.plan.place["y"]
    return (
        f"If it is in degrees, set {log.stated.with_columns(latitude=x, longitude=y)}, or the "
        f"other way round, and motion.origin. If not, set {log.stated.with_units(length='m')}"
    )


def headings_of(log: Log, turns: Array | None, up: str) -> Array:
    """Radians anticlockwise from our x, with NaN where a row has none."""
    rotation = log.plan.rotation
    if rotation is None:
        return np.full(len(log.table), np.nan)
    if turns is None:
        return _angles(log, rotation.at[0], up)
    # A camera looks along its z, and any other body along its x.
    forward = turns[:, :, 2 if up == "-y" else 0]
    east, north = (
        forward[:, "xyz".index(axis[-1])] * (-1 if axis[0] == "-" else 1) for axis in GROUNDS[up]
    )
    kind = "quaternion" if rotation.form == "quaternion" else f"rotation {rotation.form}"
    log.read.append(f"heading from the {kind} in columns {min(rotation.at)}-{max(rotation.at)}")
    return np.asarray(np.arctan2(north, east))


def _angles(log: Log, at: int, up: str) -> Array:
    values, name = _gappy(log, [at])[:, 0], log.plan.name(at).words
    known = values[np.isfinite(values)]
    unit = log.unit("heading", at)
    # A heading may wind on past a full turn, but does not start or step so far.
    large = np.abs(np.diff(known, prepend=0.0)) > 2 * math.pi + 0.1
    if log.plan.in_degrees and "heading" not in log.stated.units:
        course = re.fullmatch(f"(.* )?({COURSES})", name)
        if course or (name.endswith("heading") and (unit or (np.abs(known) > 6.4).any())):
            unit = "compass_rad" if unit.endswith("rad") else "compass"
    if not unit and large.any():
        hints = either(log.stated.with_units(heading=unit) for unit in ("deg", "compass", "rad"))
        log.warn(
            int(np.flatnonzero(np.isfinite(values))[large.argmax()]),
            f"the heading {known[large.argmax()]:g} is taken as radians; set {hints}",
        )
    unit = unit or "rad"
    log.read.append(f"heading from {log.table.name(at)} in {unit}")
    # A turn about an axis that points down is clockwise, and starts from our y.
    clockwise = unit.startswith("compass") or up.startswith("-")
    return math.pi / 2 - values * RADIANS[unit] if clockwise else values * RADIANS[unit]


def _gappy(log: Log, columns: tuple[int, ...] | list[int]) -> Array:
    """Numbers, with NaN in the rows that lack one. A logger has no bearing while it stands."""
    gaps = np.logical_or.reduce([gaps_in(log.table, at) for at in columns])
    values = np.full((len(gaps), len(columns)), np.nan)
    values[~gaps] = log.table.without(gaps, "").numbers(*columns)
    return values


def _likely_up(log: Log, turns: Array | None, unit: str) -> str:
    """The usual axis, unless the way that the robot moves and turns says that it is not."""
    plan, path = log.plan, log.table.path
    if len(plan.up) == 1 or "z" not in plan.place:
        return plan.up[0] if plan.up else "z"
    usual, other = plan.up or ("z", "y")
    ours, theirs = usual[-1], other[-1]
    extent = dict(zip("xyz", _extents(log) * METRES[unit], strict=True))
    signs = {_turning_axis(turns)}
    if extent[ours] < _FLAT * extent[theirs] and extent[theirs] > _MOVED:
        signs.add(ours)
    # A climb is flat along the other axis too, so the robot must have covered ground.
    flat = extent[theirs] < _FLAT * min(extent[ours], extent["x"]) and extent[ours] > _MOVED
    hints = either(f"motion.path_up: {up}" for up in plan.up or ("y", "-y", "z"))
    if not plan.up:
        if (flat and extent["z"] > _FLAT * extent["x"]) or theirs in signs:
            log.warn(0, f"z is taken as up, but the robot moves as if y were; set {hints}")
    elif flat and signs == {theirs}:
        return other
    elif flat and ours not in signs:
        raise InputError(
            f"{path}: does not say which axis is up, and hardly moves along {theirs}; set {hints}"
        )
    elif flat or theirs in signs or ours not in signs:
        log.warn(0, f"does not say which axis is up, and {usual} is taken; set {hints}")
    return usual


def _extents(log: Log) -> Array:
    """How far the path reaches along x, y and z. A height that cannot be read reaches nowhere."""
    try:
        values = _gappy(log, [log.plan.place[axis] for axis in "xyz"])
    except InputError:
        return np.zeros(3)
    values = values[np.isfinite(values[:, 0])]
    return np.asarray(np.ptp(values, axis=0)) if len(values) else np.zeros(3)


def _turning_axis(turns: Array | None) -> str:
    """`y` or `z`, if the body plainly turns about that one and not the other."""
    if turns is None or not len(turns := turns[np.isfinite(turns[:, 0, 0])]):
        return ""
    y, z = (np.arccos(turns[:, at, at].clip(-1, 1)).mean() for at in (1, 2))
    if max(y, z) < _TURNED or max(y, z) < 3 * min(y, z):
        return ""
    return "y" if y < z else "z"
