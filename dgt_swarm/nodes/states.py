"""What robots say of themselves on /diagnostics."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.qos import QoSProfile, ReliabilityPolicy

from dgt_swarm.nodes import topics
from dgt_swarm.nodes.base import SwarmNode

# Every robot, and any other program, may write to the topic at the same moment.
_MANY_WRITERS = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)


class States:
    def __init__(self, node: SwarmNode, robots: Iterable[str]) -> None:
        self.of = dict.fromkeys(robots, "")
        """Each robot's newest state, which is empty until it has given one."""
        self.subscription = node.create_subscription(
            DiagnosticArray, topics.DIAGNOSTICS, self._hear, _MANY_WRITERS
        )

    def _hear(self, message: Any) -> None:
        for status in message.status:
            if status.hardware_id in self.of:
                for pair in status.values:
                    if pair.key == "state":
                        self.of[status.hardware_id] = pair.value
