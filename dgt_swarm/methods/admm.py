"""Consensus ADMM, with each local problem solved to convergence. It needs two-way links."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np


class Admm:
    lockstep = True

    def __init__(self, robot: Any) -> None:
        self.cost, self.penalty = robot.cost, robot.options.get("penalty", 1.0)
        self.x = robot.cost.start()
        self.dual = np.zeros(robot.cost.size)

    def say(self) -> Any:
        return self.x

    def step(self, heard: Mapping[str, Any]) -> None:
        pull = self.penalty * sum(each.numbers - self.x for each in heard.values())
        self.dual = self.dual - pull
        spring = 2 * self.penalty * max(len(heard), 1)
        self.x = self.cost.prox(self.x + (pull - self.dual) / spring, 1 / spring)
