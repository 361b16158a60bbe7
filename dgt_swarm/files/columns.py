"""Cut a table's text into columns, a block of lines at a time so that memory stays small."""

from __future__ import annotations

import csv
from array import array
from collections.abc import Iterator, MutableSequence, Sequence
from itertools import islice
from pathlib import Path

import numpy as np

from dgt_swarm.arrays import Indices
from dgt_swarm.errors import InputError
from dgt_swarm.files.layout import SPACES, Layout, is_comment, split_rows
from dgt_swarm.files.text import text_lines

_BLOCK = 200_000
"""The cells that are held as separate strings at one time."""


def cut_columns(text: str, layout: Layout, path: Path) -> tuple[Indices, tuple[str, ...]]:
    """The line of each row, and each column as one string with a line for each row."""
    columns: list[list[str]] = [[] for _ in range(layout.width)]
    numbers = array("q")
    lines = islice(text_lines(text), layout.start, None)
    first = layout.start + 1
    while layout.width and (block := list(islice(lines, 1 + _BLOCK // layout.width))):
        cells = _regular_cells(block, layout)
        if cells:
            numbers.extend(range(first, first + len(block)))
        else:
            # A quoted cell may run on past the end of the block.
            quotes = sum(line.count('"') for line in block)
            while quotes % 2 and (line := next(lines, None)) is not None:
                block.append(line)
                quotes += line.count('"')
            cells = [cell for row in _rows(block, first, layout, path, numbers) for cell in row]
        for at, column in enumerate(columns if cells else ()):
            column.append("\n".join(cells[at :: layout.width]))
        first += len(block)
    return np.array(numbers, np.intp), tuple("\n".join(column) for column in columns)


def _regular_cells(block: Sequence[str], layout: Layout) -> list[str]:
    """Every cell, quickly, if each line is a whole row with no quote or comment; else none."""
    joined = layout.separator.join(block)
    if layout.separator == SPACES or any(mark in joined for mark in ('"', "#", "%", "//")):
        return []
    cells = joined.split(layout.separator)
    whole = all(line.count(layout.separator) == layout.width - 1 for line in block)
    return cells if whole and all(map(str.strip, cells[:: layout.width])) else []


def _rows(
    block: Sequence[str], first: int, layout: Layout, path: Path, numbers: MutableSequence[int]
) -> Iterator[list[str]]:
    """Each row at the table's width. Its line number is added to `numbers`."""
    taken: list[int] = []

    def data_lines() -> Iterator[str]:
        for number, line in enumerate(block, first):
            if taken or not is_comment(line):
                taken.append(number)
                yield line

    try:
        for row in split_rows(data_lines(), layout.separator):
            # A quote that is left open would swallow the rows below it without a sign.
            if len(taken) > 1 and max(c.count(layout.separator) for c in row) >= layout.width - 1:
                raise InputError(f"{path}, line {taken[0]}: a quote is not closed; close it")
            if "".join(row).strip():
                if len(row) < layout.width or "".join(row[layout.width :]).strip():
                    raise InputError(
                        f"{path}, line {taken[0]}: the table has {layout.width} columns, but this "
                        f"row has {len(row)}; correct the row, or put # before it"
                    )
                numbers.append(taken[0])
                yield row[: layout.width]
            taken.clear()
    except csv.Error:
        raise InputError(
            f"{path}, line {taken[0]}: a cell is far too long; close its quote, or shorten it"
        ) from None
