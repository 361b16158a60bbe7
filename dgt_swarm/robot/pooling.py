"""Agree over the radio on the spread of each input and the share of each label.

Both are means over all rows, so they are the optimum of a sum of private quadratics, and a
topic of their own finds them as the first finds the model.
"""

from __future__ import annotations

import numpy as np

from dgt_swarm.arrays import Array
from dgt_swarm.core.method.auto import AutoRule
from dgt_swarm.core.method.cost import Cost
from dgt_swarm.problems.moments import ROUNDING, Moments, Pooled, is_constant

_NEWS = 1e-8
"""A smaller relative change is not worth a new cost."""


class PoolingRule(AutoRule):
    """Rounds nothing: on one grid, the last digit of a Unix time would drown a small spread."""

    rounded = False


class MeanCost(Cost):
    """rows |x - own|^2 / 2. The optimum of a group of these is the mean over all of its rows."""

    def __init__(self, own: Array, rows: int) -> None:
        self.size, self.informed = len(own), rows > 0
        self._own, self._rows = own, float(rows)

    def start(self) -> Array:
        return self._own.copy()

    def gradient(self, x: Array) -> Array:
        return self._rows * (x - self._own)

    def hessian(self, x: Array) -> Array:
        return self._rows * np.eye(self.size)

    def hessian_times(self, x: Array, direction: Array, gradient: Array) -> Array:
        return self._rows * direction

    def hessian_diagonal(self, x: Array) -> Array:
        return np.full(self.size, self._rows)


class Pooling:
    """One robot's side. Its topic's x is a one, the means, the variances and the shares.

    A variance is taken about the agreed mean, since a mean square of Unix times has no digits left
    for it. A robot with no rows starts at zero and drags every unknown down alike, so dividing by
    the first undoes that.
    """

    def __init__(self, own: Moments) -> None:
        self._own, self._centre = own, own.means
        self._largest = self._followed = own.variances
        self.pooled: Pooled = own.pooled
        """For `Problem.cost`. It is the same object until there is news."""
        self.cost = self._cost()
        """For the topic. It too is replaced only when it changes."""

    def use(self, own: Moments) -> None:
        """Take the moments of this robot's rows, which have changed."""
        if not self._own.rows:
            self._centre = own.means
        self._own = own
        self.cost = self._cost()
        self._adopt(*self.pooled)

    def follow(self, x: Array) -> None:
        """Take the topic's newest estimate."""
        if x is self._followed or not x[0] > 1e-3:
            return
        self._followed = x
        count = len(self._centre)
        means, variances, shares = np.split(x[1:] / x[0], [count, 2 * count])
        news = np.maximum(_NEWS**2 * variances, (1e-15 * means) ** 2)
        if self._own.rows and ((means - self._centre) ** 2 > news).any():
            self._centre = means
            self.cost = self._cost()
        # What is left of a spread that has gone, or of rounding in a constant, is no spread.
        self._largest = np.maximum(self._largest, variances)
        gone = variances <= ROUNDING * self._largest
        constant = (gone | is_constant(means, variances)) & (self._own.variances == 0.0)
        self._adopt(np.where(constant, 0.0, variances), shares)

    def _cost(self) -> MeanCost:
        own = self._own
        about = own.variances + (own.means - self._centre) ** 2
        target = np.concatenate([[1.0], own.means, about, own.shares])
        return MeanCost(target if own.rows else np.zeros(len(target)), own.rows)

    def _adopt(self, variances: Array, shares: Array) -> None:
        # An estimate can overshoot through zero, which this robot's own rows may rule out.
        own = self._own
        variances = np.where(variances > 0.0, variances, own.variances)
        shares = np.where((shares > 0.0) & (own.shares > 0.0), shares, own.shares)
        new, old = np.append(variances, shares), np.concatenate(self.pooled)
        if (np.abs(new - old) > _NEWS * old).any():
            self.pooled = Pooled(variances, shares)
