"""The shortest way round other robots. Points are complex numbers, and the way starts at zero."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
import numpy.typing as npt

from dgt_swarm.arrays import Array

Points = npt.NDArray[np.complex128]

_CONSIDERED = 8  # only the nearest robots shape the way
_OCTAGON = np.exp(1j * math.tau * (np.arange(8) + 0.5) / 8)


def next_corner(
    goal: complex, robots: Sequence[complex], clearance: float, course: complex
) -> complex:
    """Where the way to `goal` first turns. Of similar ways, it picks one that keeps to `course`."""
    centres = np.array(sorted(filter(None, robots), key=abs)[:_CONSIDERED], dtype=complex)
    # A circle shrinks to leave out both ends of the way, or there would be none.
    to_an_end = np.minimum(np.abs(centres), np.abs(centres - goal))
    radii = np.minimum(1.1 * clearance, to_an_end * (1 - 1e-9))
    if np.isfinite(_lengths(np.array([0, goal]), centres, radii)[0, 1]):
        return goal

    corners = centres[:, None] * (1 + 1.3 * clearance * _OCTAGON / np.abs(centres[:, None]))
    points = np.concatenate([[0, goal], corners.ravel()])
    lengths = _lengths(points, centres, radii)
    remaining = lengths[1]
    for _ in range(2 * _CONSIDERED):
        remaining = np.min(lengths + remaining, axis=1)
    # Two robots that meet head on must both keep right.
    habit = 0.25 * ((points / goal).imag > 0) + 0.5 * np.abs(np.angle(points / course))
    costs = lengths[0] + remaining + clearance * habit
    # With no way through, every cost is infinite and this is the goal: go as near as is safe.
    return complex(points[1 + np.argmin(costs[1:])])


def waiting_place(goal: complex, avoid: Sequence[complex], clearance: float) -> complex:
    """The nearest place that is well back from `goal` and clear of the points to `avoid`."""
    places = goal + clearance * np.outer([2.5, 4, 6], _OCTAGON).ravel()
    crowded = np.abs(places[:, None] - np.array(avoid)).min(axis=1) < 1.5 * clearance
    return complex(places[np.lexsort((np.abs(places) + np.abs(places - goal), crowded))[0]])


def _lengths(points: Points, centres: Points, radii: Array) -> Array:
    """The distance between each two points, infinite where a circle lies between them."""
    edges = points - points[:, None]
    lengths: Array = np.abs(edges)
    cosines, sines = (part / np.maximum(lengths, 1e-12) for part in (edges.real, edges.imag))
    blocked = np.zeros(lengths.shape, dtype=bool)
    for centre, radius in zip(centres, radii, strict=True):
        offsets = (centre - points)[:, None]
        abreast = offsets.real * cosines + offsets.imag * sines
        along = np.minimum(np.maximum(abreast, 0), lengths)
        blocked |= along * (2 * abreast - along) > np.abs(offsets) ** 2 - radius**2
    return np.where(blocked, math.inf, lengths)
