"""A simulated sensor."""

from __future__ import annotations

import numpy as np

from dgt_swarm.arrays import Array
from dgt_swarm.costs.fields import FIELDS
from dgt_swarm.problems.problem import Problem
from dgt_swarm.scenario.keys.root import Scenario
from dgt_swarm.scenario.seeds import stream


class Sensor:
    """Reads a known field over the arena, with noise: as a value, or as its sign's label."""

    def __init__(self, scenario: Scenario, field: str, labels: tuple[float, float] | None) -> None:
        self.period = scenario.samples.period
        """Seconds between samples."""
        self.until = scenario.samples.until
        """Seconds after which it takes no more."""
        self._scenario, self._field, self._labels = scenario, FIELDS[field], labels
        self._streams: dict[str, np.random.Generator] = {}

    def sample(self, robot: str, position: Array) -> Array:
        """One row: x, y and the reading there."""
        if robot not in self._streams:
            self._streams[robot] = stream(self._scenario.seed, "sensor", robot)
        place = np.array(position[:2], dtype=float)
        truth = float(self._field(place[None] / self._scenario.motion.arena)[0])
        reading = truth + self._streams[robot].normal(0.0, self._scenario.samples.noise)
        return np.append(place, self._labels[int(reading > 0.0)] if self._labels else reading)


def make_sensor(scenario: Scenario, problem: Problem) -> Sensor | None:
    """The simulated sensor, if `samples.field` asks for one."""
    if scenario.samples.field is None:
        return None
    labels = problem.learning.data.labels if problem.learning else None
    return Sensor(scenario, scenario.samples.field, labels.numbers if labels else None)
