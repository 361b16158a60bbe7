"""Read one path file, from its table to its rows."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from dgt_swarm.arrays import Array, Indices
from dgt_swarm.errors import InputError
from dgt_swarm.files.gaps import gaps_in
from dgt_swarm.files.paths.axes import ground_of, headings_of, turns_of
from dgt_swarm.files.paths.clock import times_of
from dgt_swarm.files.paths.columns import KNOWN, plan_of
from dgt_swarm.files.paths.fixes import places_of, without_fix
from dgt_swarm.files.paths.formats import pose_section
from dgt_swarm.files.paths.log import Log
from dgt_swarm.files.paths.sense import check_sense
from dgt_swarm.files.paths.stated import Stated
from dgt_swarm.files.remarks import Remarks
from dgt_swarm.files.tables import MAX_BYTES, Column, Table, parse_table
from dgt_swarm.files.text import read_text


def read_path(
    path: str | Path,
    columns: Mapping[str, Column] | None = None,
    units: Mapping[str, str] | None = None,
    origin: Sequence[float] | None = None,
    remarks: Remarks | None = None,
    *,
    up: str | None = None,
    rate: float | None = None,
    no_heading: float = 0.0,
) -> Array:
    """Rows of seconds, x, y and heading, in order of time. A row without one has `no_heading`."""
    stated, remarks = Stated(columns or {}, units or {}, origin, up, rate), remarks or Remarks()
    known = [*KNOWN, *(name for name in stated.columns.values() if isinstance(name, str))]
    text = pose_section(read_text(path, MAX_BYTES))
    table = _with_rows(parse_table(text, Path(path), known=known, ragged=True))
    # Absurd values overflow on the way to being refused.
    with np.errstate(all="ignore"):
        plan = plan_of(table, stated)
        log = Log(table, plan, stated, plan.doubts)
        times = times_of(log, _keep_placed(log))
        turns = turns_of(log)
        places, up = (places_of(log), up or "z") if plan.in_degrees else ground_of(log, turns)
        headings = headings_of(log, turns, up)
        check_sense(log, times, places)
    how = ", ".join(log.read)
    remarks.notes += [f"Read {len(times):,} poses from {path} as {plan.form.name}: {how}."]
    remarks.notes += log.table.omissions()
    remarks.warnings += log.warnings
    return np.column_stack([times, places, np.where(np.isnan(headings), no_heading, headings)])


def _keep_placed(log: Log) -> Indices:
    """Skip the rows that give no position. Returns where each of the others came."""
    lines, place = log.table.lines, log.plan.place
    pair = ("latitude", "longitude") if log.plan.in_degrees else ("x", "y")
    empty = np.logical_and.reduce([gaps_in(log.table, place[role]) for role in pair])
    log.table = _with_rows(log.table.without(empty, "there is no position"))
    log.table = _with_rows(log.table.without(without_fix(log), "there is no fix"))
    return np.searchsorted(lines, log.table.lines)


def _with_rows(table: Table) -> Table:
    if not len(table):
        raise InputError(f"{table.path}: has no rows; a path needs rows of time, x and y")
    return table
