"""The cost of a model with one score for each label."""

from __future__ import annotations

import numpy as np

from dgt_swarm.arrays import Array
from dgt_swarm.core.method.cost import DENSE_LIMIT
from dgt_swarm.costs.linear import RowCost, gram


class SoftmaxCost(RowCost):
    """ridge |omega|^2 + C times the sum over rows of -log(the chance of the row's label).

    x is each label's omega and nu in turn, and a target is a label's place, from 0. Adding the
    same to all scores changes no chance, so each row also pays C labels mean(scores)^2 / 4. That
    is zero at the optimum, and makes it the only one.
    """

    def __init__(
        self,
        features: Array,
        targets: Array,
        labels: int,
        C: float,
        ridge: float | Array = 1.0,
        weights: float | Array = 1.0,
    ) -> None:
        super().__init__(features, targets, ridge, C * weights, labels)
        # Arrays have a row for each label, so that sums over the labels run along memory.
        self._own = (np.arange(labels)[:, None] == targets).astype(float)
        self._cached = (self._own, targets)

    def value(self, x: Array) -> float:
        scores = self._scores(x)
        losses = np.logaddexp.reduce(scores) - (scores * self._own).sum(axis=0)
        losses += self.outputs / 4 * scores.mean(axis=0) ** 2
        return float(self.penalty @ x**2 / 2 + np.sum(self.weights * losses))

    def gradient(self, x: Array) -> Array:
        chances, level = self._chances(x)
        return self._gathered(chances - self._own + level / 2, x)

    def hessian_times(self, x: Array, direction: Array, gradient: Array) -> Array:
        chances, moves = self._chances(x)[0], self._scores(direction)
        bent = chances * (moves - np.sum(chances * moves, axis=0))
        return self._gathered(bent + moves.mean(axis=0) / 2, direction)

    def hessian_diagonal(self, x: Array) -> Array:
        chances = self._chances(x)[0]
        bends = chances * (1 - chances) + 0.5 / self.outputs
        diagonal: Array = np.concatenate([*map(self._squares, bends)]) + self.penalty
        return diagonal

    def curvature_bound(self) -> Array:
        # Boehning's bound is half of the centring matrix, and the levelling term fills the rest.
        return self._bound(0.5)

    def bound_root(self) -> Array:
        return self._root(0.5) if self.size <= DENSE_LIMIT else super().bound_root()

    def _bent(self, x: Array, rows: Array) -> Array:
        chances, width = self._chances(x)[0], rows.shape[1]
        blocks = np.empty((self.outputs, width, self.outputs, width))
        for a in range(self.outputs):
            for b in range(a + 1):
                bends = chances[a] * ((a == b) - chances[b]) + 0.5 / self.outputs
                blocks[a, :, b] = blocks[b, :, a] = gram(rows, self.weights * bends)
        return blocks.reshape(self.outputs * width, self.outputs * width)

    def _scores(self, x: Array) -> Array:
        scores: Array = x.reshape(self.outputs, -1).dot(self.design.T)
        return scores

    def _chances(self, x: Array) -> tuple[Array, Array]:
        """Each label's chance in each row, and each row's mean score."""
        if (at := x.tobytes()) != self._at:
            scores = self._scores(x)
            # Smaller odds would be subnormal in products, which makes arithmetic slow.
            odds = np.exp(np.maximum(scores - scores.max(axis=0), -300.0))
            self._at, self._cached = at, (odds / odds.sum(axis=0), scores.mean(axis=0))
        return self._cached

    def _gathered(self, slopes: Array, x: Array) -> Array:
        total: Array = (slopes * self.weights).dot(self.design).ravel() + self.penalty * x
        return total
