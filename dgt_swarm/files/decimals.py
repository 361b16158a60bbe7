"""Tell a decimal comma from a decimal point, and refuse to guess where either could group."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from typing import NamedTuple

from dgt_swarm.errors import InputError

_DECIMAL = r"[-+\u2212]?\d*[{mark}]\d+([eE][-+]?\d+)?"
_CERTAIN = r"(?![-+\u2212]?[1-9]\d{{0,2}}[{mark}]\d{{3}}\b)" + _DECIMAL
"""A decimal whose mark cannot be a thousands separator, unlike that of 1,200."""
_WHOLE = r"[-+]?\d{{2,3}}"


class _Cell(NamedTuple):
    row: int
    column: int
    text: str


def has_decimal_comma(
    columns: Mapping[int, str], separator: str, where: Callable[[int, int], str]
) -> bool:
    """Whether these `columns`, each a text with one cell to a line, use decimal commas."""
    comma = _find(columns, _DECIMAL, ",")
    european = separator in ";\t"
    point = _find(columns, _DECIMAL, ".") if comma or european else None
    if comma and point:
        raise InputError(
            f"{where(comma.row, comma.column)}: {comma.text!r} has a comma, but {point.text!r} in "
            "the same table has a point; use one decimal mark, and no thousands separators"
        )
    doubt = None
    if comma and separator != ";" and not _find(columns, _CERTAIN, ","):
        doubt = comma
    # A point is trusted, unless every one could group and stands among whole numbers: 950, 1.200.
    if point and not _find(columns, _CERTAIN, ".") and _find(columns, _WHOLE, "."):
        doubt = point
    if doubt:
        raise InputError(
            f"{where(doubt.row, doubt.column)}: {doubt.text!r} could be a decimal or thousands; "
            "save the file with commas between columns, decimal points and no thousands separators"
        )
    return comma is not None


def _find(columns: Mapping[int, str], pattern: str, mark: str) -> _Cell | None:
    """The first cell that matches, among the columns that hold `mark`."""
    cell = re.compile(rf"^[^\S\n]*({pattern.format(mark=mark)})[^\S\n]*$", re.MULTILINE)
    for column, text in columns.items():
        if mark in text and (match := cell.search(text)):
            return _Cell(text.count("\n", 0, match.start()), column, match[1][:40])
    return None
