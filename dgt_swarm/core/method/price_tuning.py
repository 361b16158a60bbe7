"""A robot's half of its springs between prices, where there is no curvature to take it from.

Each resource's spring moves toward how far the forces moved, over how far the price moved. PDLP
sets its primal weight in that way (Applegate and others, arXiv 2106.04756). The springs set only
the speed, and benchmarks/plans.py judges the constants.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from dgt_swarm.arrays import Array
from dgt_swarm.core.method.cost import Cost
from dgt_swarm.core.method.stiffness import Curvature
from dgt_swarm.core.method.tuning import Tuning

EPOCH = 16
"""The steps over which the moves are measured."""
GAIN, DECAY = 0.5, 0.96
"""How much of the way a spring goes at first, and how that falls, so that the springs settle."""
SOFTER = 0.7
COMMON = 0.05
"""The part of the mean move that each resource is credited with, in case it has hardly moved."""
_MOST_STEP, _MOST_DRIFT, _LEAST_CHANGE, _ROUNDING = 100.0, 1e8, 1.15, 1e-9


class PriceTuning(Tuning):
    def __init__(self, cost: Cost) -> None:
        super().__init__(cost)
        self._marks: tuple[Array, Mapping[int, Array]] | None = None

    def use(self, cost: Cost) -> None:
        super().use(cost)
        self._gain = GAIN

    def restart(self) -> None:
        super().restart()
        self._gain, self._marks = GAIN, None

    def observe(self, x: Array, move: Array, change: Array) -> None:
        self._age += 1

    @property
    def ripe(self) -> bool:
        return self._age >= (EPOCH if self._marks else 1)

    def adapt(self, x: Array, nearby: Sequence[Curvature], forces: Mapping[int, Array]) -> None:
        """`forces` are by peer. Their sum would not show prices that stay apart."""
        marks, self._marks, self._age = self._marks, (x, forces), 0
        if marks is None or not (peers := [peer for peer in forces if peer in marks[1]]):
            return
        now = self.curvature
        root = np.exp(np.log([each.root for each in (now, *nearby)]).mean(axis=0))
        # Both are whitened by the spring, so that all resources have one unit.
        spring = now.share * root**2
        pulled = np.mean([(forces[peer] - marks[1][peer]) ** 2 for peer in peers], axis=0) / spring
        moved = (x - marks[0]) ** 2 * spring
        held = x**2 * spring + np.mean([forces[peer] ** 2 for peer in peers], axis=0) / spring
        noise = _ROUNDING**2 * held.mean()
        if not (pulled + moved).mean() > noise:
            return
        ratio = (pulled + COMMON * pulled.mean() + noise) / (moved + COMMON * moved.mean() + noise)
        root *= np.clip(SOFTER * np.sqrt(ratio), 1 / _MOST_STEP, _MOST_STEP) ** (self._gain / 2)
        root = np.clip(root, self.bound.root / _MOST_DRIFT**0.5, self.bound.root * _MOST_DRIFT**0.5)
        self._gain *= DECAY
        if np.abs(2 * np.log(root / now.root)).max() > np.log(_LEAST_CHANGE):
            self._adopt(now.version + 1, now.share, root)
