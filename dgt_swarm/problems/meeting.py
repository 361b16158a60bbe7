"""The rendezvous problem: the point around which the robots can form up with least travel."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from dgt_swarm.arrays import Array
from dgt_swarm.costs.rendezvous import RendezvousCost
from dgt_swarm.errors import InputError
from dgt_swarm.problems.limits import zone_limits
from dgt_swarm.scenario.keys.root import Scenario
from dgt_swarm.scenario.starts import start_poses


class Meeting:
    """Where each robot starts, and its place in the formation."""

    size = 2
    row_width: int | None = None

    def __init__(self, scenario: Scenario, robots: Sequence[str]) -> None:
        if strangers := sorted(set(robots) - set(scenario.robots)):
            raise InputError(
                f"{scenario.source}: a rendezvous needs to know where {strangers[0]} starts; list "
                "it in robots, and give its position in motion.start"
            )
        keys, starts = scenario.problem, start_poses(scenario)[:, :2]
        self._zones = keys.zones
        self._starts = dict(zip(scenario.robots, starts, strict=True))
        # Places on the circle go round in the order of the robots' bearings, so few paths cross.
        away = starts - starts.mean(axis=0)
        bearings = np.arctan2(away[:, 1], away[:, 0])
        angles = bearings.min() + 2 * np.pi * bearings.argsort().argsort() / len(starts)
        radius = keys.formation / (2 * np.sin(np.pi / len(starts))) if len(starts) > 1 else 0.0
        circle = radius * np.column_stack([np.cos(angles), np.sin(angles)])
        self.offsets: dict[str, Array] = {
            robot: np.array(keys.offsets.get(robot, place))
            for robot, place in zip(scenario.robots, circle, strict=True)
        }

    def identity(self) -> object:
        return "rendezvous"

    def cost(self, robot: str, live: Array | None) -> RendezvousCost:
        cost = RendezvousCost(self._starts[robot], self.offsets[robot])
        if robot in self._zones:
            cost.limits = zone_limits(self._zones[robot], self.offsets[robot])
        return cost
