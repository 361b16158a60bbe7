"""Cut a table's text into columns, a block of lines at a time so that memory stays small."""

from __future__ import annotations

import csv
from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

import numpy as np

from dgt_swarm.arrays import Indices
from dgt_swarm.errors import InputError
from dgt_swarm.files.layout import BLANK, SPACES, Layout, is_comment, split_rows
from dgt_swarm.files.text import text_lines

BREAK = "\0"
"""Stands for a line break within a cell. No text that was read from a file holds it."""
COMMENTED_ROW = "a comment, though it has a full set of cells"

_BLOCK = 200_000
"""The cells that are held as separate strings at one time."""


@dataclass
class Cutter:
    """Cuts one text. See `read_table` for `comments` and `ragged`."""

    layout: Layout
    path: Path
    comments: bool
    ragged: bool
    skipped: dict[str, list[int]] = field(default_factory=dict)
    """The numbers of the lines that gave no row, by the reason. Blank ones are not counted."""

    def cut(self, text: str) -> tuple[Indices, tuple[str, ...]]:
        """The line of each row, and each column as one string with a line for each row."""
        layout, lines = self.layout, text_lines(text)
        for index, line in enumerate(islice(lines, layout.start)):
            if line.strip(BLANK) and index != layout.header:
                why = "a comment" if is_comment(line) else "a title above the table"
                self._skip(index + 1, "a line of units" if index in layout.units else why)
        columns: list[list[str]] = [[] for _ in range(layout.width)]
        numbers = array("q")
        first = layout.start + 1
        while layout.width and (block := list(islice(lines, 1 + _BLOCK // layout.width))):
            cells = _regular_cells(block, layout)
            if cells:
                numbers.extend(range(first, first + len(block)))
            else:
                # A quoted cell may run on past the end of the block.
                quotes = sum(line.count('"') for line in block)
                while quotes % 2 and (more := next(lines, None)) is not None:
                    block.append(more)
                    quotes += more.count('"')
                for number, row in self._rows(block, first):
                    numbers.append(number)
                    cells += row
            for at, column in enumerate(columns if cells else ()):
                column.append("\n".join(cells[at :: layout.width]))
            first += len(block)
        return np.array(numbers, np.intp), tuple("\n".join(column) for column in columns)

    def _rows(self, block: Sequence[str], first: int) -> Iterator[tuple[int, list[str]]]:
        """Each row at the table's width, after its line number."""
        separator, width = self.layout.separator, self.layout.width
        taken: list[int] = []

        def data_lines() -> Iterator[str]:
            for number, line in enumerate(block, first):
                if taken or not self._passed_over(number, line):
                    taken.append(number)
                    yield line + "\n"

        try:
            for row in split_rows(data_lines(), separator):
                # A quote that is left open would swallow the rows below it without a sign.
                if len(taken) > 1 and max(cell.count(separator) for cell in row) >= width - 1:
                    raise self._error(taken[0], "a quote is not closed; close it")
                if not "".join(row).strip():
                    pass
                elif len(row) < width and self.ragged:
                    self._skip(taken[0], "too few cells")
                elif len(row) < width or "".join(row[width:]).strip():
                    raise self._error(
                        taken[0],
                        f"the table has {width} columns, but this row has {len(row)}; correct "
                        "the row, or put # before it",
                    )
                else:
                    yield taken[0], [cell.replace("\n", BREAK) for cell in row[:width]]
                taken.clear()
        except csv.Error:
            problem = "a cell is far too long; close its quote, or shorten it"
            raise self._error(taken[0], problem) from None

    def _passed_over(self, number: int, line: str) -> bool:
        if not is_comment(line):
            return False
        is_row = self.layout.is_row(line)
        if is_row and not self.comments:
            return False
        self._skip(number, COMMENTED_ROW if is_row else "a comment")
        return True

    def _skip(self, number: int, why: str) -> None:
        self.skipped.setdefault(why, []).append(number)

    def _error(self, number: int, problem: str) -> InputError:
        return InputError(f"{self.path}, line {number}: {problem}")


def _regular_cells(block: Sequence[str], layout: Layout) -> list[str]:
    """Every cell, quickly, if each line is a whole row with no quote or comment; else none."""
    joined = layout.separator.join(block)
    if layout.separator == SPACES or any(mark in joined for mark in ('"', "#", "%", "//", "`")):
        return []
    cells = joined.split(layout.separator)
    whole = all(line.count(layout.separator) == layout.width - 1 for line in block)
    return cells if whole and all(map(str.strip, cells[:: layout.width])) else []
