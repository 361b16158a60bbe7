"""A file of rows that survives a crash at any moment.

Its first line names the format, its version and the row width. Each later line is one row. A
row counts only once its line has ended, so a half-written one is never mistaken for a short one.
"""

from __future__ import annotations

import os
import re
from pathlib import Path

import numpy as np

from dgt_swarm.arrays import Array
from dgt_swarm.errors import InputError
from dgt_swarm.files.tables import MAX_BYTES, parse_table
from dgt_swarm.files.text import read_text, write_whole

VERSION = 1

_FIRST_LINE = re.compile(r'\s*"?# dgt_swarm samples version (\d{1,9}) width (\d{1,9})\b.*\n')


class Journal:
    def __init__(self, path: Path, width: int) -> None:
        self.path, self._width = path, width
        self.count = 0
        """How many rows the file holds."""

    def read(self) -> Array:
        """The whole rows in the file, if there is one."""
        text = read_text(self.path, MAX_BYTES, torn=True) if os.path.lexists(self.path) else ""
        if not text:
            return np.empty((0, self._width))
        aside = "move it away, or choose another samples.state"
        if not (first := _FIRST_LINE.match(text)):
            raise InputError(f"{self.path}: is not a file of samples from dgt_swarm; {aside}")
        if int(first[1]) > VERSION:
            raise InputError(f"{self.path}: has version {first[1]}; upgrade dgt_swarm to read it")
        table = parse_table(
            "\n" * first[0].count("\n") + text[first.end() :], self.path, header=False
        )
        width = len(table.used()) if len(table) else int(first[2])
        if width != self._width:
            raise InputError(
                f"{self.path}: holds rows of {width} numbers, but this problem takes "
                f"{self._width}; {aside}"
            )
        return table.numbers() if len(table) else np.empty((0, self._width))

    def rewrite(self, rows: Array) -> None:
        """Make the file hold exactly `rows`."""
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"{self.path.parent}: cannot be a folder ({error.strerror})") from None
        first = f"# dgt_swarm samples version {VERSION} width {self._width}\n"
        write_whole(self.path, first + _lines(rows))
        self.count = len(rows)

    def append(self, rows: Array) -> None:
        """Add `rows` and wait until they are on the disk. After a failure, `rewrite` mends it."""
        try:
            # Without O_CREAT, a file that has vanished is an error, not a file with no first line.
            with open(os.open(self.path, os.O_WRONLY | os.O_APPEND), "wb") as file:  # noqa: PTH123
                file.write(_lines(rows).encode())
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise InputError(f"{self.path}: cannot be written ({error.strerror})") from None
        self.count += len(rows)


def _lines(rows: Array) -> str:
    return "".join(",".join(map(repr, row)) + "\n" for row in rows.tolist())
