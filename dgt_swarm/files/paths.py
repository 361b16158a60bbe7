"""A robot's recorded path: a table of time, x, y and perhaps heading."""

from __future__ import annotations

import math
from pathlib import Path

import numpy as np

from dgt_swarm.arrays import Array
from dgt_swarm.errors import InputError
from dgt_swarm.files.tables import Column, read_table

ROLES = ("time", "x", "y", "heading", "latitude", "longitude", "qx", "qy", "qz", "qw")
UNITS = {
    "time": {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9},
    "length": {"m": 1.0, "cm": 1e-2, "mm": 1e-3},
    "heading": {"rad": 1.0, "deg": math.pi / 180, "compass": -math.pi / 180},
}

_NAMES = ("time", "x", "y", "heading")
_LARGEST = 1e8


def read_path(path: str | Path) -> Array:
    """Rows of time, x, y and heading (0 where the file has none), in order of time."""
    table = read_table(path, known=_NAMES)
    if not len(table):
        raise InputError(f"{path}: has no rows; a path needs rows of time, x and y")
    columns: list[Column]
    if table.names is not None:
        columns = list(_NAMES if table.has("heading") else _NAMES[:3])
    else:
        columns = list(table.used())
        if len(columns) not in (3, 4):
            raise InputError(
                f"{path}: has {len(columns)} columns and no header; give time, x, y and perhaps "
                "heading, or add a header that names them"
            )
    rows = np.zeros((len(table), 4))
    rows[:, : len(columns)] = table.numbers(*columns)
    # Past this, paths laid end to end on one time axis lose their fractions of a second.
    if (large := np.abs(rows - [rows[0, 0], 0, 0, 0]).max(axis=1) > _LARGEST).any():
        raise InputError(
            f"{table.where(int(large.argmax()))}: a value is too large; give seconds and metres"
        )
    if (back := np.diff(rows[:, 0]) < 0).any():
        row = int(back.argmax()) + 1
        raise InputError(
            f"{table.where(row, columns[0])}: time goes back from {rows[row - 1, 0]} to "
            f"{rows[row, 0]}; sort the rows by time"
        )
    return rows
