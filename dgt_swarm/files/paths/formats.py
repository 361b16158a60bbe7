"""The formats of path files that are known. To add one, add an entry to `FORMATS`."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from itertools import pairwise

from dgt_swarm.files.cells import Label, canonical, folded
from dgt_swarm.files.tables import Table

NO_FIX: frozenset[Label] = frozenset(
    {0.0, "false", "no", "none", "no fix", "nofix", "no_fix", "invalid", "v"}
)
NORTH_EAST_DOWN = r"(.* )?vehicle local position"
"""The stem of PX4's position, in a file that holds other topics too."""

_VICON_SECTION = re.compile(r"^([A-Z][A-Za-z ]+)[,;\t]*\n\d[\d.]*[,;\t]*\n", re.MULTILINE)
_VICON_POSES = ("Objects", "Segments", "Trajectories")


@dataclass(frozen=True)
class Preamble:
    """What the lines above a header say. Lists have a cell for each column, or are empty."""

    bodies: list[str] = field(default_factory=list)
    kinds: list[str] = field(default_factory=list)
    """A word to put before each name, which tells a rotation's X from a position's."""
    length: str = ""
    rate: float | None = None
    euler: bool = False
    """Whether rotations are Euler angles, whose order and sense are not known."""


@dataclass(frozen=True)
class Format:
    """How a format differs from a plain table, whose columns are found by their usual names."""

    name: str
    marks: tuple[str, ...] = ()
    """Patterns that each fit some name in its header, in lower case, and with or without its
    spaces and underscores."""
    mark_above: str = ""
    """A cell of the line above the header."""
    header: str = ""
    """The names of its columns, where it has no header."""
    first_cell: str = ""
    """A pattern for the start of a file with no header."""
    renames: Mapping[str, str] = field(default_factory=dict)
    """The usual name for each of its own, both as words. An empty one hides the column."""
    preamble: Callable[[Table], Preamble] = lambda _: Preamble()
    units: Mapping[str, str] = field(default_factory=dict)
    """By quantity, for columns that give none."""
    up: tuple[str, ...] = ()
    """The axes that may point up, the usual one first. With none, z is only assumed."""
    rotation: str = ""
    """`vector` or `matrix`, if it has such a form. Quaternions and angles go by their names."""
    rate: float | None = None
    """Rows a second, where there is no time."""
    lost: Mapping[str, frozenset[Label]] = field(default_factory=dict)
    """By column, the values that say that a row's position is not valid."""


def _vicon(table: Table) -> Preamble:
    """The rate is on a line by itself, and each body's name is over its first column."""
    lone = [canonical(row[0]) for row in table.above if row and not any(row[1:])]
    rate = next((rate for rate in lone if not isinstance(rate, str) and rate > 0), None)
    bodies: list[str] = []
    for cell in _padded(table, table.above[-1] if table.above else []):
        bodies.append(cell or (bodies[-1] if bodies else ""))
    return Preamble(bodies, rate=rate, euler="euler" in folded(" ".join(bodies)))


def _motive(table: Table) -> Preamble:
    """A line of settings, and then lines of types, names, ids and kinds."""
    lines = [row for row in table.above if any(row)]
    settings = {key: value for row in lines for key, value in pairwise(row)}
    # Older exports do not label these lines.
    names = [row for row in lines if "Name" in row[:2]] or lines[-3:-2]
    bodies = _padded(table, names[-1]) if names else []
    return Preamble(bodies, _padded(table, lines[-1]), settings.get("Length Units", ""))


def _padded(table: Table, row: list[str]) -> list[str]:
    return [*row, *[""] * table.width][: table.width]


FORMATS = (
    Format(
        "a Vicon export",
        marks=("subframe",),
        preamble=_vicon,
        up=("z",),
        rotation="vector",
    ),
    Format(
        "an OptiTrack Motive export",
        marks=("frame", "time.*"),
        mark_above="Position",
        preamble=_motive,
        up=("y", "z"),
    ),
    Format(
        "PX4's local position",
        marks=("timestamp", "x", r"xyvalid|reftimestamp|timestampsample|thrust\[0\]"),
        renames={"ref lat": "", "ref lon": ""},
        units={"time": "us", "length": "m", "heading": "rad"},
        up=("-z",),
        lost={"xy valid": NO_FIX},
    ),
    Format(
        "PX4's odometry",
        marks=("timestamp", r"position\[0\]", r"q\[0\]"),
        renames={f"position {at}": axis for at, axis in enumerate("xyz")}
        | {f"q {at}": f"q{axis}" for at, axis in enumerate("wxyz")},
        units={"time": "us", "length": "m"},
        up=("-z",),
    ),
    Format(
        "PX4's GPS fix",
        marks=("timestamp", "timeutcusec", "fixtype"),
        units={"time": "us", "coordinates": "degE7", "heading": "compass_rad"},
        lost={"fix type": frozenset({0.0, 1.0})},
    ),
    Format(
        "PX4's global position",
        marks=("timestamp", "latlonresetcounter"),
        units={"time": "us", "coordinates": "deg", "heading": "compass_rad"},
    ),
    Format(
        "a PlotJuggler export",
        marks=("__time",),
        up=("z",),
    ),
    Format(
        "the output of rostopic",
        marks=("%?time", r"field\..*header\.stamp"),
        units={"time": "ns"},
        up=("z",),
    ),
    Format(
        "a Columbus GPS log",
        marks=("tag", "date", "time", "latitude n/s"),
        units={"time": "hhmmss", "heading": "compass"},
    ),
    Format(
        "EuRoC's ground truth",
        marks=("prsrx.*",),
        header="time x y z qw qx qy qz",
        first_cell=r"\d{19}",
        up=("z",),
    ),
    Format(
        "TUM's trajectory",
        marks=("timestamp", "tx", "qw"),
        header="time x y z qx qy qz qw",
    ),
    Format(
        "KITTI's poses",
        header="r11 r12 r13 x r21 r22 r23 y r31 r32 r33 z",
        units={"length": "m"},
        up=("-y", "z"),
        rotation="matrix",
        rate=10.0,
    ),
    Format("time, x, y and heading", header="time x y heading"),
    Format("time, x and y", header="time x y"),
)
PLAIN = Format("a plain table")


def pose_section(text: str) -> str:
    """Of the several tables in a Vicon export, the one with poses. Lines keep their numbers."""
    starts = list(_VICON_SECTION.finditer(text)) if "Sub Frame" in text else []
    if len(starts) < 2:
        return text
    titles = [start[1] for start in starts]
    wanted = (titles.index(title) for title in _VICON_POSES if title in titles)
    at = next(wanted, 0)
    end = starts[at + 1].start() if at + 1 < len(starts) else len(text)
    return "\n" * text.count("\n", 0, starts[at].start()) + text[starts[at].start() : end]


def by_header(table: Table) -> Format:
    names = [folded(name) for name in table.names or ()]
    names += [re.sub("[ _]", "", name) for name in names]
    above = ["", *table.above[-1]] if table.above else [""]
    for form in FORMATS:
        marked = all(any(re.fullmatch(mark, name) for name in names) for mark in form.marks)
        if form.marks and marked and form.mark_above in above:
            return form
    return PLAIN


def by_width(table: Table) -> Format | None:
    """The format of a table that has no names to go by."""
    used = table.used()
    first = table.cells[used[0] - 1].lstrip()[:40]
    fitting = (form for form in FORMATS if len(form.header.split()) == len(used))
    return next((form for form in fitting if re.match(form.first_cell, first)), None)
