"""Poses on the plane, as x, y and heading."""

from __future__ import annotations

import math

Pose = tuple[float, float, float]

ZERO = (0.0, 0.0, 0.0)


def moved(start: Pose, step: Pose) -> Pose:
    """Where a `step` in the frame of `start` leads."""
    cosine, sine = math.cos(start[2]), math.sin(start[2])
    x, y = (
        start[0] + cosine * step[0] - sine * step[1],
        start[1] + sine * step[0] + cosine * step[1],
    )
    return x, y, math.remainder(start[2] + step[2], math.tau)


def between(start: Pose, end: Pose) -> Pose:
    """The step that leads from `start` to `end`."""
    return moved((0.0, 0.0, -start[2]), (end[0] - start[0], end[1] - start[1], end[2]))


def apart(first: Pose, second: Pose) -> tuple[float, float]:
    """The distance and the angle between two poses."""
    turn = math.remainder(first[2] - second[2], math.tau)
    return math.dist(first[:2], second[:2]), abs(turn)
