"""The cost of a linear model on one robot's rows."""

from __future__ import annotations

import copy

import numpy as np

from dgt_swarm.arrays import Array
from dgt_swarm.core.method.cost import DENSE_LIMIT, Cost
from dgt_swarm.core.method.stiffness import summed
from dgt_swarm.costs.losses import Loss, SoftHinge


class RowCost(Cost):
    """A ridge term and a weighted sum over rows, of a model with `outputs` linear scores.

    `features` has one row of phi for each target, and may have none. `ridge` is one number or one
    for each feature, and `weights` one number or one for each row.
    """

    def __init__(
        self,
        features: Array,
        targets: Array,
        ridge: float | Array,
        weights: float | Array,
        outputs: int = 1,
    ) -> None:
        self.design: Array = np.column_stack([features, np.full(len(features), -1.0)])
        self.targets, self.weights, self.outputs = targets, weights, outputs
        self.size = outputs * self.design.shape[1]
        self.informed = len(targets) > 0
        self.penalty: Array = np.tile(
            np.append(2.0 * ridge * np.ones(features.shape[1]), 0), outputs
        )
        """The ridge term's second derivative in each unknown; nu is free."""
        self._at = b""
        """The x for which derivatives are kept."""
        self._basis: tuple[Array, Array, Array] | None = None

    def centred(self, centre: Array) -> RowCost:
        """This cost with `centre` taken from each row's features, which changes only its nu."""
        moved = copy.copy(self)
        moved.design, moved._at, moved._basis = self.design - np.append(centre, 0.0), b"", None
        return moved

    def _turned(self, basis: Array) -> tuple[Array, Array]:
        """Each score's rows, and the ridge's Hessian, in `basis`. The last one is kept."""
        if self._basis is None or self._basis[0] is not basis:
            rows = self.design @ basis.reshape(self.outputs, -1, self.size)
            self._basis = basis, rows, (basis.T * self.penalty).dot(basis)
        return self._basis[1:]

    def _root(self, peak: float) -> Array:
        """A root of the Hessian that there would be if every score bent by `peak`."""
        ridge = np.diag(np.sqrt(self.penalty[: self.design.shape[1]]))
        root = summed([(self.design.T * np.sqrt(peak * self.weights)).T, ridge])
        return np.asarray(np.kron(np.eye(self.outputs), root), float)

    def _gram(self, bends: Array) -> Array:
        matrix: Array = (self.design.T * (self.weights * bends)).dot(self.design)
        return matrix

    def _squares(self, bends: Array) -> Array:
        diagonal: Array = np.einsum("r,rk,rk->k", self.weights * bends, self.design, self.design)
        return diagonal


class LinearCost(RowCost):
    """f(omega, nu) = ridge |omega|^2 + the sum over rows of loss(omega . phi - nu, target).

    With `SoftHinge` and ridge 1 this is the paper's f_i.
    """

    def __init__(
        self,
        features: Array,
        targets: Array,
        loss: Loss,
        ridge: float | Array = 1.0,
        weights: float | Array = 1.0,
    ) -> None:
        super().__init__(features, targets, ridge, weights)
        self.loss = loss
        self._cached = (targets, targets)
        if isinstance(loss, SoftHinge) and len(targets):
            self.lacks = int(targets.min() > 0) + 2 * int(targets.max() < 0)

    def value(self, x: Array) -> float:
        losses = self.weights * self.loss.value(self.design @ x, self.targets)
        return float(self.penalty @ x**2 / 2 + losses.sum())

    def gradient(self, x: Array) -> Array:
        slopes = self.weights * self._derivatives(x)[0]
        gradient: Array = slopes.dot(self.design) + self.penalty * x
        return gradient

    def hessian(self, x: Array) -> Array:
        return self._matrix(self._derivatives(x)[1])

    def hessian_times(self, x: Array, direction: Array, gradient: Array) -> Array:
        bends = self.weights * self._derivatives(x)[1] * self.design.dot(direction)
        product: Array = bends.dot(self.design) + self.penalty * direction
        return product

    def hessian_diagonal(self, x: Array) -> Array:
        return self._diagonal(self._derivatives(x)[1])

    def curvature_bound(self) -> Array:
        peaks = np.full(len(self.targets), self.loss.peak)
        return self._matrix(peaks) if self.size <= DENSE_LIMIT else self._diagonal(peaks)

    def curvature_in(self, x: Array, basis: Array) -> Array:
        rows, ridge = self._turned(basis)
        bends = self.weights * self._derivatives(x)[1]
        turned: Array = (rows[0].T * bends).dot(rows[0]) + ridge
        return turned

    def bound_root(self) -> Array:
        return self._root(self.loss.peak) if self.size <= DENSE_LIMIT else super().bound_root()

    def _derivatives(self, x: Array) -> tuple[Array, Array]:
        # The gradient and the Hessian are asked for at the same point, one after the other.
        at = x.tobytes()
        if at != self._at:
            self._at, self._cached = at, self.loss.derivatives(self.design.dot(x), self.targets)
        return self._cached

    def _matrix(self, bends: Array) -> Array:
        matrix = self._gram(bends)
        matrix.flat[:: self.size + 1] += self.penalty
        return matrix

    def _diagonal(self, bends: Array) -> Array:
        return self._squares(bends) + self.penalty
