"""A cost's Hessian, kept from one tick to the next.

On a large table it costs ten gradients or more, and near the answer it hardly changes. Newton's
method drops it when its steps stop shrinking fast, so it decides the speed and never the answer.
"""

from __future__ import annotations

import functools

import numpy as np

from dgt_swarm.arrays import Array
from dgt_swarm.core.method.faces import Faces
from dgt_swarm.core.method.limits import Limits
from dgt_swarm.core.method.stiffness import Stiffness

_MOST_STRETCH = 1e3  # Turning to springs that are softer by more would magnify its rounding.


class Hessian:
    """A Hessian, in the coordinates in which `springs` are the identity."""

    def __init__(self, matrix: Array, springs: Stiffness) -> None:
        self.matrix, self.springs = matrix, springs
        self._faces: Faces | None = None

    @functools.cached_property
    def system(self) -> Array:
        """That of the cost and the springs together."""
        system = self.matrix.copy()
        system.flat[:: len(system) + 1] += 1.0
        return system

    @functools.cached_property
    def inverse(self) -> Array:
        return np.asarray(np.linalg.inv(self.system))

    def solve(self, limits: Limits, x: Array, slope: Array) -> Array:
        """Where Newton's model is least within the `limits`."""
        if not limits.linear:
            return limits.solve(x, self.springs.basis, self.system, slope)
        if self._faces is None or self._faces.limits is not limits:
            self._faces = Faces(limits, self.springs.basis, self.system)
        return self._faces.solve(x, slope)

    def turned(self, springs: Stiffness) -> Hessian | None:
        """The same for other springs, unless it would lose too many digits."""
        if springs is self.springs:
            return self
        turn = self.springs.root.dot(springs.basis)
        if not np.abs(turn).max() <= _MOST_STRETCH:
            return None
        return Hessian(turn.T.dot(self.matrix).dot(turn), springs)
