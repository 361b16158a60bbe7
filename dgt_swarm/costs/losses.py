"""Losses of one row, as functions of its score s = omega . phi - nu and its target t."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from dgt_swarm.arrays import Array


class Loss(Protocol):
    """A convex loss, applied to every row at once."""

    @property
    def peak(self) -> float:
        """The largest second derivative."""

    def value(self, scores: Array, targets: Array) -> Array:
        """The loss of each row."""

    def derivatives(self, scores: Array, targets: Array) -> tuple[Array, Array]:
        """The first and second derivative in the score, for each row."""


@dataclass(frozen=True)
class SoftHinge:
    """(C / mu) log(1 + exp(mu (margin - t s))), for t = +1 or -1.

    Margin 1 gives the paper's smoothed hinge. Margin 0 and mu 1 give the logistic loss.
    """

    C: float
    mu: float = 1.0
    margin: float = 1.0

    @property
    def peak(self) -> float:
        return self.C * self.mu / 4

    def value(self, scores: Array, targets: Array) -> Array:
        z = self.mu * (self.margin - targets * scores)
        losses: Array = self.C / self.mu * np.logaddexp(0.0, z)
        return losses

    def derivatives(self, scores: Array, targets: Array) -> tuple[Array, Array]:
        # The clip stops overflow; at 700 the sigmoid is already below 1e-300.
        odds = np.exp(np.minimum(self.mu * (targets * scores - self.margin), 700.0))
        sigmoid = 1.0 / (1.0 + odds)
        pull = self.C * sigmoid
        return -targets * pull, self.mu * pull * (odds * sigmoid)


@dataclass(frozen=True)
class Squared:
    """(s - t)^2."""

    peak = 2.0

    def value(self, scores: Array, targets: Array) -> Array:
        return (scores - targets) ** 2

    def derivatives(self, scores: Array, targets: Array) -> tuple[Array, Array]:
        return 2.0 * (scores - targets), np.full(len(scores), 2.0)


@dataclass(frozen=True)
class Huber:
    """(s - t)^2 while |s - t| <= delta, and 2 delta |s - t| - delta^2 beyond."""

    delta: float
    peak = 2.0

    def value(self, scores: Array, targets: Array) -> Array:
        size = np.abs(scores - targets)
        inner = np.minimum(size, self.delta)
        losses: Array = inner * (2.0 * size - inner)
        return losses

    def derivatives(self, scores: Array, targets: Array) -> tuple[Array, Array]:
        residuals = scores - targets
        inner = np.clip(residuals, -self.delta, self.delta)
        return 2.0 * inner, 2.0 * (inner == residuals)
