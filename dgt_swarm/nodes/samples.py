"""The rows that a robot takes while it runs: from its `samples` topic, or a simulated sensor."""

from __future__ import annotations

from typing import Any

from std_msgs.msg import Float64MultiArray

from dgt_swarm.arrays import Array
from dgt_swarm.errors import InputError
from dgt_swarm.nodes import topics
from dgt_swarm.nodes.base import SwarmNode
from dgt_swarm.problems.problem import Problem
from dgt_swarm.robot.live import LiveRows
from dgt_swarm.scenario.keys.root import Scenario
from dgt_swarm.world.sensor import make_sensor


class Samples:
    """If `monitored`, the rows held are also published, since the monitor needs the optimum."""

    def __init__(
        self, node: SwarmNode, scenario: Scenario, problem: Problem, robot: str, monitored: bool
    ) -> None:
        self.live = LiveRows(scenario, problem, robot)
        self.sensor = make_sensor(scenario, problem)
        self._node, self._robot, self._width = node, robot, problem.row_width
        self._topic = topics.of(robot, "samples")
        self._next_reading = 0.0
        self._shown: Array | None = None
        self._out = None
        node.create_subscription(Float64MultiArray, self._topic, self._hear, topics.RELIABLE)
        if monitored and problem.row_width:
            rows = topics.of(robot, "rows")
            self._out = node.create_publisher(Float64MultiArray, rows, topics.LATCHED)

    def sense(self, seconds: float, position: Array | None) -> None:
        sensor = self.sensor
        if sensor and position is not None and self._next_reading <= seconds <= sensor.until:
            self._next_reading = (seconds // sensor.period + 1) * sensor.period
            self._add(sensor.sample(self._robot, position))

    def show(self) -> None:
        if self._out and self.live.rows is not self._shown:
            self._shown = self.live.rows
            self._out.publish(topics.to_message(self.live.rows))

    def _hear(self, message: Any) -> None:
        rows, shape = topics.from_message(message), [dim.size for dim in message.layout.dim]
        # A layout is optional, but one that is given can reveal rows of the wrong width.
        if len(shape) == 2 and shape[0] * shape[1] == rows.size:
            rows = rows.reshape(shape)
        self._add(rows)

    def _add(self, rows: Array) -> None:
        try:
            self.live.add(rows)
        except InputError as error:
            self._node.warn_once(str(error), f"refused a message on {self._topic}: {error}")
