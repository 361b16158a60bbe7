"""A header as plain words with their units, and the columns that belong together."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from dgt_swarm.files.cells import folded
from dgt_swarm.files.paths.formats import Format, Preamble
from dgt_swarm.files.tables import Table

_SPELLINGS = {
    "s": "s|secs?|seconds?",
    "ms": "ms|msecs?|millis|milliseconds?",
    "us": "us|\u03bcs|usecs?|micros|microseconds?",
    "ns": "ns|nanoseconds?",
    "days": "days",
    "m": "m|met(er|re)s?",
    "cm": "cm|centimet(er|re)s?",
    "mm": "mm|millimet(er|re)s?",
    "rad": "rad|radians?",
    "deg": "deg|degrees?|\u00b0",
    "degE7": "(deg|1)?e7",
}
_AXES = {
    r"([xyz]) (pos|position)": r"\2 \1",
    r"east(ing)?": "grid position x",
    r"north(ing)?": "grid position y",
}
"""Other ways to name an axis, and the same with the axis last."""
_PART = (
    "pose|pos|position|translation|transform|orientation|rotation|quat|quaternion|euler|rpy|grid"
    "|rs|[pqrt]"
)
"""Words that name a part of a pose, and not whose pose it is."""


@dataclass(frozen=True)
class Name:
    at: int
    """The column, counted from 1."""
    words: str
    unit: str = ""
    body: str = ""
    """What a line above the header calls the body."""


@dataclass(frozen=True)
class Vector:
    """Columns whose names differ only in a last x, y, z or w."""

    stem: str = ""
    body: str = ""
    at: dict[str, int] = field(default_factory=dict)

    @property
    def owner(self) -> str:
        return self.body or owner_of(self.stem)


def owner_of(stem: str) -> str:
    """Whose part of a pose this is: `mocap pose orientation` gives "mocap"."""
    words = stem.split()
    while words and re.fullmatch(_PART, words[-1]):
        words.pop()
    return " ".join(words)


def names_of(table: Table, form: Format, above: Preamble) -> list[Name]:
    names = []
    for at, written in enumerate(table.names or (), 1):
        words, unit = _split(written)
        words = form.renames.get(words, words)
        if re.fullmatch("[xyzw]", words) and above.kinds:
            words = f"{folded(above.kinds[at - 1])} {words}"
        below = table.units[at - 1].strip("[]()- ") if at <= len(table.units) else ""
        body = above.bodies[at - 1] if above.bodies else ""
        names.append(Name(at, words, unit or unit_of(below), body))
    return _under_titles(table, names)


def vectors_of(names: Sequence[Name]) -> list[Vector]:
    vectors: list[Vector] = []
    latest: dict[tuple[str, str], Vector] = {}
    for name in names:
        words = name.words
        for way, usual in _AXES.items():
            words = re.sub(f"^{way}$", usual, words)
        if parts := re.fullmatch(r"(.*?) ?([xyzw])", words):
            key, axis = (parts[1], name.body), parts[2]
            if key not in latest or axis in latest[key].at:
                latest[key] = Vector(*key)
                vectors.append(latest[key])
            latest[key].at[axis] = name.at
    return vectors


def unit_of(word: str) -> str:
    """Our spelling of a unit, or else the word itself."""
    ours = (unit for unit, ways in _SPELLINGS.items() if re.fullmatch(ways, folded(word)))
    return next(ours, word)


def _split(name: str) -> tuple[str, str]:
    """`pos_x [mm]` gives "pos x" and "mm". An index or an axis in brackets is no unit."""
    name = re.sub(r"\W*\b(n/s|e/w)\b\W*", " ", folded(name)).strip()
    bracket = re.fullmatch(r"(.*?)[\[(](?![\dxyzw][\])])(.*)[\])]", name)
    words = re.findall(r"[^\W_]+", bracket[1] if bracket else name)
    if bracket:
        return " ".join(words), unit_of(bracket[2])
    if len(words) > 1 and words[-2] != "stamp" and unit_of(words[-1]) in _SPELLINGS:
        return " ".join(words[:-1]), unit_of(words[-1])
    return " ".join(words), ""


def _under_titles(table: Table, names: list[Name]) -> list[Name]:
    """A message that is flattened line by line has an empty `position` before its `x` and `y`."""
    if sum(name.words == "x" for name in names) < 2:
        return names
    titled, title = [], ""
    for name in names:
        if re.fullmatch("[xyzw]", name.words):
            titled.append(replace(name, words=f"{title} {name.words}".strip()))
        else:
            titled.append(name)
            title = "" if table.cells[name.at - 1].strip() else name.words
    return titled
