"""What the seeds of one combination say together. A run that never converged is never dropped."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from dgt_swarm.arrays import Array
from dgt_swarm.sweeps.grid import Cells, Grid, Name
from dgt_swarm.sweeps.trial import Outcome

COSTS = ("rounds", "bytes")
"""The costs of a run, in the order of its curve's columns."""

_POINTS = 400


def by_combination(grid: Grid, outcomes: Mapping[Name, Outcome]) -> dict[Cells, list[Outcome]]:
    return {cells: [outcomes[cells, seed] for seed in grid.seeds] for cells in grid.combinations}


def costs(runs: Sequence[Outcome], measure: str) -> Array:
    """What each run took to reach the tolerance: infinity, for one that did not."""
    return np.array([getattr(r, measure) if r.status == "converged" else np.inf for r in runs])


def missed(runs: Sequence[Outcome]) -> int:
    return len([run for run in runs if run.status != "converged"])


def curve(run: Outcome, measure: str) -> tuple[Array, Array]:
    """A run's cost and error at each frame. An error that is unknown is infinite."""
    table = np.array(run.curve, dtype=float).reshape(-1, 3)
    return table[:, COSTS.index(measure)], np.where(np.isnan(table[:, 2]), np.inf, table[:, 2])


def errors(runs: Sequence[Outcome], measure: str) -> tuple[Array, Array]:
    """Some costs, and a row with each run's error at them.

    A run that has ended keeps its last error, and one that failed has an infinite error.
    """
    curves = [curve(run, measure) for run in runs]
    seen = np.unique(np.concatenate([spent for spent, _ in curves]))
    picked = np.linspace(0, len(seen) - 1, min(len(seen), _POINTS)).astype(int)
    at = np.unique(np.concatenate([seen[picked], *(spent[-1:] for spent, _ in curves)]))
    rows = np.full((len(runs), len(at)), np.inf)
    for row, (spent, error) in zip(rows, curves, strict=True):
        if len(spent):
            row[:] = np.exp(np.interp(at, spent, np.log(error.clip(1e-300, 1e300))))
    return at, np.where(rows < 1e299, rows, np.inf)
