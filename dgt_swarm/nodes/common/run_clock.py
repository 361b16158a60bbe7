"""The run's own time, by which events happen. The monitor keeps it, and starts it at zero."""

from __future__ import annotations

import math
from typing import Any

from std_msgs.msg import Float64

from dgt_swarm.nodes.common import topics
from dgt_swarm.nodes.common.base import SwarmNode
from dgt_swarm.scenario.keys.root import Scenario


class RunClock:
    """Follows the monitor by local arrival time, so no two computers' clocks need agree.

    Unless it is `monitored`, there is nobody to wait for and the time starts at once.
    """

    def __init__(self, node: SwarmNode, scenario: Scenario, monitored: bool) -> None:
        self.topic = node.topic(scenario.swarm, "time")
        self.started = not monitored
        self._node = node
        self._seconds, self._read_at = 0.0, node.now()
        self._latest = 0.0
        if monitored:
            node.create_subscription(Float64, self.topic, self._hear, topics.LATCHED)

    def seconds(self) -> float:
        """Zero until the run starts. It never runs backwards, even when /clock does."""
        now = self._node.now()
        if self.started and self._read_at:  # Simulated time is zero until /clock is heard.
            self._seconds += max(0.0, now - self._read_at)
        self._read_at = now
        self._latest = max(self._latest, self._seconds)
        return self._latest

    def _hear(self, message: Any) -> None:
        if math.isfinite(message.data):
            self.started, self._seconds, self._read_at = True, message.data, self._node.now()
