"""Points like those in the paper's experiments, which it describes but does not list."""

from __future__ import annotations

import numpy as np

from dgt_swarm.arrays import Array


def paper_points(
    random: np.random.Generator, count: int = 50, scale: float = 1.0
) -> tuple[Array, Array]:
    """Points in [-scale, scale]^2, labelled +1 inside a circle that holds about half of them."""
    points = random.uniform(-1.0, 1.0, (count, 2))
    labels = np.where((points**2).sum(axis=1) < 2 / np.pi, 1.0, -1.0)
    return scale * points, labels


def quadratic(points: Array) -> Array:
    """Every square, then sqrt(2) times every product of two columns: the paper's phi in 2D."""
    first, second = np.triu_indices(points.shape[1], k=1)
    return np.column_stack([points**2, np.sqrt(2) * points[:, first] * points[:, second]])
