"""Where a scenario's robots start, how they move in simulation, and when they have arrived."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Protocol

import numpy as np

from dgt_swarm.arrays import Array
from dgt_swarm.files.paths import read_path
from dgt_swarm.network.motion import Motion, Paths, Still, random_tours, scatter
from dgt_swarm.network.steering import crowd_radius
from dgt_swarm.scenario.keys.root import Scenario
from dgt_swarm.scenario.seeds import stream


class Goals(Protocol):
    def goal(self, robot: str, x: Array) -> Array | None: ...


def start_poses(scenario: Scenario) -> Array:
    """Each robot's x, y and heading at time zero (n x 3)."""
    keys, robots = scenario.motion, scenario.robots
    if keys.kind == "recorded":
        return np.array([_recorded(scenario, robot)[0, 1:] for robot in robots])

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


def build_motion(scenario: Scenario) -> Motion:
    """The simulated motion. Robots that report their own poses stay at their starts."""
    keys = scenario.motion
    if keys.kind == "recorded":
        paths = [_recorded(scenario, robot) for robot in scenario.robots]
        began = min(path[0, 0] for path in paths)
        times = [path[:, 0] - began for path in paths]
        return Paths(times, [path[:, 1:3] for path in paths], loop=False)
    starts = start_poses(scenario)[:, :2]
    if keys.kind == "waypoints":
        return random_tours(starts, keys.arena, keys.speed, stream(scenario.seed, "waypoints"))
    return Still(starts)


def arrived(
    scenario: Scenario, problem: Goals, robots: Sequence[str], x: Array, positions: Array
) -> bool:
    """Whether each of `robots` stands within `drive.tolerance` of its goal.

    `x` is one estimate, or a row for each robot. Robots whose goals are closer together than
    `drive.clearance` cannot all stand on them, so they need only gather round.
    """
    keys = scenario.drive
    estimates = np.broadcast_to(x, (len(robots), np.shape(x)[-1]))
    goals = np.array([problem.goal(*pair) for pair in zip(robots, estimates, strict=True)])
    for goal, position in zip(goals, positions, strict=True):
        rivals = int(np.sum(np.linalg.norm(goals - goal, axis=1) < keys.clearance)) - 1
        if not math.dist(goal, position[:2]) <= keys.tolerance + crowd_radius(
            rivals, keys.clearance
        ):
            return False
    return True


def _recorded(scenario: Scenario, robot: str) -> Array:
    assert scenario.motion.paths is not None
    return read_path(scenario.motion.paths.replace("{robot}", robot))
