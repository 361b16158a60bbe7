"""Rows with a reading missing: refuse them, skip them, or hold each column's last value."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from dgt_swarm.arrays import Indices, Mask
from dgt_swarm.errors import InputError
from dgt_swarm.files.cells import NO_LABEL, NO_NUMBER, Label, canonical, is_error
from dgt_swarm.files.tables import Table, parse_table

SKIP_HINT = "To drop such rows, set problem.incomplete: skip"


@dataclass(frozen=True)
class Reading:
    """How to read a file of rows. Each field is the `problem` key of that name."""

    header: bool | None = None
    comments: bool = True
    missing: tuple[str, ...] = ()
    incomplete: str = "refuse"
    first_index: int | None = None

    def table(self, text: str, path: Path, known: Collection[str] = ()) -> Table:
        ragged = self.incomplete != "refuse"
        return parse_table(
            text, path, header=self.header, known=known, comments=self.comments, ragged=ragged
        )


def completed(
    table: Table,
    reading: Reading,
    numbers: Sequence[int],
    label: int | None = None,
    owner: int | None = None,
) -> Table:
    """The table with no gap in these columns. A value is held only among one `owner`'s rows."""
    if not len(table) or (reading.incomplete == "refuse" and not reading.missing):
        return table
    declared = set(map(canonical, reading.missing))
    gaps = {at: gaps_in(table, at, NO_NUMBER | declared) for at in numbers}
    if label:
        gaps[label] = gaps_in(table, label, NO_LABEL | declared)
    if reading.incomplete == "refuse":
        for at, gap in gaps.items():
            if gap.any():
                where = table.where(int(gap.argmax()), at)
                raise InputError(f"{where}: has no reading. {SKIP_HINT}")
        return table
    why = "a reading is missing"
    if reading.incomplete == "hold":
        why, cells = "a column has had no reading yet", list(table.cells)
        groups = _groups(table, owner)
        for at, gap in gaps.items():
            sources, column = _last_readings(gap, groups), cells[at - 1].split("\n")
            cells[at - 1] = "\n".join([column[row] for row in sources.tolist()])
            gaps[at] = sources < 0
        table = replace(table, cells=tuple(cells))
    if owner:
        gaps[owner] = gaps_in(table, owner, NO_LABEL)
    return table.without(np.logical_or.reduce(list(gaps.values())), why)


def gaps_in(table: Table, column: int, marks: Collection[Label] = NO_NUMBER) -> Mask:
    """Which rows hold one of `marks`, or a spreadsheet's error, in this column."""
    cells = table.text(column, empty=True)
    # Most cells are numbers, which need no closer look unless a mark could be one.
    numeric = any(not isinstance(mark, str) or mark[-1:].isdigit() for mark in marks)
    suspects = {cell for cell in cells if numeric or not cell[-1:].isdigit()}
    found = {cell for cell in suspects if canonical(cell) in marks or is_error(cell)}
    return np.fromiter(map(found.__contains__, cells), bool, len(cells))


def _groups(table: Table, owner: int | None) -> list[Indices]:
    if owner is None:
        return [np.arange(len(table))]
    rows: dict[Label, list[int]] = {}
    for row, cell in enumerate(table.text(owner, empty=True)):
        rows.setdefault(canonical(cell), []).append(row)
    return [np.array(group) for group in rows.values()]


def _last_readings(gap: Mask, groups: list[Indices]) -> Indices:
    """For each row, the latest row of its group that has a reading, or -1."""
    sources = np.where(gap, -1, np.arange(len(gap)))
    for rows in groups:
        sources[rows] = np.maximum.accumulate(sources[rows])
    return sources
