"""A problem whose cost the user has written."""

from __future__ import annotations

import copy
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from dgt_swarm.arrays import Array
from dgt_swarm.core.method.cost import Cost
from dgt_swarm.costs.blame import blamed
from dgt_swarm.costs.custom import OwnCost, check_cost, code_identity, find_function
from dgt_swarm.errors import InputError
from dgt_swarm.files.datasets import bounded, hints
from dgt_swarm.files.gaps import completed
from dgt_swarm.files.remarks import Remarks
from dgt_swarm.files.tables import MAX_BYTES
from dgt_swarm.files.text import read_text
from dgt_swarm.problems.row_file import reading_of, skipped_lines
from dgt_swarm.problems.shares import file_of, owned, rows_by_robot, shares
from dgt_swarm.scenario.keys.problem import MAX_UNKNOWNS
from dgt_swarm.scenario.keys.root import Scenario


@dataclass(frozen=True)
class Robot:
    """What a user's `make(robot)` is told."""

    name: str
    path: Path | None
    """This robot's `problem.data`, for a cost that reads the file itself."""
    options: dict[str, Any]
    """The scenario's `problem.options`."""
    _rows: Callable[[], Array] = field(repr=False)

    @cached_property
    def rows(self) -> Array:
        """This robot's rows of that file, with `problem.columns` in order, then its live rows."""
        return self._rows()


class Custom:
    """Makes each robot's cost with the user's function, and checks it once at the start."""

    def __init__(self, scenario: Scenario, robots: Sequence[str]) -> None:
        self._scenario, self._robots = scenario, robots
        self._make = find_function(scenario.problem.kind)
        self._rows: dict[str, Array] = {}
        self._costs: dict[str, Cost] = {}
        self.remarks = Remarks()
        columns = scenario.problem.columns
        self.row_width = len(columns) if columns else None
        for robot in robots:
            self._costs[robot] = cost = self.cost(robot, None)
            self.size = int(self._checked(robot, cost))
        if self._rows and scenario.problem.data:
            counts = {robot: len(rows) for robot, rows in self._rows.items()}
            self.remarks.notes.insert(0, f"{rows_by_robot(counts)}.")

    def identity(self) -> object:
        return code_identity(self._scenario.problem.kind)

    def cost(self, robot: str, live: Array | None) -> Cost:
        fresh = live if live is not None and len(live) else None
        if fresh is None and robot in self._costs:
            return self._costs[robot]

        def rows() -> Array:
            held = self._file_rows(robot)
            return held.copy() if fresh is None else np.concatenate([held, fresh])

        keys = self._scenario.problem
        path = Path(file_of(keys.data, robot)) if keys.data else None
        with blamed(self._culprit(robot)):
            told = Robot(robot, path, copy.deepcopy(keys.options), rows)
            cost = self._wrapped(self._make(told), robot)
            if "rows" in vars(told) and not len(told.rows):
                cost.informed = False
            if fresh is not None and cost.size != (size := self._costs[robot].size):
                raise InputError(f"size went from {size} to {cost.size}; it must not change")
        return cost

    def _wrapped(self, made: Any, robot: str) -> OwnCost:
        warning = "the cost has uses(), which has no effect without problem.supply"
        if callable(getattr(made, "uses", None)) and warning not in self.remarks.warnings:
            self.remarks.warnings.append(warning)
        return OwnCost(made, self._culprit(robot))

    def _checked(self, robot: str, cost: Cost) -> int:
        first = self._robots[0]
        with blamed(self._culprit(robot)), np.errstate(all="ignore"):
            check_cost(cost, MAX_UNKNOWNS)
            if cost.size != self._costs[first].size:
                raise InputError(
                    f"size is {cost.size}, but {self._costs[first].size} for {first}; every robot "
                    "must have the same unknowns"
                )
        return cost.size

    def _culprit(self, robot: str) -> str:
        return f"{self._scenario.problem.kind}, for {robot}"

    def _file_rows(self, robot: str) -> Array:
        """Read only when asked for, since a cost's file need not be a table."""
        keys = self._scenario.problem
        if robot not in self._rows:
            rows, owners = self._read(file_of(keys.data, robot)) if keys.data else (None, None)
            self._rows[robot] = np.empty((0, self.row_width or 0)) if rows is None else rows
            if rows is not None and len(rows) and "{robot}" not in (keys.data or ""):
                if owners:
                    dealt = owned(self._scenario, owners, self._robots)
                else:
                    dealt = shares(self._scenario, keys.split or "even", rows[:, -1], self._robots)
                self._rows = {name: rows[which] for name, which in dealt.items()}
        return self._rows[robot]

    def _read(self, path: str) -> tuple[Array | None, list[str] | None]:
        """A file's rows, and whose each is."""
        keys = self._scenario.problem
        reading = reading_of(keys)
        table = reading.table(read_text(path, MAX_BYTES), Path(path))
        if not table.width:
            return None, None
        owner = table.position(keys.owner) if keys.owner else None
        columns = [*map(table.position, keys.columns or ())]
        columns = columns or [at for at in table.used() if at != owner]
        table = completed(table, reading, columns, owner=owner)
        self.remarks.extend(skipped_lines(table))
        with hints():
            return bounded(table, columns), table.text(owner) if owner else None
