"""Which columns of a path file hold its time, its position, and that position's rotation."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from dgt_swarm.errors import InputError
from dgt_swarm.files.gaps import gaps_in
from dgt_swarm.files.paths import formats
from dgt_swarm.files.paths.formats import Format, Preamble
from dgt_swarm.files.paths.names import Name, Vector, names_of, owner_of, vectors_of
from dgt_swarm.files.paths.stated import GROUNDS, QUATERNION, Stated, either
from dgt_swarm.files.tables import Table

KNOWN = ("time", "x", "y", "heading", "frame", "timestamp", "latitude", "lat")
"""Names that show which line is the header."""
COURSES = "bearing|course|cog"

_OWNED_TIME = ".* (stamp|time)( secs?)?"
# Each lists patterns for a name's words, the likeliest first.
_TIMES = (
    "time",
    "t|time ?stamp|stamp|sec(ond)?s?|date ?time|utc",
    _OWNED_TIME,
    "utc t|date",
)
_ANGLES = ("heading", "theta|yaw|psi", COURSES)
_POSITION = r"|t|(.* )?(pos|position|translation|pose|p|p rs r)"
_ROTATION = r"(.* )?([qr]|q rs|quat|quaternion|orientation|rotation)"
_MATRIX = [f"r{row}{column}" for row in "123" for column in "123"]


class Rotation(NamedTuple):
    form: str
    """`quaternion` (x, y, z, w), `vector`, `matrix` (by rows) or `angle`."""
    at: tuple[int, ...]
    owner: str = ""


@dataclass
class Plan:
    """Columns are counted from 1."""

    form: Format
    above: Preamble
    names: list[Name]
    guessed: bool
    """Whether only the number of columns says what they hold."""
    time: int | None = None
    place: dict[str, int] = field(default_factory=dict)
    """The columns of `x`, `y` and perhaps `z`, or of `latitude` and `longitude`."""
    up: tuple[str, ...] = ()
    rotation: Rotation | None = None
    doubts: list[str] = field(default_factory=list)

    @property
    def in_degrees(self) -> bool:
        return "latitude" in self.place

    def name(self, at: int) -> Name:
        return next((name for name in self.names if name.at == at), Name(at, ""))

    def find(self, pattern: str) -> list[int]:
        return [name.at for name in self.names if re.fullmatch(pattern, name.words)]


def plan_of(table: Table, stated: Stated) -> Plan:
    """The file's own layout, with the columns that the user `stated` in place of any guess."""
    return _Planner(table, stated).plan


