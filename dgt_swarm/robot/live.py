"""Rows that arrive while a robot runs."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from dgt_swarm.arrays import Array
from dgt_swarm.errors import InputError
from dgt_swarm.files.journal import Journal
from dgt_swarm.files.tables import MAX_CELLS, MAX_ROWS
from dgt_swarm.problems.problem import Problem
from dgt_swarm.scenario.keys.root import Scenario


class LiveRows:
    """One robot's newest samples. With `samples.state`, and if they `persist`, also on disk."""

    def __init__(
        self, scenario: Scenario, problem: Problem, robot: str, persist: bool = True
    ) -> None:
        self.robot, self._problem = robot, problem
        self._window = scenario.samples.window
        self._journal: Journal | None = None
        self._intact = True
        self.rows: Array = np.empty((0, problem.row_width or 0))
        """Oldest first. `add` replaces this array and never changes it."""
        if persist and scenario.samples.state and problem.row_width:
            path = Path(scenario.samples.state) / f"{robot}.csv"
            self._journal = Journal(path, problem.row_width)
            saved = self._journal.read()
            try:
                self.rows = self._with(problem.check_rows(saved))
            except InputError as error:
                raise InputError(f"{path}: {error}") from None
            # This drops a torn line, and finds a folder that cannot be written before any sample.
            self._journal.rewrite(saved)

    def add(self, flat: Array) -> None:
        """Take one or more rows, or raise `InputError` and keep none of them."""
        new = self._problem.check_rows(flat)
        rows = self._with(new)
        if self._journal and len(new):
            # Rewriting at twice the window bounds the file, at a constant cost for each row.
            full = self._window and self._journal.count + len(new) > 2 * self._window
            rewrite, self._intact = full or not self._intact, False
            if rewrite:
                self._journal.rewrite(rows)
            else:
                self._journal.append(new)
            self._intact = True
        self.rows = rows

    def _with(self, new: Array) -> Array:
        rows = np.concatenate([self.rows, new])[-(self._window or 0) :]
        if len(rows) > MAX_ROWS or len(rows) * self._problem.size > MAX_CELLS:
            raise InputError(f"{len(rows):,} samples are too many to hold; set samples.window")
        return rows
