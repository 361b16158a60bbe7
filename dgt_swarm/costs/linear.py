"""The cost of a linear model on one robot's rows."""

from __future__ import annotations

import copy
from abc import abstractmethod
from functools import cached_property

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
        # Each column is contiguous, which is the quicker way round for a tall table.
        self.design: Array = np.full((len(features), features.shape[1] + 1), -1.0, order="F")
        self.design[:, :-1] = features
        self.targets, self.weights, self.outputs = targets, weights, outputs
        self.size = outputs * self.design.shape[1]
        self.informed = len(targets) > 0
        self.penalty: Array = np.tile(
            np.append(2.0 * ridge * np.ones(features.shape[1]), 0), outputs
        )
        """The ridge term's second derivative in each unknown; nu is free."""
        self._at = b""
        """The x for which derivatives are kept."""

    def centred(self, centre: Array) -> RowCost:
        """This cost with `centre` taken from each row's features, which changes only its nu."""
        moved = copy.copy(self)
        moved.design = self.design - np.append(centre, 0.0)
        moved._at, moved.kept = b"", None
        for derived in ("_triangle", "_whitened"):
            vars(moved).pop(derived, None)
        return moved

    def hessian(self, x: Array) -> Array:
        matrix = self._bent(x, self.design)
        matrix.flat[:: self.size + 1] += self.penalty
        return matrix

    def curvature_in(self, x: Array, basis: Array) -> Array:
        rows, root = self._whitened
        turn = (root @ basis.reshape(self.outputs, -1, self.size)).reshape(-1, self.size)
        ridge = (basis.T * self.penalty).dot(basis)
        return np.asarray(turn.T.dot(self._bent(x, rows)).dot(turn) + ridge)

    @abstractmethod
    def _bent(self, x: Array, rows: Array) -> Array:
        """The losses' Hessian at `x`, if the design were `rows`."""

    @cached_property
    def _triangle(self) -> Array:
        """R of the weighted design's QR factors."""
        return summed([(self.design.T * np.sqrt(self.weights)).T])

    @cached_property
    def _whitened(self) -> tuple[Array, Array]:
        """The design as rows times a root. Products of these rows lose no digits to an offset."""
        # Any root with an inverse gives the same Hessian, so a flat direction may borrow a little.
        lengths = np.linalg.norm(self._triangle, axis=0)
        root = summed([self._triangle, np.diag(np.where(lengths > 0.0, 1e-10 * lengths, 1.0))])
        return np.linalg.inv(root).T.dot(self.design.T).T, root

    def _root(self, peak: float) -> Array:
        """A root of the Hessian that there would be if every score bent by `peak`."""
        ridge = np.diag(np.sqrt(self.penalty[: self.design.shape[1]]))
        root = summed([peak**0.5 * self._triangle, ridge])
        return np.asarray(np.kron(np.eye(self.outputs), root), float)

    def _bound(self, peak: float) -> Array:
        """That Hessian, or its diagonal above `DENSE_LIMIT` unknowns."""
        if self.size > DENSE_LIMIT:
            peaks = np.full(len(self.targets), peak)
            return np.tile(self._squares(peaks), self.outputs) + self.penalty
        block = gram(self.design, peak * self.weights)
        return np.asarray(np.kron(np.eye(self.outputs), block) + np.diag(self.penalty))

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

    def hessian_times(self, x: Array, direction: Array, gradient: Array) -> Array:
        bends = self.weights * self._derivatives(x)[1] * self.design.dot(direction)
        product: Array = bends.dot(self.design) + self.penalty * direction
        return product

    def hessian_diagonal(self, x: Array) -> Array:
        return self._squares(self._derivatives(x)[1]) + self.penalty

    def curvature_bound(self) -> Array:
        return self._bound(self.loss.peak)

    def bound_root(self) -> Array:
        return self._root(self.loss.peak) if self.size <= DENSE_LIMIT else super().bound_root()

    def _derivatives(self, x: Array) -> tuple[Array, Array]:
        # The gradient and the Hessian are asked for at the same point, one after the other.
        at = x.tobytes()
        if at != self._at:
            self._at, self._cached = at, self.loss.derivatives(self.design.dot(x), self.targets)
        return self._cached

    def _bent(self, x: Array, rows: Array) -> Array:
        return gram(rows, self.weights * self._derivatives(x)[1])


def gram(rows: Array, weights: float | Array) -> Array:
    matrix: Array = (rows.T * weights).dot(rows)
    return matrix
