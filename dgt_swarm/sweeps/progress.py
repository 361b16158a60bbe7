"""What a terminal shows of a sweep: a bar while it runs, and then a line for each combination."""

from __future__ import annotations

import math
import time
from collections import Counter
from collections.abc import Mapping
from datetime import timedelta
from typing import TextIO

import numpy as np

from dgt_swarm.sweeps import measures
from dgt_swarm.sweeps.grid import Cells, Grid, Name
from dgt_swarm.sweeps.trial import Outcome
from dgt_swarm.views.progress import Bar


class SweepProgress(Bar):
    def __init__(self, stream: TextIO, grid: Grid) -> None:
        super().__init__(stream)
        self._grid, self._total = grid, len(grid.names)
        self._earlier = self._made = 0
        self._began = math.nan
        self._failing: set[Cells] = set()

    def begin(self, earlier: int) -> None:
        self._earlier, self._began = earlier, time.monotonic()
        if earlier:
            self.say(f"Carrying on: {earlier:,} of {self._total:,} runs were made before.")
        if earlier < self._total:
            self._show()

    def add(self, name: Name, outcome: Outcome) -> None:
        self._made += 1
        cells, seed = name
        if outcome.status == "failed" and cells not in self._failing:
            self._failing.add(cells)
            run = ", ".join(filter(None, [self._grid.label(cells), f"seed={seed}"]))
            self.say(f"Failed with {run}: {outcome.reason}")
        # On a terminal every run shows, since the next may be long in coming.
        if self.live or self.due():
            self._show()

    def _show(self) -> None:
        done = self._earlier + self._made
        line = f" {done:,} of {self._total:,} runs"
        if self._made:
            left = (time.monotonic() - self._began) / self._made * (self._total - done)
            line += f", about {timedelta(seconds=round(left))} left"
        self.draw(done / self._total, line)


def comparison(grid: Grid, outcomes: Mapping[Name, Outcome]) -> list[str]:
    """Medians over all of the seeds, in which a run that did not converge counts as infinite."""
    rows = [[*grid.keys, "median rounds", "median kB", "runs"]]
    for cells, runs in measures.by_combination(grid, outcomes).items():
        rounds, sent = (np.median(measures.costs(runs, measure)) for measure in measures.COSTS)
        medians = [f"{rounds:,.0f}", f"{sent / 1e3:,.1f}"] if rounds < math.inf else ["never", "-"]
        endings = sorted(Counter(run.status for run in runs).items())
        rows.append([*cells, *medians, ", ".join(f"{n:,} {status}" for status, n in endings)])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
