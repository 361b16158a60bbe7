"""Distributed gradient descent (Nedic and Ozdaglar). A fixed step ends near the optimum."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any


class Dgd:
    lockstep = True

    def __init__(self, robot: Any) -> None:
        self.cost, self.rate = robot.cost, robot.options.get("step", 0.01)
        self.x = robot.cost.start()

    def say(self) -> Any:
        return self.x

    def step(self, heard: Mapping[str, Any]) -> None:
        pull = sum(each.weight * (each.numbers - self.x) for each in heard.values())
        self.x = self.x + pull - self.rate * self.cost.gradient(self.x)
