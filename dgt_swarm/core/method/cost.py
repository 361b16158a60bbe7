"""What an agent asks of its private cost."""

from __future__ import annotations

import functools
from abc import ABC, abstractmethod

import numpy as np

from dgt_swarm.arrays import Array
from dgt_swarm.core.method.hessian import Hessian
from dgt_swarm.core.method.limits import Limits
from dgt_swarm.core.method.stiffness import Stiffness

DENSE_LIMIT = 128
"""Up to this many unknowns curvature is a full matrix; above it, only the diagonal."""

_DIFFERENCE = 1e-6
_NOISE = 1e-9  # The share of a Hessian that differences of the gradient can invent.
_PROBES = 16


class Cost(ABC):
    """A smooth convex function of `size` unknowns. Only `gradient` must be written."""

    size: int
    informed = True
    """False for a cost that is waiting for its first rows."""
    lacks = 0
    """1 or 2 for a classifier with no negative, or no positive, row. It has no minimum alone."""
    limits: Limits | None = None
    """Its constraints and L1 term. The other members describe only the smooth part."""
    kept: Hessian | None = None
    """The Hessian that served Newton's method well in its last step."""

    @abstractmethod
    def gradient(self, x: Array) -> Array:
        """The gradient at `x`, of shape (size,)."""

    def value(self, x: Array) -> float | None:
        """The cost at `x`, or None if unknown. Only reports and checks use it."""
        return None

    def start(self) -> Array:
        """The first estimate."""
        return np.zeros(self.size)

    def first_estimate(self) -> Array:
        """The `start`, moved inside the constraints."""
        return self.limits.inside(self.start()) if self.limits else self.start()

    def hessian(self, x: Array) -> Array:
        """The Hessian at `x`, or a positive semidefinite approximation of it."""
        gradient = self.gradient(x)
        columns = np.array([self.hessian_times(x, unit, gradient) for unit in np.eye(self.size)])
        return semidefinite(columns)

    def hessian_times(self, x: Array, direction: Array, gradient: Array) -> Array:
        """The Hessian at `x` times `direction`, given the `gradient` at `x`."""
        length = float(np.linalg.norm(direction))
        if length == 0.0:
            return np.zeros(self.size)
        step = _DIFFERENCE * (1.0 + float(np.abs(direction) @ np.abs(x)) / length) / length
        return (self.gradient(x + step * direction) - gradient) / step

    def hessian_diagonal(self, x: Array) -> Array:
        """The Hessian's diagonal, roughly, in time linear in `size`."""
        gradient, diagonal = self.gradient(x), np.zeros(self.size)
        for probe in _probes(self.size):
            diagonal += probe * self.hessian_times(x, probe, gradient)
        return np.abs(diagonal)

    def curvature(self, x: Array) -> Array:
        """The Hessian of a small problem, or its diagonal above `DENSE_LIMIT` unknowns."""
        return self.hessian(x) if self.size <= DENSE_LIMIT else self.hessian_diagonal(x)

    def curvature_bound(self) -> Array:
        """The largest `curvature` anywhere. Unless overridden, the curvature at the start."""
        return self.curvature(self.start())

    def curvature_in(self, x: Array, basis: Array) -> Array:
        """basis' Hessian basis. Rows can give it where the Hessian itself would round away."""
        turned: Array = basis.T.dot(self.hessian(x)).dot(basis)
        return turned

    def bound_root(self) -> Array:
        """Any R with R'R = `curvature_bound`, or the square root of a diagonal one."""
        bound = self.curvature_bound()
        if bound.ndim == 1:
            return np.sqrt(bound)
        scale = np.sqrt(bound.diagonal())
        units = np.where(scale > 0.0, scale, 1.0)
        values, vectors = np.linalg.eigh(bound / np.outer(units, units))
        root: Array = (vectors * np.sqrt(values * (values > _NOISE))).T * scale
        return root

    def lipschitz(self) -> float:
        """The paper's gamma: the largest eigenvalue that the Hessian can have."""
        bound = self.curvature_bound()
        # The trace is all that a diagonal tells about the largest eigenvalue.
        return float(np.linalg.eigvalsh(bound)[-1] if bound.ndim == 2 else bound.sum())


class Settling(Cost):
    """A cost that solves the local problem itself, since it has no smooth gradient."""

    @abstractmethod
    def settle(self, x: Array, springs: Stiffness, force: Array) -> tuple[Array, Array]:
        """What `newton.minimise` returns for any other cost."""


@functools.lru_cache(maxsize=2)
def _probes(size: int) -> Array:
    """Rows that each move a random sixteenth of the unknowns, with random signs.

    The off-diagonal entries that leak in are then few, and tend to cancel.
    """
    random = np.random.default_rng(0)
    groups = random.permutation(size) % _PROBES
    return np.asarray(random.choice([-1.0, 1.0], size) * (groups == np.arange(_PROBES)[:, None]))


def semidefinite(matrix: Array) -> Array:
    """The symmetric part of `matrix`, with any negative curvature turned positive."""
    symmetric: Array = (matrix + matrix.T) / 2
    if not np.isfinite(symmetric).all():
        return symmetric
    # Scaling first keeps the small eigenvalues of badly scaled problems above rounding.
    scale = np.sqrt(np.abs(symmetric.diagonal()))
    scales = np.outer(scale, scale)  # Zero for an unused unknown, which so gains no curvature.
    values, vectors = np.linalg.eigh(symmetric / np.where(scales > 0.0, scales, 1.0))
    if values[0] >= 0.0:
        return symmetric
    flipped: Array = (vectors * np.abs(values)) @ vectors.T * scales
    return flipped
