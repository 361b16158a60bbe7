"""Steer a wheeled base to a point, within its limits and clear of other robots."""

from __future__ import annotations

import math


def crowd_radius(rivals: int, clearance: float) -> float:
    """How far from a goal a robot may have to stand when `rivals` others want the same place."""
    return 1.5 * clearance * math.sqrt(max(rivals, 0))
