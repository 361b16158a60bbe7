"""Feature maps: the phi that turns a row's inputs into what a linear model weighs."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from dgt_swarm.arrays import Array, Mask
from dgt_swarm.costs.paper_data import quadratic


@dataclass(frozen=True)
class Features:
    """`linear`, `quadratic`, or `rbf`: Gaussian bumps on a grid, `width` spacings wide."""

    kind: str
    grid: tuple[int, ...] = ()
    bounds: tuple[tuple[float, ...], ...] = ()
    width: float = 1.0

    def count(self, inputs: int) -> int:
        """How many features a row of `inputs` columns gives."""
        if self.kind == "rbf":
            return math.prod(self.grid)
        return inputs * (inputs + 1) // 2 if self.kind == "quadratic" else inputs

    def __call__(self, inputs: Array) -> Array:
        if self.kind == "rbf":
            return self._bumps(inputs)
        return quadratic(inputs) if self.kind == "quadratic" else inputs

    def products(self, factors: Array) -> Array:
        """The factor by which each feature grows if each input grows by its own. Not for `rbf`."""
        if self.kind != "quadratic":
            return factors
        first, second = np.triu_indices(len(factors), k=1)
        return np.append(factors**2, factors[first] * factors[second])

    def outside(self, inputs: Array, spacings: float) -> Mask:
        """Which rows lie more than this many `spacings` beyond the grid, if there is one."""
        if self.kind != "rbf":
            return np.zeros(len(inputs), bool)
        low, high = np.array(self.bounds).T
        margin = spacings * (high - low) / (np.array(self.grid) - 1)
        return np.asarray(((inputs < low - margin) | (inputs > high + margin)).any(axis=1))

    def _bumps(self, inputs: Array) -> Array:
        # A Gaussian is a product over the axes, which saves nearly all of the exponentials.
        phi: Array = np.ones((len(inputs), 1))
        for column, count, (low, high) in zip(inputs.T, self.grid, self.bounds, strict=True):
            spacings = (column[:, None] - low) / (high - low) * (count - 1) - np.arange(count)
            # Far from a centre the product would be subnormal, which makes arithmetic slow.
            along = np.exp(-0.5 * (spacings / self.width) ** 2)
            along[along < 1e-30] = 0.0
            phi = (phi[:, :, None] * along[:, None, :]).reshape(len(phi), phi.shape[1] * count)
        return phi
