"""Known fields over the unit square, which stand in for the world that a sensor measures."""

from __future__ import annotations

import numpy as np

from dgt_swarm.arrays import Array


def hills(points: Array) -> Array:
    """Two hills and a hollow, between about -0.6 and 1."""
    return (
        _bump(points, (0.3, 0.7), 0.2)
        + 0.7 * _bump(points, (0.75, 0.6), 0.15)
        - 0.6 * _bump(points, (0.5, 0.2), 0.2)
    )


def spill(points: Array) -> Array:
    """Above zero inside a two-lobed patch that covers about a third of the square."""
    return _bump(points, (0.38, 0.58), 0.18) + 0.9 * _bump(points, (0.68, 0.35), 0.14) - 0.4


FIELDS = {"hills": hills, "spill": spill}


def _bump(points: Array, centre: tuple[float, float], width: float) -> Array:
    heights: Array = np.exp(-((points - centre) ** 2).sum(axis=1) / (2 * width**2))
    return heights
