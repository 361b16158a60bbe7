"""NIDS (Li, Shi and Yan): exact like tracking, with one vector a round and a longer step."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any


class Nids:
    lockstep = True

    def __init__(self, robot: Any) -> None:
        self.cost, self.rate = robot.cost, robot.options.get("step", 0.01)
        self.mixing = robot.options.get("mixing", 0.5)
        start = robot.cost.start()
        self.x = self.descended = start - self.rate * robot.cost.gradient(start)
        self._look_ahead()

    def say(self) -> Any:
        return self.ahead

    def step(self, heard: Mapping[str, Any]) -> None:
        pull = sum(each.weight * (each.numbers - self.ahead) for each in heard.values())
        self.x = self.ahead + self.mixing * pull
        self._look_ahead()

    def _look_ahead(self) -> None:
        before, self.descended = self.descended, self.x - self.rate * self.cost.gradient(self.x)
        self.ahead = self.x + self.descended - before
