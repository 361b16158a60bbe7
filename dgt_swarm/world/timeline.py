"""What a scenario's events add up to at any moment."""

from __future__ import annotations

import bisect
from dataclasses import dataclass

import numpy as np

from dgt_swarm.arrays import Indices, Mask
from dgt_swarm.scenario.keys.root import Scenario


@dataclass(frozen=True, eq=False)
class Phase:
    """The stretch of a run between two events."""

    alive: Mask
    lives: Indices
    """How many times an event has started each robot."""
    sides: Indices
    """Robots on different sides of a partition cannot hear each other."""


class Timeline:
    def __init__(self, scenario: Scenario) -> None:
        self.index = index = {robot: number for number, robot in enumerate(scenario.robots)}
        events = sorted(scenario.events, key=lambda event: event.at)
        self._times = [event.at for event in events]
        removals = [removal.at for removal in scenario.network.remove]
        self.last_event = max([0.0, *self._times, *removals])

        alive = np.ones(len(index), bool)
        for event in reversed(events):  # A robot whose first event is a start begins late.
            if robot := event.crash or event.start:
                alive[index[robot]] = not event.start
        lives = sides = np.zeros(len(index), np.intp)
        self._phases = [Phase(alive, lives, sides)]
        for event in events:
            if robot := event.crash or event.start:
                alive, lives = alive.copy(), lives.copy()
                alive[index[robot]] = bool(event.start)
                lives[index[robot]] += bool(event.start)
            elif event.partition:
                sides = sides.copy()
                sides[[index[robot] for robot in event.partition]] = sides.max() + 1
            elif event.heal:
                sides = np.zeros_like(sides)
            self._phases.append(Phase(alive, lives, sides))

    def at(self, seconds: float) -> Phase:
        return self._phases[bisect.bisect_right(self._times, seconds)]