class _Planner:
    def __init__(self, table: Table, stated: Stated) -> None:
        self._table, self._stated = table, stated
        self._given = {role: table.position(column) for role, column in stated.columns.items()}
        self.plan = plan = self._named()
        self._vectors = vectors_of(plan.names)
        plan.time = self._given.get("time") or self._time()
        if self._given.keys() & {"latitude", "longitude"}:
            owner = self._take_degrees()
        elif self._given.keys() & {"x", "y"} or not self._fixes() or self._has_metres():
            owner = self._take_metres()
        else:
            owner = self._take_degrees()
        plan.rotation = self._rotation(owner)

    def _named(self) -> Plan:
        table = self._table
        form = formats.by_header(table)
        above = form.preamble(table)
        plan = Plan(form, above, names_of(table, form, above), guessed=False)
        # Over many columns, a comment with as many words passes for a header.
        known = "|".join([*_TIMES, *_ANGLES, "(.* )?(lat|latitude|[pqt]?x|east|easting)"])
        nameless = table.names is None or (len(table.used()) >= 8 and not plan.find(known))
        if not nameless or "time" in self._given:
            return plan
        if usual := formats.by_width(table):
            names = map(Name, table.used(), usual.header.split())
            free = [name for name in names if name.words != "time" or not self._takes(name.at)]
            return Plan(usual, above, free, guessed="x" not in self._given)
        if table.names is None and not self._given:
            raise InputError(
                f"{table.path}: has {len(table.used())} columns and no header; add one that "
                "names time, x and y, or give the position of each in motion.path_columns"
            )
        return plan

    def _takes(self, at: int) -> bool:
        return at in self._given.values()

    def _time(self) -> int | None:
        for pattern in _TIMES:
            found = [at for at in self.plan.find(pattern) if self._table.cells[at - 1].strip()]
            # Plain names are one time in several forms, but a cycle_time is not a sim_time.
            if pattern == _OWNED_TIME:
                self._doubt([{"time": at} for at in found], "be the time")
            if found:
                return found[0]
        return None

    def _has_metres(self) -> bool:
        return any("y" in vector.at for vector in self._positions())

    def _positions(self) -> list[Vector]:
        """Every vector that is named as a position, with a bare x and y first."""
        named = [v for v in self._vectors if re.fullmatch(_POSITION, v.stem) and "x" in v.at]
        found = [vector for vector in named if not self._is_quaternion(vector)]
        turning = {rotation.owner for rotation in self._rotations()}
        bodies = [vector for vector in found if vector.body and vector.body in turning]
        return sorted(bodies or found, key=lambda vector: vector.stem != "")

    def _is_quaternion(self, vector: Vector) -> bool:
        """Beside a robot's x, y and z, a w may instead be its turn rate."""
        if len(columns := list(vector.at.values())) < 4:
            return False
        gaps = np.logical_or.reduce([gaps_in(self._table, at) for at in columns])
        if gaps.all():
            return False
        lengths = np.linalg.norm(self._table.without(gaps, "").numbers(*columns), axis=1)
        # A quaternion that was never set is all zeros.
        return bool(np.mean((np.abs(lengths - 1) < 0.02) | (lengths == 0)) > 0.9)

    def _fixes(self) -> list[dict[str, int]]:
        """Every latitude that has a longitude of the same name, with a bare one first."""
        fixes = []
        for north in sorted(self.plan.names, key=lambda name: " " in name.words):
            if stem := re.fullmatch(r"(.* |)lat(itude)?", north.words):
                easts = self.plan.find(f"{re.escape(stem[1])}(lon(g|gitude)?|lng)")
                easts.sort(key=lambda at: (abs(at - north.at), -at))
                fixes += [{"latitude": north.at, "longitude": at} for at in easts[:1]]
        return fixes

    def _take_degrees(self) -> str:
        plan, fixes = self.plan, self._fixes()
        given = {role: self._given[role] for role in self._given.keys() & {"latitude", "longitude"}}
        fitting = [fix for fix in fixes if given.items() & fix.items()] or fixes or [{}]
        plan.place = fitting[0] | given
        for role in ("latitude", "longitude"):
            if role not in plan.place:
                raise self._missing(role)
        if not given:
            self._doubt(fixes)
        return owner_of(plan.name(plan.place["latitude"]).words.rpartition(" ")[0])

    def _take_metres(self) -> str:
        given = {role: self._given[role] for role in self._given.keys() & set("xyz")}
        vector = self._vector_of(given) if given.keys() & {"x", "y"} else self._likeliest()
        if not {"x", "y"} <= given.keys():
            self.plan.place, self.plan.up = vector.at | given, self._up_of(vector)
        else:
            self._take_as_written(vector, given)
        if "y" not in self.plan.place:
            # The names of x and y may be of different styles.
            named = [v for v in self._vectors if re.fullmatch(_POSITION, v.stem)]
            named = [v for v in named if v.owner in ("", vector.owner)]
            lone = [v.at["y"] for v in named if "y" in v.at and not self._takes(v.at["y"])]
            if len(lone) != 1:
                raise self._missing("y")
            self.plan.place["y"] = lone[0]
        return vector.owner

    def _vector_of(self, given: dict[str, int]) -> Vector:
        at = given.get("x") or given["y"]
        vector = next((v for v in self._vectors if at in v.at.values()), Vector())
        return vector if "x" in given or "x" in vector.at else self._likeliest()

    def _take_as_written(self, vector: Vector, given: dict[str, int]) -> None:
        """The user's x and y are the ground. Which axes they are tells how to read a rotation."""
        self.plan.place, self.plan.up = given, ("z",)
        for up in self._up_of(vector):
            ground = [vector.at.get(axis[-1]) for axis in GROUNDS[up]]
            if ground == [given["x"], given["y"]]:
                self.plan.place, self.plan.up = dict(vector.at), (up,)
                return
        if (vector.at.get("x"), vector.at.get("y")) == (given["x"], given["y"]):
            self.plan.place = vector.at | given

    def _up_of(self, vector: Vector) -> tuple[str, ...]:
        return ("-z",) if re.fullmatch(formats.NORTH_EAST_DOWN, vector.stem) else self.plan.form.up

    def _likeliest(self) -> Vector:
        found = self._positions()
        if not found:
            raise self._missing("x")
        tied = [vector for vector in found if bool(vector.stem) == bool(found[0].stem)]
        if len(tied) > 1:
            whole = [self._choice(vector) for vector in tied if "y" in vector.at]
            raise InputError(
                f"{self._table.path}: {self._listed([vector.at['x'] for vector in tied])} could "
                f"{'both' if len(tied) == 2 else 'all'} be x; set {self._hints(whole)}"
            )
        self._doubt([self._choice(v) for v in found if "y" in v.at] + self._fixes())
        return found[0]

    def _choice(self, vector: Vector) -> dict[str, int]:
        """The columns that choose this vector. A stated y would also state the axes."""
        plain = self._up_of(vector) in ((), ("z",))
        return {axis: vector.at[axis] for axis in ("xy" if plain else "x")}

    def _doubt(self, choices: list[dict[str, int]], what: str = "start the position") -> None:
        if len(choices) > 1:
            firsts = [next(iter(choice.values())) for choice in choices]
            self.plan.doubts.append(
                f"{self._table.path}: {self._listed(firsts)} could each {what}, and "
                f"the first is taken; to choose, set {self._hints(choices)}"
            )

    def _missing(self, role: str) -> InputError:
        table = self._table
        listed = f"its columns are {', '.join(table.names[:30])}. " if table.names else ""
        pairs = [v for v in self._vectors if {"x", "y"} <= v.at.keys()]
        pairs = [vector for vector in pairs if not re.fullmatch(_ROTATION, vector.stem)]
        choices = [self._choice(vector) for vector in pairs if role == "x"]
        fix = f"Set {self._hints(choices)}" if choices else f"Name it in motion.path_columns.{role}"
        return InputError(f"{table.path}: has no column '{role}'; {listed}{fix}")

    def _hints(self, choices: Sequence[dict[str, int]]) -> str:
        hints = [self._stated.with_columns(**choice) for choice in choices]
        return either(hints or ["x and y in motion.path_columns"])

    def _listed(self, columns: Sequence[int]) -> str:
        each = [f"{at} ({self.plan.name(at).body or self._table.name(at)})" for at in columns[:6]]
        each += [f"{len(columns) - 6} more"] if len(columns) > 6 else []
        return f"columns {', '.join(each[:-1])} and {each[-1]}"

    def _rotations(self) -> Iterator[Rotation]:
        """Every rotation, with those that need no unit first."""
        plan = self.plan
        for vector in self._vectors:
            if len(vector.at) == 4:
                yield Rotation(
                    "quaternion", tuple(map(vector.at.__getitem__, "xyzw")), vector.owner
                )
            elif re.fullmatch(_ROTATION, vector.stem) and vector.at.keys() == set("xyz"):
                known = plan.form.rotation == "vector" and not plan.above.euler
                at = tuple(map(vector.at.__getitem__, "xyz"))
                yield Rotation("vector" if known else "", at, vector.owner)
        if plan.form.rotation == "matrix":
            yield Rotation("matrix", tuple(plan.find(cell)[0] for cell in _MATRIX))
        for pattern in _ANGLES:
            # Beside x and y, a bearing is more likely the way to a landmark.
            for name in plan.names if plan.in_degrees or pattern != COURSES else ():
                if stem := re.fullmatch(f"(?:(.*) )?(?:{pattern})", name.words):
                    yield Rotation("angle", (name.at,), name.body or owner_of(stem[1] or ""))

    def _was_set(self, rotation: Rotation) -> bool:
        return any(re.search("[1-9]", self._table.cells[at - 1]) for at in rotation.at)

    def _rotation(self, owner: str) -> Rotation | None:
        """The position's own rotation, or else the only one that could be."""
        if "heading" in self._given:
            return Rotation("angle", (self._given["heading"],))
        place = list(self.plan.place.values())
        placed = ~gaps_in(self._table, place[0])
        found = [
            rotation
            for rotation in self._rotations()
            if rotation.form
            and (rotation.form != "quaternion" or self._was_set(rotation))
            and not set(rotation.at) & set(place)
            and (placed & ~gaps_in(self._table, rotation.at[0])).any()
        ]
        own = [rotation for rotation in found if rotation.owner == owner]
        others = [rotation for rotation in found if not (owner and rotation.owner)]
        if not own and len({rotation.owner for rotation in others}) == 1:
            own = others
        alike = [rotation for rotation in own if rotation.form == own[0].form != "angle"]
        best = min(alike or own[:1], key=lambda r: abs(r.at[0] - place[0]), default=None)
        if not self._given.keys() & set(QUATERNION):
            return best
        parts = dict(zip(QUATERNION, best.at, strict=True)) if best and len(best.at) == 4 else {}
        parts |= self._given
        for role in QUATERNION:
            if role not in parts:
                raise self._missing(role)
        return Rotation("quaternion", tuple(parts[role] for role in QUATERNION))
