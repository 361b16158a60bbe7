"""Plain gradient tracking: y follows the robots' mean gradient, and x steps along it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np


class Tracking:
    lockstep = True

    def __init__(self, robot: Any) -> None:
        self.cost, self.rate = robot.cost, robot.options.get("step", 0.01)
        self.mixing = robot.options.get("mixing", 1.0)
        self.x = robot.cost.start()
        self.y = self.gradient = robot.cost.gradient(self.x)

    def say(self) -> Any:
        return np.array([self.x, self.y])

    def step(self, heard: Mapping[str, Any]) -> None:
        said = self.say()
        pull = sum(each.weight * (each.numbers - said) for each in heard.values())
        x, y = said + self.mixing * pull
        self.x = x - self.rate * self.y
        before, self.gradient = self.gradient, self.cost.gradient(self.x)
        self.y = y + self.gradient - before
