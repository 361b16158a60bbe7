"""A data file as inputs and a label, from a table or from LIBSVM's format."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from dgt_swarm.arrays import Array
from dgt_swarm.errors import InputError
from dgt_swarm.files.cells import folded
from dgt_swarm.files.gaps import SKIP_HINT, Reading, completed
from dgt_swarm.files.libsvm import is_libsvm, parse_libsvm
from dgt_swarm.files.tables import MAX_BYTES, Column, NotANumber, NoValue, Table
from dgt_swarm.files.text import read_text

HUGE = 1e15
"""The largest value in a row. Beyond it, squares of squares lose every other row to rounding."""

_ROW_NUMBERS = ("", "#", "id", "index", "unnamed: 0")
_CHOOSE = "list the inputs in problem.columns"
_AS_WRITTEN = Reading()


@dataclass(frozen=True)
class Dataset:
    """A file's inputs as numbers. Its labels stay in the table, as numbers or as words."""

    inputs: Array
    columns: tuple[Column, ...]
    """Each input's name, or its position where the file has no names."""
    table: Table
    label: int
    owner: int | None = None
    first_index: int | None = None
    """What a LIBSVM file's indices count from."""


def read_dataset(
    path: str | Path,
    label: Column | None = None,
    columns: Sequence[Column] | None = None,
    *,
    reading: Reading = _AS_WRITTEN,
    width: int | None = None,
    owner: Column | None = None,
    classes: bool = True,
) -> Dataset | None:
    """Read `label`, by default the last column, and `columns`, by default all but the `owner`.

    `width` is the number of inputs in a LIBSVM file. Labels are numbers unless they are
    `classes`. A file with no table in it gives None.
    """
    text = read_text(path, MAX_BYTES)
    if is_libsvm(text):
        if label is not None:
            raise InputError(f"{path}: LIBSVM's label always comes first; remove problem.label")
        if owner or reading.missing:
            key = "owner" if owner else "missing"
            raise InputError(f"{path}: is in LIBSVM's format, not a table; remove problem.{key}")
        table, inputs, first = parse_libsvm(text, Path(path), width, reading.first_index)
        inputs = _sparse_columns(table, inputs, columns)
        indices = tuple(columns or range(1, inputs.shape[1] + 1))
        return Dataset(inputs, indices, table, 1, first_index=first)

    names = [column for column in (label, owner, *(columns or ())) if isinstance(column, str)]
    table = reading.table(text, Path(path), names)
    del text
    if not table.width:
        return None
    whose = table.position(owner) if owner else None
    free = [at for at in table.used() if at != whose] or table.used()
    at = free[-1] if label is None else table.position(label)
    positions = [table.position(column) for column in columns or ()] or _others(table, free, at)
    if at in positions or len(set(positions)) < len(positions):
        twice = table.name(at if at in positions else max(positions, key=positions.count))
        raise InputError(f"{path}: {twice} is used twice; check problem.label and problem.columns")
    numbers = positions if classes else [*positions, at]
    table = completed(table, reading, numbers, at if classes else None, whose)
    with hints("" if columns else f"To leave the column out, {_CHOOSE}"):
        inputs = bounded(table, positions)
    if reading.header is None and table.names is None and _starts_by_counting(table):
        raise InputError(
            f"{table.where(0)}: counts 0, 1, 2..., so it may be a header or a row; set "
            "problem.header to true or false"
        )
    named = tuple((table.names[p - 1] if table.names else "") or p for p in positions)
    return Dataset(inputs, named, table, at, whose)


@contextmanager
def hints(leave_out: str = "") -> Iterator[None]:
    """Add to a complaint about a cell of the training data the keys that would deal with it."""
    try:
        yield
    except NoValue as error:
        raise InputError(". ".join(filter(None, (str(error), SKIP_HINT, leave_out)))) from None
    except NotANumber as error:
        declare = "If it means no reading, list it in problem.missing"
        owner = leave_out and "If it names the robot, give its column as problem.owner"
        raise InputError(". ".join(filter(None, (str(error), leave_out, owner, declare)))) from None


