"""Stop requests on one ROS topic, each with as much as rclpy knows of who sent it."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Callable, Iterator
from typing import Any

from rclpy.qos import DurabilityPolicy
from std_msgs.msg import Bool

from dgt_swarm.driving.stops import LISTENING, Stop
from dgt_swarm.nodes.common import topics
from dgt_swarm.nodes.common.base import SwarmNode

_LINGER = 0.5  # Seconds. A publisher's last message can be read after it has gone.


class StopTopic:
    """`alarm` is called as soon as a `true` comes. `cause` must be asked on every tick."""

    def __init__(self, node: SwarmNode, topic: str, alarm: Callable[[], None]) -> None:
        self._node, self._alarm = node, alarm
        self.rule = Stop()
        # No one subscription hears every publisher, and hears it surely.
        self._latched, *self._volatile = (
            node.create_polled_subscription(Bool, topic, qos)
            for qos in (topics.EVERY_LATCHED, topics.ANY_PUBLISHER, topics.RELIABLE)
        )
        node.create_subscription(Bool, topic, self._wake, topics.ANY_PUBLISHER)
        self.topic: str = self._latched.topic_name
        self._seen_at: dict[str, float] = {}
        self._latching: set[str] = set()
        self._latched_stamps: deque[int] = deque(maxlen=2 * topics.EVERY_LATCHED.depth)
        self._heard: set[str] = set()
        self._looked_at = time.monotonic()
        self._listening_ends = self._looked_at + LISTENING

    def cause(self) -> str:
        """Why the robot must stand, if it must."""
        self._read()
        if self.rule.held:
            return f"stop requested on {self.topic} by {self.rule.holders()}"
        # A button that was down before this driver began has yet to repeat itself.
        if time.monotonic() < self._listening_ends and self._seen_at.keys() - self._heard:
            return f"waiting for {self.topic}"
        return ""

    def _wake(self, message: Any) -> None:
        self._read()
        if message.data:
            self._alarm()

    def _read(self) -> None:
        latched = list(_take(self._latched))
        volatile = [taken for each in self._volatile for taken in _take(each)]
        self._look()
        for stop, info in latched:
            self._latched_stamps.append(info["source_timestamp"])
            self._hear(stop, info, self._latching & self._seen_at.keys())
        for stop, info in volatile:
            if info["source_timestamp"] not in self._latched_stamps:
                self._hear(stop, info, set(self._seen_at))

    def _look(self) -> None:
        now, present = time.monotonic(), {}
        # Those of the last look stay, however long ago it was: they may have spoken since.
        since = min(now - _LINGER, self._looked_at)
        self._seen_at = {sender: at for sender, at in self._seen_at.items() if at >= since}
        for publisher in self._node.get_publishers_info_by_topic(self.topic):
            sender = bytes(publisher.endpoint_gid).hex()
            present[sender] = f"{publisher.node_namespace.rstrip('/')}/{publisher.node_name}"
            self._seen_at[sender] = now
            if publisher.qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL:
                self._latching.add(sender)
        self._looked_at = now
        self.rule.see(present, now)

    def _hear(self, stop: bool, info: dict[str, Any], possible: set[str]) -> None:
        # Humble and Jazzy give no id, and some RMWs give one that the graph does not know.
        named = bytes((info.get("publisher_gid") or {}).get("data", b"")).hex()
        senders = {named} if named in self._seen_at else possible or {named}
        if len(senders) == 1:
            self._heard |= senders
        number = info.get("publication_sequence_number") or info["source_timestamp"]
        self.rule.hear(stop, senders, number)


def _take(subscription: Any) -> Iterator[tuple[bool, dict[str, Any]]]:
    with subscription.handle:
        while taken := subscription.handle.take_message(Bool, False):
            yield taken[0].data, taken[1]
