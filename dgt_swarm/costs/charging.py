"""The plan of the shipped `charging` scenario, written as any user's would be."""

from __future__ import annotations

from typing import Any

import numpy as np

from dgt_swarm.arrays import Array


class Charging:
    """The plan is the power that a robot draws from the dock in each hour."""

    def __init__(self, robot: Any) -> None:
        own = {**robot.options, **robot.options.get("robots", {}).get(robot.name, {})}
        self._tariff, self._wear = np.array(own["tariff"], float), float(own.get("wear", 0.0))
        self.size, self._energy = len(self._tariff), float(own["energy"])
        hours = np.arange(1, self.size + 1)
        first, last = own.get("hours", (1, self.size))
        self._most = np.where((first <= hours) & (hours <= last), float(own["power"]), 0.0)

    def value(self, power: Array) -> float:
        return float(self._tariff @ power + self._wear * power @ power / 2)

    def gradient(self, power: Array) -> Array:
        return np.asarray(self._tariff + self._wear * power)

    def bounds(self) -> tuple[float, Array]:
        return 0.0, self._most

    def equalities(self) -> tuple[Array, float]:
        return np.ones(self.size), self._energy

    def uses(self) -> Array:
        return np.eye(self.size)
