"""A robot's packets on ROS topics: its own goes out on one, and it listens to its neighbours'."""

from __future__ import annotations

import heapq
import inspect
import itertools
import math
from collections import deque
from collections.abc import Callable, Collection, Iterator
from typing import Any

from rclpy.serialization import deserialize_message
from std_msgs.msg import UInt8MultiArray

from dgt_swarm.core.wire import Packet
from dgt_swarm.network.radio import Radio
from dgt_swarm.nodes import topics
from dgt_swarm.nodes.base import SwarmNode

_TOPIC = "packets"
_LINGER = 10.0  # Seconds. Making a subscription is costly, and neighbours come back.
_INBOX = 1024

# How ROS serialises a UInt8MultiArray with no layout, up to the data's length: little-endian CDR,
# no dimensions, no offset. Building message objects instead would cost more than the update does.
_PLAIN = b"\x00\x01" + bytes(10)
_DATA = len(_PLAIN) + 4


class Transceiver:
    """Packets wait in an inbox, since decoding them all at once finds the CPU's caches warm."""

    def __init__(self, node: SwarmNode, robot: str) -> None:
        self._node, self._robot = node, robot
        self._inbox: deque[tuple[str, float, bytes]] = deque(maxlen=_INBOX)
        self._out = node.create_publisher(
            UInt8MultiArray, topics.of(robot, _TOPIC), topics.BEST_EFFORT
        )
        self._subscriptions: dict[str, Any] = {}
        self._wanted_at: dict[str, float] = {}

    def send(self, data: bytes) -> None:
        padding = bytes(-len(data) % 4)
        self._out.publish(_PLAIN + len(data).to_bytes(4, "little") + data + padding)

    def arrivals(self) -> Iterator[tuple[str, float, bytes]]:
        """Empty the inbox: on whose topic each packet came, when, and its bytes."""
        while self._inbox:
            robot, when, raw = self._inbox.popleft()
            if raw.startswith(_PLAIN):
                length = int.from_bytes(raw[len(_PLAIN) : _DATA], "little")
                yield robot, when, raw[_DATA : _DATA + length]
            else:
                yield robot, when, _unusual(raw)

    def listen_to(self, robots: Collection[str]) -> None:
        """Subscribe to these robots, and drop those that have not been wanted for a while."""
        now = self._node.now()
        for robot in robots:
            self._wanted_at[robot] = now
            if robot not in self._subscriptions:
                self._subscriptions[robot] = self._node.create_subscription(
                    UInt8MultiArray,
                    topics.of(robot, _TOPIC),
                    self._keeper(robot),
                    topics.BEST_EFFORT,
                    raw=True,
                )
        for robot in [r for r, at in self._wanted_at.items() if abs(now - at) > _LINGER]:
            del self._wanted_at[robot]
            self._node.destroy_subscription(self._subscriptions.pop(robot))

    def discover(self) -> list[str]:
        """Every robot that ROS knows of. Our own name counts when someone else has it too."""
        robots = []
        for topic, types in self._node.get_topic_names_and_types():
            robot, _, name = topic[1:].partition("/")
            ours = name == _TOPIC and "std_msgs/msg/UInt8MultiArray" in types
            if ours and self._node.count_publishers(topic) > (robot == self._robot):
                robots.append(robot)
        return robots

    def _keeper(self, robot: str) -> Callable[[bytes], None]:
        def keep(raw: bytes) -> None:
            self._inbox.append((robot, self._node.now(), raw))

        # The events executor inspects a callback for every message, unless this is ready.
        keep.__signature__ = inspect.signature(keep)  # type: ignore[attr-defined]
        return keep


def _unusual(raw: bytes) -> bytes:
    """The data of a message that was serialised some other way; nothing, if it is broken."""
    try:
        return bytes(deserialize_message(raw, UInt8MultiArray).data)
    except RuntimeError:
        return b""


class Airwaves:
    """Adds the scenario's radio faults to whatever the real network does."""

    def __init__(self, radio: Radio) -> None:
        self._radio = radio
        self._held: list[tuple[float, int, Packet]] = []
        self._order = itertools.count()
        self._latest = -math.inf

    def carry(self, packet: Packet, nearness: float, now: float) -> Iterator[Packet]:
        """The copies of `packet` that arrive at once."""
        for delay in self._radio.delays(packet.name, nearness):
            if delay:
                heapq.heappush(self._held, (now + delay, next(self._order), packet))
            else:
                yield packet

    def due(self, now: float) -> Iterator[Packet]:
        """The delayed packets whose time has come."""
        if now < self._latest:
            self._held.clear()
        self._latest = now
        while self._held and self._held[0][0] <= now:
            yield heapq.heappop(self._held)[2]
