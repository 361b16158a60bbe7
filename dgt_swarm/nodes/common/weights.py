"""The topology manager's table of weights, and one robot's view of it."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from std_msgs.msg import Float64MultiArray

from dgt_swarm.core.members.group import Weights
from dgt_swarm.nodes.common import topics
from dgt_swarm.nodes.common.base import SwarmNode
from dgt_swarm.robot.agents import weights_by_robot
from dgt_swarm.scenario.keys.root import Scenario

HEARTBEAT = 1.0
"""The manager repeats an unchanged table this often, in seconds."""

_PATIENCE = 5 * HEARTBEAT


class ManagerLink:
    """`weights` is None while there is no manager, and the robot then derives its own."""

    def __init__(
        self, node: SwarmNode, scenario: Scenario, robot: str, changed: Callable[[], None]
    ) -> None:
        self.topic = node.topic(scenario.swarm, "weights")
        self.weights: dict[str, Weights] | None = None
        self._node, self._robots, self._robot, self._changed = node, scenario.robots, robot, changed
        self._heard_at = -math.inf
        # A crowded process runs late, and listening to everyone instead would only swamp it.
        self._patience = _PATIENCE * max(1.0, len(scenario.robots) / 20)
        if scenario.manager and robot in scenario.robots:
            self._index = scenario.robots.index(robot)
            node.create_subscription(Float64MultiArray, self.topic, self._hear, topics.LATCHED)

    def check(self) -> None:
        """Notice if the manager has gone."""
        self._heard_at = min(self._heard_at, now := self._node.now())
        if self.weights is not None and now - self._heard_at > self._patience:
            self._node.get_logger().warning(
                f"nothing on {self.topic} for {self._patience:g} s; carrying on with no manager"
            )
            self.weights = None
            self._changed()

    def _hear(self, message: Any) -> None:
        numbers = topics.from_message(message)
        if numbers.size % 4 == 0:
            table = numbers.reshape(-1, 4)
            ours = table[(table[:, 0] == self._index) != (table[:, 1] == self._index)]
            if (
                np.isfinite(ours).all()
                and (ours >= 0).all()
                and (ours[:, :2] < len(self._robots)).all()
            ):
                links = [(int(i), int(j), w, a) for i, j, w, a in ours.tolist()]
                self.weights = weights_by_robot(links, self._robots).get(self._robot, {})
                self._heard_at = self._node.now()
                self._changed()
                return
        self._node.warn_once(
            self.topic,
            f"ignored a table on {self.topic}: it must have rows of receiver, sender, w, a",
        )
