"""Simulate every combination of some keys' values, with several seeds each."""

from __future__ import annotations

import contextlib
import functools
import itertools
from collections.abc import Callable, Generator, Iterable, Mapping
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

from dgt_swarm.sweeps.dispatch import Dispatcher
from dgt_swarm.sweeps.folder import MEASURES, Folder
from dgt_swarm.sweeps.grid import Grid, Name, Source, make_grid
from dgt_swarm.sweeps.inputs import digest, files_of, fingerprint
from dgt_swarm.sweeps.pictures import draw_sweep
from dgt_swarm.sweeps.trial import Outcome, failure
from dgt_swarm.sweeps.workers import Processes


def sweep(
    scenario: Source = None,
    vary: Mapping[str, Iterable[Any]] | None = None,
    seeds: int = 1,
    *,
    overrides: Mapping[str, Any] | None = None,
    out: str | Path | None = None,
    force: bool = False,
    executor: Executor | None = None,
    files: Iterable[str | Path] = (),
    watch: Callable[[dict[str, Any]], object] | None = None,
) -> list[dict[str, Any]]:
    """A row for each run: the varied keys, seed, status, rounds, seconds, bytes, error and reason.

    `vary` gives the values of each dotted key, and the seeds count up from the scenario's. With
    `out`, the table and the pictures are kept there, and a sweep that was stopped carries on.
    The runs go to the `executor`, or else to every core. `files` are any that the user's code
    opens by itself. `watch` is called with each new row.
    """
    grid = make_grid(scenario, vary or {}, seeds, overrides or {})
    folder = None if out is None else Path(out)
    with contextlib.ExitStack() as stack:
        runs = stack.enter_context(contextlib.closing(Sweep(grid, folder, force, files)))
        pool = executor or stack.enter_context(Processes())
        for name in stack.enter_context(contextlib.closing(runs.carry_on(pool))):
            if watch:
                watch(runs.row(name))
    if folder:
        draw_sweep(grid, runs.outcomes, folder)
    return [runs.row(name) for name in grid.names]


class Sweep:
    """The runs of a grid that have been made, here or in an earlier sweep to the same folder."""

    def __init__(
        self, grid: Grid, out: Path | None, force: bool, files: Iterable[str | Path]
    ) -> None:
        self._grid = grid
        more, hashed = list(files), functools.cache(digest)
        self._files = {
            cells: {path: hashed(path) for path in files_of(scenario, more)}
            for cells, scenario in grid.scenarios.items()
        }
        self._folder = None
        if out is not None:
            known = {c: fingerprint(grid.scenarios[c], held) for c, held in self._files.items()}
            self._folder = Folder(out, grid, known, force)
        self.outcomes: dict[Name, Outcome] = dict(self._folder.earlier) if self._folder else {}

    def carry_on(self, executor: Executor) -> Generator[Name, None, None]:
        """Make the other runs, and name each as it ends."""
        grid = self._grid
        # One seed of every combination comes first, so that a mistake in any shows early.
        names = sorted((n for n in grid.names if n not in self.outcomes), key=lambda n: n[1])
        refused = [(n, failure(grid.refusals[n[0]])) for n in names if n[0] in grid.refusals]
        dispatcher = Dispatcher(grid, self._files, executor)
        made = dispatcher.outcomes([name for name in names if name[0] in grid.scenarios])
        with contextlib.closing(made):
            for name, outcome in itertools.chain(refused, made):
                self.outcomes[name] = outcome
                if self._folder:
                    self._folder.add(name, outcome)
                yield name

    def row(self, name: Name) -> dict[str, Any]:
        (cells, seed), outcome = name, self.outcomes[name]
        values = self._grid.values
        varied = {key: values[key][cell] for key, cell in zip(values, cells, strict=True)}
        return {**varied, "seed": seed, **{each: getattr(outcome, each) for each in MEASURES}}

    def close(self) -> None:
        if self._folder:
            with contextlib.closing(self._folder):
                self._folder.write_table(self.outcomes)
