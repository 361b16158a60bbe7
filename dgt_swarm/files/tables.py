"""Tables of text, read as they were saved and converted only where they are used."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress, zip_longest
from pathlib import Path

import numpy as np

from dgt_swarm.arrays import Array, Indices, Mask
from dgt_swarm.errors import InputError
from dgt_swarm.files.cells import FLAGS, NO_NUMBER, folded, is_error, is_word
from dgt_swarm.files.columns import BREAK, Cutter
from dgt_swarm.files.decimals import plain_numbers
from dgt_swarm.files.layout import find_layout, is_comment, split_line
from dgt_swarm.files.text import read_text, text_lines

MAX_BYTES = 2_000_000_000
MAX_ROWS = 10_000_000
MAX_COLUMNS = 20_000
MAX_CELLS = 250_000_000

Column = str | int
"""A column's name, in any case, or its position counted from 1."""

_HEAD = 120
_TOTAL = re.compile(r"((grand )?totals?|sum|mean|average):?", re.IGNORECASE)


class NotANumber(InputError):
    """A cell that should be a number is not."""


class NoValue(InputError):
    """A cell is empty, or says that nothing was read."""


@dataclass(frozen=True)
class Table:
    """The rows of a file. Ask for `numbers` or `text` by column."""

    path: Path
    names: tuple[str, ...] | None
    """The header, if the file has one."""
    lines: Indices
    """The line on which each row starts."""
    separator: str
    cells: tuple[str, ...]
    """Each column as one string with a line for each row, which takes little memory."""
    skipped: Mapping[str, Sequence[int]] = field(default_factory=dict)
    """The lines that gave no row, by the reason."""
    above: tuple[list[str], ...] = ()
    """The cells of the lines above the header."""
    units: tuple[str, ...] = ()
    """Each column's unit, from the lines of units below the header."""

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def width(self) -> int:
        return len(self.cells)

    def has(self, column: Column) -> bool:
        if isinstance(column, int):
            return 1 <= column <= self.width
        return folded(column) in map(folded, self.names or ())

    def position(self, column: Column) -> int:
        """Where a column is, counted from 1."""
        if isinstance(column, int):
            if not self.has(column):
                raise InputError(f"{self.path}: has {self.width} columns, so no column {column}")
            return column
        if self.names is None:
            raise InputError(
                f"{self.path}: has no header, so no column '{column}'; add a line of names, or "
                "give the column's position, counted from 1"
            )
        found = [at for at, name in enumerate(self.names, 1) if folded(name) == folded(column)]
        if not found:
            listed = ", ".join(self.names[:30]) + (", ..." if self.width > 30 else "")
            raise InputError(f"{self.path}: has no column '{column}'; its columns are {listed}")
        if len(found) > 1:
            raise InputError(
                f"{self.path}: columns {found[0]} and {found[1]} are both '{column}'; rename one"
            )
        return found[0]

    def name(self, column: Column) -> str:
        """The column's name as the file spells it, or else "column 3"."""
        at = self.position(column)
        return (self.names[at - 1] if self.names else "") or f"column {at}"

    def used(self) -> list[int]:
        """The position of every column that has a name or a value."""
        names = self.names or [""] * self.width
        return [at + 1 for at in range(self.width) if names[at] or self.cells[at].strip()]

    def where(self, row: int, column: Column | None = None) -> str:
        """The start of a message about one row, counted from 0, or about one of its cells."""
        place = f"{self.path}, line {self.lines[row]}"
        if column is None:
            return place
        at = self.position(column)
        named = f" ({self.names[at - 1]})" if self.names and self.names[at - 1] else ""
        return f"{place}, column {at}{named}"

    def written(self, column: Column) -> list[str]:
        """The cells of one column, with their spaces and line breaks."""
        text = self.cells[self.position(column) - 1]
        cells = self._split(text)
        return [cell.replace(BREAK, "\n") for cell in cells] if BREAK in text else cells

    def text(self, column: Column, *, empty: bool = False) -> list[str]:
        """The cells of one column. An `empty` one is an error unless it is allowed."""
        cells = [cell.strip() for cell in self.written(column)]
        if not (empty or all(cells)):
            raise self._bad_cell(cells.index(""), self.position(column))
        return cells

    def without(self, rows: Mask, why: str) -> Table:
        """The table less these `rows`, which count as skipped."""
        if not rows.any():
            return self
        kept = (~rows).tolist()
        cells = tuple("\n".join(compress(self._split(column), kept)) for column in self.cells)
        skipped = {**self.skipped, why: self.lines[rows].tolist()}
        return replace(self, lines=self.lines[~rows], cells=cells, skipped=skipped)

    def omissions(self) -> list[str]:
        """A sentence for each reason that lines were skipped."""
        return [
            f"Skipped {_lines(lines)} of {self.path}: {why}." for why, lines in self.skipped.items()
        ]

    def numbers(self, *columns: Column) -> Array:
        """Finite numbers of shape (rows, columns), from every used column if none is given."""
        positions = [self.position(column) for column in columns] or self.used()
        plain = plain_numbers(self.cells, positions, self.separator, self.where)
        values = np.empty((len(self), len(positions)))
        for index, at in enumerate(positions):
            cells = self._split(plain[at].replace("_", "?").replace(BREAK, " "))
            try:
                values[:, index] = np.fromiter(map(float, cells), float, len(cells))
            except ValueError:
                values[:, index] = [_number(cell) for cell in cells]
            if not (good := np.isfinite(values[:, index])).all():
                raise self._bad_cell(int(good.argmin()), at)
        return values

    def _split(self, text: str) -> list[str]:
        return text.split("\n") if len(self) else []

    def _bad_cell(self, row: int, at: int) -> InputError:
        cell = self.written(at)[row].strip()
        if not cell:
            return NoValue(f"{self.where(row, at)}: is empty; fill it in, or remove the row")
        return (NoValue if folded(cell) in NO_NUMBER or is_error(cell) else NotANumber)(
            f"{self.where(row, at)}: {cell[:40]!r} is not a finite number; write a plain one such "
            "as -1234.5, or remove the row"
        )


