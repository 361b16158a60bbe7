"""Latitude and longitude to metres east and north of an origin, on the WGS 84 ellipsoid."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from dgt_swarm.arrays import Array

_EQUATORIAL_RADIUS = 6_378_137.0
_FLATTENING = 1 / 298.257223563
_ECCENTRICITY_SQUARED = _FLATTENING * (2 - _FLATTENING)


def east_north(latitude: float, longitude: float, origin: Sequence[float]) -> tuple[float, float]:
    """A place on the plane that touches the ellipsoid at `origin`. Angles are in degrees."""
    from_axis, height = _meridian(latitude)
    origin_from_axis, origin_height = _meridian(origin[0])
    turn, tilt = math.radians(longitude - origin[1]), math.radians(origin[0])
    outward = from_axis * math.cos(turn) - origin_from_axis
    north = (height - origin_height) * math.cos(tilt) - outward * math.sin(tilt)
    return from_axis * math.sin(turn), north


def metres_apart(places: Array, origin: Sequence[float]) -> Array:
    """Roughly how far each latitude and longitude is from `origin`, along the surface."""
    (north, east), (tilt, turn) = np.radians(places).T, np.radians(origin)
    cosine = np.sin(north) * np.sin(tilt) + np.cos(north) * np.cos(tilt) * np.cos(east - turn)
    return np.asarray(_EQUATORIAL_RADIUS * np.arccos(cosine.clip(-1, 1)))


def _meridian(latitude: float) -> tuple[float, float]:
    """A point's distance from the Earth's axis, and its height above the equator's plane."""
    sine, cosine = math.sin(math.radians(latitude)), math.cos(math.radians(latitude))
    normal = _EQUATORIAL_RADIUS / math.sqrt(1 - _ECCENTRICITY_SQUARED * sine**2)
    return normal * cosine, normal * (1 - _ECCENTRICITY_SQUARED) * sine
