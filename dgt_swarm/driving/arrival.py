"""Whether robots have arrived at their goals."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from dgt_swarm.arrays import Array
from dgt_swarm.driving.steering import crowd_radius
from dgt_swarm.problems.problem import Problem
from dgt_swarm.scenario.keys.motion import DriveKeys
from dgt_swarm.scenario.keys.root import Scenario


def arrived(
    scenario: Scenario, problem: Problem, robots: Sequence[str], x: Array, positions: Array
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


def covered(keys: DriveKeys, running: Array, down: Array) -> bool:
    """Whether one of the `running` robots stands on each of the places that they can fill.

    Beside a place on which a robot is `down`, it need only stand as near as it may.
    """
    for place in keys.places[: len(running)]:
        bodies = int(np.sum(np.linalg.norm(down - place, axis=1) < keys.clearance))
        reach = keys.tolerance + crowd_radius(bodies, keys.clearance)
        if not np.any(np.linalg.norm(running - place, axis=1) <= reach):
            return False
    return True
