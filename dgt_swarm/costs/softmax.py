"""The cost of a model with one score for each label."""

from __future__ import annotations

import numpy as np

from dgt_swarm.arrays import Array
from dgt_swarm.core.method.cost import DENSE_LIMIT
from dgt_swarm.costs.linear import RowCost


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
        self._own = targets[:, None] == np.arange(labels)
        self._at, self._cached = b"", targets

    def value(self, x: Array) -> float:
        scores = self._scores(x)
        losses = np.logaddexp.reduce(scores, axis=1) - scores[self._own]
        losses += self.outputs / 4 * scores.mean(axis=1) ** 2
        return float(self.penalty @ x**2 / 2 + np.sum(self.weights * losses))

    def gradient(self, x: Array) -> Array:
        level = self._scores(x).mean(axis=1, keepdims=True) / 2
        return self._gathered(self._chances(x) - self._own + level, x)

    def hessian(self, x: Array) -> Array:
        chances, width = self._chances(x), self.design.shape[1]
        blocks = np.empty((self.outputs, width, self.outputs, width))
        for a in range(self.outputs):
            for b in range(a + 1):
                bends = chances[:, a] * ((a == b) - chances[:, b]) + 0.5 / self.outputs
                blocks[a, :, b] = blocks[b, :, a] = self._gram(bends)
        matrix: Array = blocks.reshape(self.size, self.size) + np.diag(self.penalty)
        return matrix

    def hessian_times(self, x: Array, direction: Array, gradient: Array) -> Array:
        chances, moves = self._chances(x), self._scores(direction)
        bent = chances * (moves - np.sum(chances * moves, axis=1, keepdims=True))
        return self._gathered(bent + moves.mean(axis=1, keepdims=True) / 2, direction)

    def hessian_diagonal(self, x: Array) -> Array:
        chances = self._chances(x)
        bends = (chances * (1 - chances)).T + 0.5 / self.outputs
        diagonal: Array = np.concatenate([*map(self._squares, bends)]) + self.penalty
        return diagonal

    def curvature_bound(self) -> Array:
        # Boehning's bound is half of the centring matrix, and the levelling term fills the rest.
        halves = np.full(len(self.targets), 0.5)
        if self.size > DENSE_LIMIT:
            return np.tile(self._squares(halves), self.outputs) + self.penalty
        bound: Array = np.kron(np.eye(self.outputs), self._gram(halves)) + np.diag(self.penalty)
        return bound

    def curvature_in(self, x: Array, basis: Array) -> Array:
        (rows, turned), chances = self._turned(basis), self._chances(x).T[:, :, None]
        weights = np.reshape(self.weights, (-1, 1))
        away, level = rows - (chances * rows).sum(axis=0), rows.mean(axis=0)
        for label, chance in zip(away, chances, strict=True):
            turned = turned + label.T.dot(weights * chance * label)
        return np.asarray(turned + self.outputs / 2 * level.T.dot(weights * level))

    def bound_root(self) -> Array:
        return self._root(0.5) if self.size <= DENSE_LIMIT else super().bound_root()

    def _scores(self, x: Array) -> Array:
        scores: Array = self.design.dot(x.reshape(self.outputs, -1).T)
        return scores

    def _chances(self, x: Array) -> Array:
        if (at := x.tobytes()) != self._at:
            scores = self._scores(x)
            # Smaller odds would be subnormal in products, which makes arithmetic slow.
            odds = np.exp(np.maximum(scores - scores.max(axis=1, keepdims=True), -300.0))
            self._at, self._cached = at, odds / odds.sum(axis=1, keepdims=True)
        return self._cached

    def _gathered(self, slopes: Array, x: Array) -> Array:
        total: Array = (slopes.T * self.weights).dot(self.design).ravel() + self.penalty * x
        return total
