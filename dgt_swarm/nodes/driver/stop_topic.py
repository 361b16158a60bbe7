"""Stop requests on one ROS topic, each with as much as rclpy knows of who sent it."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple

from rclpy.qos import DurabilityPolicy
from std_msgs.msg import Bool

from dgt_swarm.driving.stops import LISTENING, Stop
from dgt_swarm.nodes.common import topics
from dgt_swarm.nodes.common.base import SwarmNode

# Seconds. A message can be read before ROS's graph lists its publisher, or after it has gone.
_GRAPH_LAG = 0.3


class _Request(NamedTuple):
    stop: bool
    sender: str
    """Empty on Humble and Jazzy. Some RMWs give one that the graph does not know."""
    number: int
    stamp: int
    latched: bool
    came_after: float
    read_at: float


class StopTopic:
    """`alarm` is called as soon as a `true` comes. `cause` must be asked on every tick."""

    def __init__(self, node: SwarmNode, topic: str, alarm: Callable[[], None]) -> None:
        self._node, self._alarm = node, alarm
        self.rule = Stop()
        # No one subscription hears every publisher, and hears it surely.
        self._subscriptions = [
            node.create_polled_subscription(Bool, topic, qos)
            for qos in (topics.EVERY_LATCHED, topics.ANY_PUBLISHER, topics.RELIABLE)
        ]
        node.create_subscription(Bool, topic, self._wake, topics.ANY_PUBLISHER)
        self.topic: str = self._subscriptions[0].topic_name
        self._seen_at: dict[str, float] = {}
        self._trusts_ids = False
        """Whether messages name their senders as the graph does, however late that learns."""
        self._latching: set[str] = set()
        self._heard: set[str] = set()
        self._pending: deque[_Request] = deque()
        self._latched_stamps: deque[int] = deque(maxlen=topics.EVERY_LATCHED.depth)
        self._read_at = time.monotonic()
        self._listening_ends = self._read_at + LISTENING

    def cause(self) -> str:
        """Why the robot must stand, if it must."""
        self._read()
        if self.rule.held:
            return f"stop requested on {self.topic} by {self.rule.holders()}"
        if any(request.stop for request in self._pending):
            return f"stop requested on {self.topic}"
        # A button that was down before this driver began has yet to repeat itself.
        if self._read_at < self._listening_ends and self._seen_at.keys() - self._heard:
            return f"waiting for {self.topic}"
        return ""

    def keepsakes(self) -> dict[str, Any]:
        while self._pending:
            self._hear(self._pending.popleft())
        return self.rule.keepsakes()

    def _wake(self, message: Any) -> None:
        self._read()
        if message.data:
            self._alarm()

    def _read(self) -> None:
        before, self._read_at = self._read_at, time.monotonic()
        for subscription in self._subscriptions:
            with subscription.handle:
                while taken := subscription.handle.take_message(Bool, False):
                    message, info = taken
                    self._note(message, info, subscription is self._subscriptions[0], before)
        self._look()
        while self._pending and (
            self._pending[0].sender in self._seen_at
            or self._read_at > self._pending[0].read_at + _GRAPH_LAG
        ):
            self._hear(self._pending.popleft())

    def _note(self, message: Any, info: dict[str, Any], latched: bool, after: float) -> None:
        sender = bytes((info.get("publisher_gid") or {}).get("data", b"")).hex()
        stamp = info["source_timestamp"]
        number = info.get("publication_sequence_number") or stamp
        if latched:
            self._latched_stamps.append(stamp)
        self._pending.append(
            _Request(message.data, sender, number, stamp, latched, after, self._read_at)
        )

    def _look(self) -> None:
        present = {}
        for publisher in self._node.get_publishers_info_by_topic(self.topic):
            sender = bytes(publisher.endpoint_gid).hex()
            present[sender] = f"{publisher.node_namespace.rstrip('/')}/{publisher.node_name}"
            self._seen_at[sender] = self._read_at
            if publisher.qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL:
                self._latching.add(sender)
        self.rule.see(present, self._read_at)

    def _hear(self, request: _Request) -> None:
        if request.stamp in self._latched_stamps and not request.latched:
            return  # Its latched copy has fewer suspects.
        senders = {request.sender}
        self._trusts_ids = self._trusts_ids or request.sender in self._seen_at
        if not self._trusts_ids:
            since = request.came_after - _GRAPH_LAG
            present = {sender for sender, at in self._seen_at.items() if at >= since}
            senders = (present & self._latching if request.latched else present) or {
                request.sender or f"unseen at {request.stamp}"
            }
        if len(senders) == 1:
            self._heard |= senders
        self.rule.hear(request.stop, senders, request.number)
