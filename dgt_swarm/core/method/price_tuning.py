"""A robot's half of its springs between prices, where there is no curvature to take it from.

The spring moves toward how far the forces moved, over how far the prices moved. PDLP sets its
primal weight in that way (Applegate and others, arXiv 2106.04756). Ours is a matrix, since near a
tie one mix of the prices is almost free, and slides for thousands of rounds unless the spring is
soft along just that mix. The springs set only the speed; benchmarks/plans.py judges the constants.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from dgt_swarm.arrays import Array
from dgt_swarm.core.method.cost import Cost
from dgt_swarm.core.method.prices import Prices
from dgt_swarm.core.method.stiffness import Curvature, summed
from dgt_swarm.core.method.tuning import Tuning

EPOCH = 10
"""The steps over which the moves are measured."""
GAIN, DECAY = 0.5, 0.98
"""How much of the way a spring goes at first, and how that falls, so that the springs settle."""
SOFTER = 0.85
COMMON = 0.05
"""The part of the mean move that each direction is credited with, in case it has hardly moved."""
SLIDE = 0.1
"""What a move of the robot's own plan counts for, beside the same move of its forces."""
RUN, STRAIGHT = 3, 0.7
"""Prices drift if two runs of this many epochs keep this part of their course and speed."""
STIFFEST = 300.0
"""A spring may move a whole share of the supply for a change of one part in this of the price."""
CROSS = 0.6
"""How far one move is believed to show that resources move together."""
_UPSET = 30.0**2  # Moves that grow by this much, squared, show a new problem to adapt to.
_MOST_STEP, _MOST_DRIFT, _LEAST_CHANGE, _ROUNDING = 100.0, 1e8, 1.15, 1e-9


class PriceTuning(Tuning):
    def use(self, cost: Cost) -> None:
        assert isinstance(cost, Prices)
        super().use(cost)
        self._prices, self._gain, self._calmest = cost, GAIN, math.inf
        self._moves: deque[Array] = deque(maxlen=2 * RUN)
        self._marks: tuple[Array, Mapping[int, Array], Array] | None = None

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
        plan = self._prices.plan
        marks, self._marks, self._age = self._marks, (x, forces, plan), 0
        if marks is None or not (peers := [peer for peer in forces if peer in marks[1]]):
            return
        now, unit = self.curvature, self._blocks(np.sqrt(self.bound.diagonal))
        springs = [_square(self._blocks(each.root) / unit) for each in (now, *nearby)]
        logs = _apply(lambda values: np.log(_tethered(values)), np.array(springs))
        root = _apply(np.exp, logs.mean(axis=0) / 2)

        # Both moves are whitened by the spring, so that all resources have one unit.
        there = now.share**0.5 * (root * unit).swapaxes(1, 2)
        back = np.linalg.inv(there).swapaxes(1, 2) / len(peers) ** 0.5
        held, had = (np.array([each[peer] for peer in peers]) for each in (forces, marks[1]))
        # A plan can slide while no force does, and a softer spring would only hold it back more.
        slides = (SLIDE * len(peers)) ** 0.5 * (self._prices.uses * (plan - marks[2])).T
        moved = self._blocks(x - marks[0]) @ there
        pulled = self._blocks(np.concatenate([held - had, slides])) @ back
        noise = _ROUNDING**2 * _power(self._blocks(x) @ there, self._blocks(held) @ back)
        power = _power(moved, pulled)
        if power > _UPSET * self._calmest:
            self._gain, self._calmest = GAIN, power
        self._calmest = min(self._calmest, max(power, noise))
        if not power > noise:
            return

        def spread(moves: Array) -> Array:
            least = COMMON * _power(moves) / len(x) + noise / len(x)
            square = _square(moves) * (CROSS + (1 - CROSS) * np.eye(moves.shape[-1]))
            return _apply(lambda values: np.log(np.abs(values) + least), square)

        def step(ratios: Array) -> Array:
            whole = np.clip(SOFTER * np.exp(ratios / 2), 1 / _MOST_STEP, _MOST_STEP)
            return np.asarray(whole**self._gain)

        moved = moved + self._blocks(self._drift(x - marks[0])) @ there
        spring = root @ _apply(step, spread(pulled) - spread(moved)) @ root
        most = self._stiffest(x)
        root = _apply(lambda values: np.sqrt(_tethered(np.minimum(values, most))), spring) * unit
        self._gain *= DECAY
        changes = np.linalg.svd(root @ self._blocks(self.own.basis), compute_uv=False)
        if np.abs(2 * np.log(changes)).max() > np.log(_LEAST_CHANGE):
            root = summed([root[0]]) if self.own.dense else root.ravel()
            self._adopt(now.version + 1, now.share, root)

    def _stiffest(self, x: Array) -> float:
        """The limit, over the first guess.

        At a tie the prices are soon exact while the plans still slide. The spring would stiffen
        without end, and so weaken the damper that should bring the plans to rest.
        """
        prices, amounts, _ = self._prices.scales(x)
        return STIFFEST * max(1.0, float((amounts / prices / self.bound.diagonal).max()))

    def _drift(self, move: Array) -> Array:
        """More of a `move` that has long gone one way without slowing.

        A spring that is far too stiff shows only that, since delays then make forces as noisy.
        """
        self._moves.append(move)
        if len(self._moves) == 2 * RUN:
            moves = np.array(self._moves)
            first, last = moves[:RUN].sum(axis=0), moves[RUN:].sum(axis=0)
            white = np.array([first, last, *moves]) * np.sqrt(self.own.diagonal)
            lengths = np.linalg.norm(white, axis=1)
            straight = np.linalg.norm(white[0] + white[1]) > STRAIGHT * lengths[2:].sum()
            if straight and lengths[1] > STRAIGHT * lengths[0]:
                return np.asarray(first + last)
        return 0 * move

    def _blocks(self, rows: Array) -> Array:
        """One table of these rows or, where springs are diagonal, one for each column."""
        rows = np.atleast_2d(rows)
        return rows[None] if self.own.dense else rows.T[..., None]


def _square(blocks: Array) -> Array:
    return blocks.swapaxes(-1, -2) @ blocks


def _power(*blocks: Array) -> float:
    return float(sum((each**2).sum() for each in blocks))


def _apply(function: Callable[[Array], Array], matrices: Array) -> Array:
    """The function of each symmetric matrix, which acts on its eigenvalues."""
    values, vectors = np.linalg.eigh(matrices)
    return np.asarray((vectors * function(values)[..., None, :]) @ vectors.swapaxes(-1, -2))


def _tethered(ratios: Array) -> Array:
    """Springs stay within a wide factor of the first guess, so that they stay definite."""
    return np.clip(ratios, 1 / _MOST_DRIFT, _MOST_DRIFT)
