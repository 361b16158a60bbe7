"""The cost of a linear model on one robot's rows."""

from __future__ import annotations

import math

import numpy as np

from dgt_swarm.arrays import Array
from dgt_swarm.core.cost import DENSE_LIMIT, Cost
from dgt_swarm.costs.losses import Loss, SoftHinge


class LinearCost(Cost):
    """f(omega, nu) = ridge |omega|^2 + the sum over rows of loss(omega . phi - nu, target).

    `features` has one row of phi for each target, and may have none. With `SoftHinge` and
    ridge 1 this is the paper's f_i.
    """

    def __init__(self, features: Array, targets: Array, loss: Loss, ridge: float = 1.0) -> None:
        self.design: Array = np.column_stack([features, np.full(len(features), -1.0)])
        self.targets = targets
        self.loss = loss
        self.size = self.design.shape[1]
        self.penalty: Array = np.append(np.full(self.size - 1, 2.0 * ridge), 0.0)
        """The ridge term's second derivative in each unknown; nu is free."""
        self._at = b""
        self._cached = (targets, targets)

    def value(self, x: Array) -> float:
        losses = self.loss.value(self.design @ x, self.targets)
        return float(self.penalty @ x**2 / 2 + losses.sum())

    def gradient(self, x: Array) -> Array:
        gradient: Array = self._derivatives(x)[0].dot(self.design) + self.penalty * x
        return gradient

    def hessian(self, x: Array) -> Array:
        return self._matrix(self._derivatives(x)[1])

    def hessian_times(self, x: Array, direction: Array, gradient: Array) -> Array:
        bends = self._derivatives(x)[1] * self.design.dot(direction)
        product: Array = bends.dot(self.design) + self.penalty * direction
        return product

    def hessian_diagonal(self, x: Array) -> Array:
        return self._diagonal(self._derivatives(x)[1])

    def curvature_bound(self) -> Array:
        peaks = np.full(len(self.targets), self.loss.peak)
        return self._matrix(peaks) if self.size <= DENSE_LIMIT else self._diagonal(peaks)

    def trust(self, x: Array, move: Array) -> float:
        if not isinstance(self.loss, SoftHinge) or not len(self.targets):
            return super().trust(x, move)
        # A hinge bends only near its margin, so let the scores change by about one margin, in
        # the mean square, and by a little more when they are large.
        change, scores = self.design.dot(move), self.design.dot(x)
        length = math.sqrt(change.dot(change))
        most = math.sqrt(len(scores)) + 0.02 * math.sqrt(scores.dot(scores))
        return most / length if length > most else 1.0

    def _derivatives(self, x: Array) -> tuple[Array, Array]:
        # The gradient and the Hessian are asked for at the same point, one after the other.
        at = x.tobytes()
        if at != self._at:
            self._at, self._cached = at, self.loss.derivatives(self.design.dot(x), self.targets)
        return self._cached

    def _matrix(self, bends: Array) -> Array:
        matrix: Array = (self.design.T * bends).dot(self.design)
        matrix.flat[:: self.size + 1] += self.penalty
        return matrix

    def _diagonal(self, bends: Array) -> Array:
        diagonal: Array = np.einsum("r,rk,rk->k", bends, self.design, self.design) + self.penalty
        return diagonal
