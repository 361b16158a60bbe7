"""What standardising and balancing need to know of a set of rows."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dgt_swarm.arrays import Array, Mask

ROUNDING = 1e-13
"""A spread below this share of the mean is rounding. In a Unix time, that is 0.2 ms."""


class Pooled(NamedTuple):
    """Of all the live robots' rows. A part that the problem does not need is empty."""

    variances: Array
    """Of each input. Zero marks one that never changes."""
    shares: Array
    """The share of the rows that has each label."""


class Moments(NamedTuple):
    rows: int
    means: Array
    variances: Array
    shares: Array

    @property
    def pooled(self) -> Pooled:
        return Pooled(self.variances, self.shares)


def is_constant(means: Array, variances: Array) -> Mask:
    """Which inputs never change, but for rounding."""
    return variances <= (ROUNDING * means) ** 2


def moments_of(inputs: Array, counts: Array) -> Moments:
    """`counts` are those of each label."""
    if not len(inputs):
        return Moments(0, np.zeros(inputs.shape[1]), np.zeros(inputs.shape[1]), counts)
    # Counting from the first row keeps the digits of Unix times, and a constant's spread at zero.
    away = inputs - inputs[0]
    return _unrounded(
        len(inputs), inputs[0] + away.mean(axis=0), away.var(axis=0), counts / len(inputs)
    )


def merged(parts: Sequence[Moments]) -> Moments:
    """The moments of all these rows together."""
    held = [part for part in parts if part.rows]
    if not held:
        return parts[0]
    rows, means, variances, shares = (np.array(column) for column in zip(*held, strict=True))
    weights, away = rows / rows.sum(), means - means[0]
    shift = weights @ away
    spread = weights @ (variances + (away - shift) ** 2)
    return _unrounded(int(rows.sum()), means[0] + shift, spread, weights @ shares)


def _unrounded(rows: int, means: Array, variances: Array, shares: Array) -> Moments:
    return Moments(rows, means, np.where(is_constant(means, variances), 0.0, variances), shares)
