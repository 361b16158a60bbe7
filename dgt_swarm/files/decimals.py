"""Numbers as spreadsheets write them, made plain, with no guess at a mark that could be either."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from dgt_swarm.errors import InputError

_DECIMAL = r"[-+]?\d*[{mark}]\d+([eE][-+]?\d+)?"
_CERTAIN = r"(?![-+]?[1-9]\d{{0,2}}[{mark}]\d{{3}}\b)" + _DECIMAL
"""A decimal whose mark cannot be a thousands separator, unlike that of 1,200."""
_GROUPED = r"[-+]?[1-9]\d{{0,2}}([{mark}]\d{{3}})+([{other}]\d+)?"
_SURELY_GROUPED = r"[-+]?[1-9]\d{{0,2}}(([{mark}]\d{{3}})+[{other}]\d+|([{mark}]\d{{3}}){{2}})"
"""With a decimal mark too, or with two groups. Three may be an IP address."""
_WHOLE = r"[-+]?\d{{2,3}}"
_UNGROUPED = r"[-+]?\d{{4,}}([{other}]\d+)?"

_OTHER = {",": ".", ".": ","}
_WIDE = {0x2212: "-"} | {ord(mark) + 0xFEE0: mark for mark in "0123456789+-.,"}
_GAPS = " \xa0\u202f\u2009'\u2019"
_SPACED = r"[-+(]?[1-9]\d{{0,2}}([" + _GAPS + r"]\d{{3}})+([.,]\d+)?[-)]?"


class _Cell(NamedTuple):
    row: int
    column: int
    text: str


def plain_numbers(
    cells: Sequence[str], used: Sequence[int], separator: str, where: Callable[[int, int], str]
) -> dict[int, str]:
    """The `used` columns, counted from 1, with decimal points and no thousands separators.

    Each column is a text with one cell to a line. The others can show what a mark means.
    """
    columns = {at: _unstyled(cells[at - 1]) for at in used}
    table = dict(enumerate(cells, 1)) | columns
    grouping = next((mark for mark in ",." if _groups(mark, columns, table, separator)), None)
    if grouping:
        grouped = _cell(_GROUPED, grouping)
        columns = {
            at: grouped.sub(lambda cell: cell[0].replace(grouping, ""), text)
            for at, text in columns.items()
        }
    comma = grouping == "." if grouping else _has_decimal_comma(columns, table, separator, where)
    return {at: text.replace(",", ".") for at, text in columns.items()} if comma else columns


def _unstyled(text: str) -> str:
    """Without wide digits, gaps between thousands, or an accountant's (2.5) and 2.5- for -2.5."""
    if not text.isascii():
        text = text.translate(_WIDE)
    if any(gap in text for gap in _GAPS):
        text = _cell(_SPACED, ".").sub(lambda cell: re.sub(f"[{_GAPS}]", "", cell[0]), text)
    if "(" in text or "-\n" in text or text.endswith("-"):
        negative = _cell(r"\((\d[\d.,]*)\)|(\d[\d.,]*)-", ".")
        text = negative.sub(lambda cell: f"-{cell[2] or cell[3]}", text)
    return text


def _groups(
    mark: str, columns: Mapping[int, str], table: Mapping[int, str], separator: str
) -> bool:
    """Whether `mark` can only be a thousands separator in these `columns`."""
    if _find(columns, _CERTAIN, mark) or not (first := _find(columns, _GROUPED, mark)):
        return False
    if _find(table, _SURELY_GROUPED, mark):
        return not _find(table, _CERTAIN, mark)
    # Beside decimals that have the other mark, a column of 950 and 1.200 is grouped.
    if _find(table, _CERTAIN, mark) or not _find(table, _CERTAIN, _OTHER[mark]):
        return False
    text = columns[first.column]
    small = separator == mark or _cell(_WHOLE, mark).search(text)
    return bool(small) and not _cell(_UNGROUPED, mark).search(text)


def _has_decimal_comma(
    columns: Mapping[int, str],
    table: Mapping[int, str],
    separator: str,
    where: Callable[[int, int], str],
) -> bool:
    comma = _find(columns, _DECIMAL, ",")
    european = separator in ";\t"
    point = _find(columns, _DECIMAL, ".") if comma or european else None
    if comma and point:
        raise InputError(
            f"{where(comma.row, comma.column)}: {comma.text!r} has a comma, but {point.text!r} in "
            "the same table has a point; use one decimal mark, and no thousands separators"
        )
    doubt = None
    unsure = comma and not _find(table, _CERTAIN, ",")
    if unsure and (separator != ";" or _find(table, _CERTAIN, ".")):
        doubt = comma
    # A point is trusted, unless every one could group, and stands among whole numbers, as 1.200
    # does beside 950, or in a table of decimal commas.
    unsure = point and not _find(table, _CERTAIN, ".")
    if unsure and (_find(columns, _WHOLE, ".") or _find(table, _CERTAIN, ",")):
        doubt = point
    if doubt:
        raise InputError(
            f"{where(doubt.row, doubt.column)}: {doubt.text!r} could be a decimal or thousands; "
            "save the file with commas between columns, decimal points and no thousands separators"
        )
    return comma is not None


def _cell(pattern: str, mark: str) -> re.Pattern[str]:
    whole = pattern.format(mark=mark, other=_OTHER[mark])
    return re.compile(rf"^[^\S\n]*({whole})[^\S\n]*$", re.MULTILINE)


def _find(columns: Mapping[int, str], pattern: str, mark: str) -> _Cell | None:
    """The first cell that matches, among the columns that hold `mark`."""
    cell = _cell(pattern, mark)
    for column, text in columns.items():
        if mark in text and (match := cell.search(text)):
            return _Cell(text.count("\n", 0, match.start()), column, match[1][:40])
    return None