def read_inputs(
    path: str | Path,
    trained: Sequence[Column],
    chosen: Sequence[Column] | None = None,
    reading: Reading = _AS_WRITTEN,
    owner: Column | None = None,
) -> tuple[Table, Table, Array]:
    """A new file's table, its complete rows, and their inputs.

    Those are the `chosen` columns, or else the ones that a model was `trained` on.
    """
    text = read_text(path, MAX_BYTES)
    names = [column for column in chosen or trained if isinstance(column, str)]
    if is_libsvm(text):
        table, inputs, _ = parse_libsvm(text, Path(path), first=reading.first_index)
        indices = range(1, len(trained) + 1) if names else trained
        return table, table, _sparse_columns(table, inputs, chosen or indices)
    table = reading.table(text, Path(path), names)
    if not len(table):
        raise InputError(f"{path}: has no rows")
    positions = [table.position(column) for column in chosen or _counterparts(table, trained)]
    whose = table.position(owner) if owner and table.has(owner) else None
    whole = completed(table, reading, positions, owner=None if whose in positions else whose)
    return table, whole, bounded(whole, positions)


def _counterparts(table: Table, trained: Sequence[Column]) -> Sequence[Column]:
    if all(map(table.has, trained)):
        return trained
    used = table.used()
    positions = sorted(column for column in trained if isinstance(column, int))
    if len(used) == len(trained) == len(positions):
        return [used[positions.index(int(column))] for column in trained]
    if len(used) == len(trained) and table.names is None:
        return used
    missing = next(column for column in trained if not table.has(column))
    raise InputError(
        f"{table.path}: has no column {missing!r}, which the model needs; say which columns are "
        f"its {len(trained)} inputs with --columns"
    )


def bounded(table: Table, columns: Sequence[Column]) -> Array:
    """The numbers in `columns`, none of them too large to compute with."""
    values = table.numbers(*columns)
    if values.size and max(values.max(), -values.min()) > HUGE:
        row, at = np.argwhere(np.abs(values) > HUGE)[0]
        raise InputError(
            f"{table.where(row, columns[at])}: {values[row, at]:g} is beyond the limit of "
            f"{HUGE:g}; remove the row, or change the column's unit"
        )
    return values


def _sparse_columns(table: Table, inputs: Array, columns: Sequence[Column] | None) -> Array:
    """Chosen inputs of a LIBSVM file, by index. One that the file never mentions is zero."""
    if inputs.size and np.abs(inputs).max() > HUGE:
        row = int(np.abs(inputs).max(axis=1).argmax())
        raise InputError(f"{table.where(row)}: a value is beyond the limit of {HUGE:g}")
    if columns is None:
        return inputs
    chosen = np.zeros((len(inputs), len(columns)))
    for at, column in enumerate(columns):
        if isinstance(column, str):
            raise InputError(f"{table.path}: is in LIBSVM's format, which has no column '{column}'")
        if column <= inputs.shape[1]:
            chosen[:, at] = inputs[:, column - 1]
    return chosen


def _others(table: Table, free: list[int], label: int) -> list[int]:
    positions = [at for at in free if at != label]
    if not positions:
        raise InputError(
            f"{table.path}: has one column, but needs inputs and a label; separate them with "
            "commas, semicolons, tabs or spaces"
        )
    for at in positions if table.names else ():
        if table.names and folded(name := table.names[at - 1]) in _ROW_NUMBERS:
            raise InputError(
                f"{table.path}: column {at} ({name or 'unnamed'}) looks like a row number, which "
                f"would be learned from; {_CHOOSE}, or give it as problem.owner if it names robots"
            )
    return positions


def _starts_by_counting(table: Table) -> bool:
    """Whether the first row is 0, 1, 2..., the header that pandas gives unnamed columns."""
    first = [column[:40].partition("\n")[0].strip() for column in table.cells]
    return table.width > 2 and first == [str(at) for at in range(table.width)]
