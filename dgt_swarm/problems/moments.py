"""What standardising and balancing need to know of a set of rows."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dgt_swarm.arrays import Array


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


def moments_of(inputs: Array, counts: Array) -> Moments:
    """`counts` are those of each label."""
    if not len(inputs):
        return Moments(0, np.zeros(inputs.shape[1]), np.zeros(inputs.shape[1]), counts)
    # Counting from the first row keeps the digits of Unix times, and a constant's spread at zero.
    away = inputs - inputs[0]
    return Moments(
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
    return Moments(int(rows.sum()), means[0] + shift, spread, weights @ shares)
