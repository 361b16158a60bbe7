"""Where a scenario's robots start."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from dgt_swarm.arrays import Array
from dgt_swarm.scenario.keys.root import Scenario
from dgt_swarm.scenario.recordings import recorded_path
from dgt_swarm.scenario.seeds import stream

_TRIES = 30


def start_poses(scenario: Scenario) -> Array:
    """Each robot's x, y and heading at time zero (n x 3)."""
    keys, robots = scenario.motion, scenario.robots
    if keys.kind == "recorded":
        return np.nan_to_num([recorded_path(scenario, robot)[0, 1:] for robot in robots])

    poses = np.zeros((len(robots), 3))
    given = np.array([robot in keys.start for robot in robots])
    for index in np.flatnonzero(given):
        start = keys.start[robots[index]]
        poses[index, : len(start)] = start
    count, spacing = int(np.sum(~given)), 1.5 * scenario.drive.clearance
    random = stream(scenario.seed, "start")
    poses[~given, :2] = scatter(count, keys.arena, spacing, poses[given, :2], random)
    poses[~given, 2] = stream(scenario.seed, "heading").uniform(-math.pi, math.pi, count)
    return poses


def scatter(
    count: int, arena: Sequence[float], spacing: float, taken: Array, random: np.random.Generator
) -> Array:
    """Random places, `spacing` from each other and from those `taken` if the arena has room."""
    # Random packing jams near n * spacing^2 = 0.7 * area. Well below that, few draws are refused.
    spacing = min(spacing, math.sqrt(0.3 * arena[0] * arena[1] / (count + len(taken))))
    spacing = max(spacing, 1e-9)
    cells: dict[tuple[float, float], list[tuple[float, float]]] = {}
    for x, y in taken.tolist():
        cells.setdefault((x // spacing, y // spacing), []).append((x, y))

    places = np.empty((count, 2))
    for index in range(count):
        for _ in range(_TRIES):
            x, y = random.random() * arena[0], random.random() * arena[1]
            column, row = x // spacing, y // spacing
            if not any(
                math.dist((x, y), other) < spacing
                for i in (column - 1, column, column + 1)
                for j in (row - 1, row, row + 1)
                for other in cells.get((i, j), ())
            ):
                break
        cells.setdefault((column, row), []).append((x, y))
        places[index] = x, y
    return places
