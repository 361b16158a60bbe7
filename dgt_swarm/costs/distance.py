"""The distance from a robot's constraints. A group's sum of these is zero only if they overlap."""

from __future__ import annotations

import numpy as np

from dgt_swarm.arrays import Array
from dgt_swarm.core.method.cost import DENSE_LIMIT, Cost


class DistanceCost(Cost):
    """Half the squared distance from the points that the constraints of `cost` allow."""

    def __init__(self, cost: Cost) -> None:
        self.size, self.own, self._start = cost.size, cost.limits, cost.first_estimate()

    def start(self) -> Array:
        return self._start.copy()

    def gradient(self, x: Array) -> Array:
        return x - self.own.inside(x) if self.own else np.zeros(self.size)

    def curvature_bound(self) -> Array:
        return np.eye(self.size) if self.size <= DENSE_LIMIT else np.ones(self.size)

    def curvature(self, x: Array) -> Array:
        return self.curvature_bound()

    def hessian(self, x: Array) -> Array:
        """The bound, since the true Hessian jumps at every edge."""
        return np.eye(self.size)

    def hessian_times(self, x: Array, direction: Array, gradient: Array) -> Array:
        return direction

    def missed(self, x: Array, tolerance: float) -> bool:
        """Whether `x` is outside by more than an estimate good to `tolerance` can explain."""
        way, size = np.linalg.norm(x - self._start), np.linalg.norm(x)
        return bool(np.linalg.norm(self.gradient(x)) > 100 * tolerance * way + 1e-11 * size)