def read_table(
    path: str | Path,
    *,
    header: bool | None = None,
    known: Collection[str] = (),
    ragged: bool = False,
) -> Table:
    """Read a table, whatever its encoding, separator, title, comments and blank rows.

    A header is recognised as words above numbers, or by holding one of the `known` names, which
    a table with no numbers needs. Give `header` to decide instead. A `ragged` table may have
    rows with too few cells, which are skipped.
    """
    text = read_text(path, MAX_BYTES)
    return parse_table(text, Path(path), header=header, known=known, ragged=ragged)


def parse_table(
    text: str,
    path: Path,
    *,
    header: bool | None = None,
    known: Collection[str] = (),
    ragged: bool = False,
    comments: bool = True,
) -> Table:
    """`read_table` for the `text` of the file at `path`.

    Without `comments`, a line that starts like one is a row if it has a full set of cells.
    """
    if text.count("\n") > MAX_ROWS + 1000:
        raise InputError(f"{path}: has more than the limit of {MAX_ROWS:,} rows")
    if re.match(r"\s*(<[?!a-zA-Z]|[\[{]\s*[\[{\"])", text):
        raise InputError(f"{path}: holds JSON or markup, not a table; export it as CSV")
    head = _head(text, path)
    layout = find_layout(head, header, known)
    cutter = Cutter(layout, path, comments, ragged)
    lines, cells = cutter.cut(text)
    above = tuple(split_line(line, layout.separator) for line in head[: layout.header or 0])
    below = zip_longest(
        *(split_line(head[i], layout.separator) for i in layout.units), fillvalue=""
    )
    units = tuple(next(filter(is_word, cells), "") for cells in below)
    table = Table(path, layout.names, lines, layout.separator, cells, cutter.skipped, above, units)
    _refuse_total(table)
    return table


def _head(text: str, path: Path) -> list[str]:
    """Enough lines to judge the layout by, however long the comments above them."""
    head, rows, size = [], 0, 0
    for line in text_lines(text):
        head.append(line)
        if line.strip() and not is_comment(line):
            if len(line) > MAX_COLUMNS and max(map(line.count, "\t;,|")) >= MAX_COLUMNS:
                raise InputError(f"{path}: has more than the limit of {MAX_COLUMNS:,} columns")
            rows, size = rows + 1, size + len(line)
        if rows >= _HEAD or (rows >= 8 and size > 100_000):
            break
    return head


def _refuse_total(table: Table) -> None:
    """A spreadsheet's line of totals would pass for one more row."""
    above, _, last = (table.cells or ("",))[0].rpartition("\n")
    if above and _TOTAL.fullmatch(last.strip()) and last not in above:
        raise InputError(f"{table.where(-1)}: looks like a summary, not a row; put # before it")


def _number(cell: str) -> float:
    try:
        return float(cell)
    except ValueError:
        return FLAGS.get(cell.strip().lower(), np.nan)


def _lines(numbers: Sequence[int]) -> str:
    if len(numbers) == 1:
        return f"line {numbers[0]}"
    runs = np.split(np.array(numbers), np.flatnonzero(np.diff(numbers) > 1)[:10] + 1)
    shown = [f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs[:10]]
    return f"{len(numbers):,} lines ({', '.join(shown + ['...'] * (len(runs) > 10))})"
