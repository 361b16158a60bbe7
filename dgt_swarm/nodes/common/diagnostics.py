"""What nodes say of themselves on /diagnostics."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Mapping
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue

from dgt_swarm.core.agent import Status
from dgt_swarm.nodes.common import topics
from dgt_swarm.nodes.common.base import SwarmNode

OK, WARN, ERROR = DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.ERROR

FAILED = {"diverged": "the estimate diverged", "infeasible": "the problem is infeasible"}
"""The states in which a robot's estimate is of no use."""

_AVERAGED = 5  # Reports, which come about once a second.


def heading(node: SwarmNode, swarm: str) -> str:
    """How a swarm's statuses begin. The topic is shared by all namespaces, as ROS has it."""
    return f"{node.root}/{swarm}: ".lstrip("/")


class Diagnostics:
    def __init__(self, node: SwarmNode, swarm: str, subject: str) -> None:
        self._node, self._name, self._subject = node, heading(node, swarm) + subject, subject
        self._out = node.create_publisher(DiagnosticArray, topics.DIAGNOSTICS, 1)
        self._counts = deque([(node.now(), 0, 0)], maxlen=_AVERAGED)

    def publish(self, level: bytes, message: str, values: Mapping[str, object]) -> None:
        status = DiagnosticStatus(
            level=level,
            name=self._name,
            message=message,
            hardware_id=self._subject,
            values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
        )
        array = DiagnosticArray(status=[status])
        array.header.stamp = self._node.get_clock().now().to_msg()
        self._out.publish(array)

    def publish_robot(
        self,
        status: Status,
        waiting: list[str],
        managed: bool,
        rows: int,
        skipped: int,
        trouble: str,
        place: str | None,
    ) -> None:
        notes = [note for note in (status.detail, trouble) if note]
        notes += [f"two robots are named {name}" for name in status.clashes]
        notes += [f"waiting for {topic}" for topic in waiting]
        level = WARN if waiting or trouble or status.state in ("alone", "waiting") else OK
        if status.clashes or status.state in FAILED:
            level = ERROR
        then, bytes_in, bytes_out = self._counts[0]
        self._counts.append((now := self._node.now(), status.bytes_in, status.bytes_out))
        kilobits = 8e-3 / (now - then) if now > then else 0.0
        values = {
            "state": status.state,
            "neighbours": ", ".join(status.neighbours),
            "links": status.links,
            "members": status.members,
            "loss": f"{status.loss:.2f}",
            "packet_bytes": status.packet_bytes,
            "kbit_in": f"{kilobits * (status.bytes_in - bytes_in):.2f}",
            "kbit_out": f"{kilobits * (status.bytes_out - bytes_out):.2f}",
            "dropped": status.dropped,
            "ticks": status.ticks,
            "rows": rows,
            "skipped": skipped,
            "weights": "manager" if managed else "own",
            "waiting_for": ", ".join(waiting),
        }
        if place:
            values["place"] = place
        self.publish(level, "; ".join([status.state, *notes]), values)


class States:
    def __init__(self, node: SwarmNode, swarm: str, robots: Iterable[str]) -> None:
        self._heading = heading(node, swarm)
        self.of = dict.fromkeys(robots, "")
        """Each robot's newest state, which is empty until it has given one."""
        self.subscription = node.create_subscription(
            DiagnosticArray, topics.DIAGNOSTICS, self._hear, topics.ANY_PUBLISHER
        )

    def _hear(self, message: Any) -> None:
        for status in message.status:
            if status.hardware_id in self.of and status.name.startswith(self._heading):
                for pair in status.values:
                    if pair.key == "state":
                        self.of[status.hardware_id] = pair.value
