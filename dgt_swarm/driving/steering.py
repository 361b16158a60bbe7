"""Steer a wheeled base to a point, within its limits and clear of other robots.

Two separate rules act each tick. The course follows the shortest way round the others. The speed
is the highest from which this robot can stop within half of its gap to each of them, so two that
both obey it stay apart whatever their courses. Points are complex numbers, x + iy.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dgt_swarm.arrays import Array
from dgt_swarm.driving.routes import next_corner, waiting_place
from dgt_swarm.scenario.keys.motion import DriveKeys

# Seconds allowed for a pose to arrive and a command to act, doubled to damp the last stretch.
_DELAY = 0.4


class Velocity(NamedTuple):
    """In the robot's own frame: metres a second, and radians a second anticlockwise."""

    forward: float = 0.0
    left: float = 0.0
    turn: float = 0.0


def crowd_radius(rivals: int, clearance: float) -> float:
    """How far from a goal a robot may have to stand when `rivals` others want the same place."""
    return 1.5 * clearance * math.sqrt(max(rivals, 0))


class Steering:
    """One robot's controller. Call `toward` at `limits.rate`, and `halt` in any gap."""

    def __init__(self, limits: DriveKeys, random: np.random.Generator) -> None:
        self._limits = limits
        self._random = random
        self._period = 1 / limits.rate
        self._lag = _DELAY + 2 * self._period
        self._passing_time = 1 + limits.clearance / limits.speed
        self.halt()

    def halt(self) -> Velocity:
        """Stop at once, whatever the acceleration limits."""
        self._velocity, self._turn, self._course = 0j, 0.0, 0j
        self._nearest = math.inf
        self._patience = self._pause = self._backing = 0.0
        self.settled = False
        """Whether the robot stands at its target or, if that is taken, as near as it may."""
        return Velocity()

    def toward(
        self,
        pose: Array,
        target: complex,
        others: Sequence[complex],
        their_targets: Sequence[complex] = (),
    ) -> Velocity:
        """The next command, for a robot at `pose` (x, y, heading) among `others`."""
        limits = self._limits
        here, to_body = complex(pose[0], pose[1]), cmath.rect(1, -pose[2])
        robots = [at - here for at in others]
        goal, slack = self._place(target - here, robots, [at - here for at in their_targets])
        # Stopping nearer than it restarts keeps noise in the pose from shaking the robot.
        self.settled = abs(goal) <= slack + limits.tolerance * (0.8 if self.settled else 0.4)

        velocity, turn = 0j, 0.0
        if self.settled:
            self._nearest = math.inf
        elif not self._gives_way(abs(goal), robots):
            self._course = next_corner(goal, robots, limits.clearance, self._course or goal) or goal
            bearing = cmath.phase(self._course * to_body)
            speed = min(limits.speed, self._stoppable(abs(goal), limits.acceleration))
            if limits.base == "holonomic":
                direction = cmath.rect(1, bearing)
            else:
                direction = 1 + 0j
                speed *= max(0.0, 1 - abs(bearing) / (math.pi / 4))
                turn = self._stoppable(abs(bearing), limits.turn_acceleration)
                turn = math.copysign(min(turn, limits.turn_rate), bearing)
            safe = (self._safe_speed(at * to_body / direction) for at in robots)
            velocity = direction * min([speed, *safe])

        self._velocity += _clip(velocity - self._velocity, limits.acceleration * self._period)
        self._turn += _clip(turn - self._turn, limits.turn_acceleration * self._period).real
        return Velocity(self._velocity.real, self._velocity.imag, self._turn)

    def _place(
        self, goal: complex, robots: list[complex], their_goals: list[complex]
    ) -> tuple[complex, float]:
        """Where to stand for now, and how near to that is enough."""
        clearance = self._limits.clearance
        misses = [abs(at - goal) for at in robots]
        if rivals := sum(abs(at - goal) < clearance for at in their_goals):
            ahead = sum(miss < abs(goal) for miss in misses)
            return goal, crowd_radius(min(ahead, rivals), clearance)
        # Waiting well back from a place that is taken, for a random time, lets two robots swap.
        self._backing -= self._period
        if self._backing <= 0 and min(misses, default=math.inf) < min(clearance, abs(goal)):
            self._backing = self._passing_time * self._random.uniform(0.3, 2)
        if self._backing > 0:
            return waiting_place(goal, [goal, *robots, *their_goals], clearance), clearance / 4
        return goal, 0.0

    def _gives_way(self, distance: float, robots: list[complex]) -> bool:
        """Robots that mirror each other get nowhere, so one that is stuck waits a random time."""
        limits = self._limits
        if self._pause > 0:
            self._pause -= self._period
            return True
        self._patience -= self._period
        alone = all(abs(at) > 5 * limits.clearance for at in robots)
        stuck = not alone and distance > self._nearest - limits.tolerance
        if not stuck or self._patience < 0:
            self._pause = self._passing_time * self._random.random() if stuck else 0.0
            self._nearest = distance
            self._patience = self._passing_time * self._random.uniform(1, 3)
        return False

    def _safe_speed(self, robot: complex) -> float:
        """The highest speed along +x that can be shed within half of the gap to `robot`."""
        limits = self._limits
        # A base that is turning swings round as it brakes.
        swing = abs(self._turn) * (self._lag / 2 + abs(self._velocity) / limits.acceleration) / 2
        closing = math.cos(max(0.0, abs(cmath.phase(robot)) - swing))
        if closing <= 1e-9 or not robot:
            return math.inf
        gap = max(0.0, abs(robot) - limits.clearance)
        return self._stoppable(gap / 2 / closing, limits.acceleration)

    def _stoppable(self, distance: float, acceleration: float) -> float:
        """The speed v for which `v * lag + v^2 / (2 * brake)` is `distance`."""
        brake = acceleration / 2  # The other half absorbs slip and late poses.
        coast = self._lag * brake
        return math.sqrt(coast**2 + 2 * brake * distance) - coast


def _clip(change: complex, most: float) -> complex:
    return change if abs(change) <= most else change * (most / abs(change))
