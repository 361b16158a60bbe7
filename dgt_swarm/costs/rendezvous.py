"""The cost of travelling to a meeting point."""

from __future__ import annotations

import numpy as np

from dgt_swarm.arrays import Array
from dgt_swarm.core.method.cost import Cost


class RendezvousCost(Cost):
    """f(x) = |x + offset - position|^2: the squared way to this robot's place around x."""

    def __init__(self, position: Array, offset: Array) -> None:
        self.size = len(position)
        self._wish = position - offset

    def start(self) -> Array:
        return self._wish.copy()

    def value(self, x: Array) -> float:
        return float(np.sum((x - self._wish) ** 2))

    def gradient(self, x: Array) -> Array:
        return 2.0 * (x - self._wish)

    def hessian(self, x: Array) -> Array:
        return 2.0 * np.eye(self.size)
