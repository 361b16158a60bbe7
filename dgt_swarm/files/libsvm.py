"""LIBSVM's sparse format: a label, then index:value pairs, with zeros left out."""

from __future__ import annotations

import math
import re
from array import array
from pathlib import Path

import numpy as np

from dgt_swarm.arrays import Array
from dgt_swarm.errors import InputError
from dgt_swarm.files.tables import MAX_CELLS, MAX_COLUMNS, MAX_ROWS, Table
from dgt_swarm.files.text import text_lines

# scikit-learn says so in a comment, if it writes any.
_FROM_ZERO = re.compile(r"^(# Column indices are zero-based|([^#\n]*[ \t])?0:)", re.MULTILINE)
_PAIR = re.compile(r"(\d+|qid):[^\s:;]+")


def is_libsvm(text: str) -> bool:
    """Whether a line near the top has that form. A clock time in a table is no such pair."""
    return any(map(_is_row, text[:200_000].split("\n", 50)[:50]))


def _is_row(line: str) -> bool:
    words = line.partition("#")[0].split()
    pairs = words if words and _PAIR.fullmatch(words[0]) else words[1:]
    if not pairs or re.search("[,;]", words[0]) or not all(map(_PAIR.fullmatch, pairs)):
        return False
    return not all(re.fullmatch(r"\d\d?:\d\d([,;].*)?", pair) for pair in pairs)


def parse_libsvm(
    text: str, path: Path, width: int | None = None, first: int | None = None
) -> tuple[Table, Array, int]:
    """The labels, as a table of one column; the inputs; and the `first` index, 0 or 1.

    There are `width` inputs, or as many as are used.
    """
    if first is None:
        first = 0 if _FROM_ZERO.search(text) else 1
    comments = []
    labels, lines, counts = [], array("q"), array("q")
    indices, values = array("q"), array("d")
    most = width or MAX_COLUMNS
    for number, line in enumerate(text_lines(text), 1):
        words = line.partition("#")[0].split()
        if not words:
            comments += [number] * ("#" in line)
            continue
        labels.append("" if ":" in words[0] else words.pop(0))
        try:
            row = _pairs(words, first, most)
        except InputError as error:
            raise InputError(f"{path}, line {number}: {error}") from None
        lines.append(number)
        counts.append(len(row))
        indices.extend(row)
        values.extend(row.values())
        if len(lines) > MAX_ROWS:
            raise InputError(f"{path}: has more than the limit of {MAX_ROWS:,} rows")
    width = width or max(indices, default=0)
    if len(lines) * width > MAX_CELLS:
        raise InputError(
            f"{path}: {len(lines):,} rows of {width:,} inputs pass the limit of {MAX_CELLS:,} "
            "numbers, since zeros are stored too"
        )
    inputs = np.zeros((len(lines), width))
    rows = np.repeat(np.arange(len(lines)), np.array(counts, np.intp))
    inputs[rows, np.array(indices, np.intp) - 1] = values
    skipped = {"a comment": comments} if comments else {}
    table = Table(path, None, np.array(lines, np.intp), " ", ("\n".join(labels),), skipped)
    return table, inputs, first


def _pairs(words: list[str], first: int, most: int) -> dict[int, float]:
    """The values by their position, counted from 1."""
    row: dict[int, float] = {}
    for word in words:
        left, _, right = word.partition(":")
        if left == "qid":
            continue
        try:
            index, value = int(left), float(right)
        except ValueError:
            index, value = 0, math.nan
        if not math.isfinite(value) or "_" in word:
            raise InputError(f"{word[:40]!r} is not index:number, as in 3:-0.5; correct it")
        if index < first:
            raise InputError(
                f"{word[:40]!r}: indices count from {first} here; if the training file counts "
                "from 0, set problem.first_index: 0"
            )
        if (position := index + 1 - first) > most:
            raise InputError(f"{word[:40]!r}: there are at most {most:,} inputs")
        if position in row:
            raise InputError(f"index {index} is given twice; keep one")
        row[position] = value
    return row
