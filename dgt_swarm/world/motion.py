"""Simulated motion. Positions are a pure function of time, so every process agrees on them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from dgt_swarm.arrays import Array
from dgt_swarm.scenario.keys.root import Scenario
from dgt_swarm.scenario.recordings import recorded_path
from dgt_swarm.scenario.seeds import stream
from dgt_swarm.scenario.starts import start_poses

TOUR_LEGS = 64


class Still:
    """Robots that stay put. The array is the same each time, so callers can skip their work."""

    def __init__(self, places: Array) -> None:
        self._places = np.array(places, dtype=float)
        self._places.flags.writeable = False

    def positions(self, seconds: float) -> Array:
        return self._places

    def headings(self, seconds: float) -> Array:
        return np.full(len(self._places), np.nan)


class Paths:
    """Robots that go straight from each timed point to the next, then stop or start again.

    A point is x, y and perhaps a heading, which is NaN where it is unknown.
    """

    def __init__(self, times: Sequence[Array], points: Sequence[Array], *, loop: bool) -> None:
        self._loop = loop
        self._first = np.array([own[0] for own in times])
        self._span = np.array([own[-1] - own[0] for own in times])
        # All paths lie end to end on one time axis, so one interpolation moves every robot.
        self._offset = np.cumsum(self._span + 1) - (self._span + 1)
        self._times = np.concatenate(
            [own - own[0] + offset for own, offset in zip(times, self._offset, strict=True)]
        )
        joined = np.concatenate(points)
        self._points = joined[:, 0] + 1j * joined[:, 1]
        # As directions, headings turn the short way round from one point to the next.
        self._facing = np.exp(1j * joined[:, 2]) if joined.shape[1] > 2 else None

    def positions(self, seconds: float) -> Array:
        places = np.interp(self._moments(seconds), self._times, self._points)
        return np.column_stack([places.real, places.imag])

    def headings(self, seconds: float) -> Array:
        if self._facing is None:
            return np.full(len(self._first), np.nan)
        return np.asarray(np.angle(np.interp(self._moments(seconds), self._times, self._facing)))

    def _moments(self, seconds: float) -> Array:
        along = seconds - self._first
        along = along % self._span if self._loop else np.clip(along, 0, self._span)
        return np.asarray(self._offset + along)


Motion = Still | Paths
"""Its `positions` are n x 2, in metres. Callers must not change the array.

Its `headings` are those that were recorded, and NaN for a robot that has none.
"""


def build_motion(scenario: Scenario) -> Motion:
    """The simulated motion. Robots that report their own poses stay at their starts."""
    keys = scenario.motion
    if keys.kind == "recorded":
        paths = [recorded_path(scenario, robot) for robot in scenario.robots]
        began = min(path[0, 0] for path in paths)
        times = [path[:, 0] - began for path in paths]
        return Paths(times, [path[:, 1:] for path in paths], loop=False)
    starts = start_poses(scenario)[:, :2]
    if keys.kind == "waypoints":
        return _random_tours(starts, keys.arena, keys.speed, stream(scenario.seed, "waypoints"))
    return Still(starts)


def _random_tours(
    starts: Array, arena: Sequence[float], speed: float, random: np.random.Generator
) -> Motion:
    """Each robot follows its own closed tour of random waypoints, at a constant speed."""
    # Slower than this, a tour outlasts the digits that its clock has.
    if speed < 1e-9:
        return Still(starts)
    visits = random.random((len(starts), TOUR_LEGS - 1, 2)) * arena
    points = np.concatenate([starts[:, None], visits, starts[:, None]], axis=1)
    legs = np.linalg.norm(np.diff(points, axis=1, prepend=points[:, :1]), axis=2)
    return Paths(list(np.cumsum(legs, axis=1) / speed), list(points), loop=True)
