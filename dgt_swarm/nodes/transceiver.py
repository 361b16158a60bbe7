"""A robot's packets on ROS topics: its own goes out on one, and it listens to its neighbours'."""

from __future__ import annotations

import array
import heapq
import itertools
import math
from collections.abc import Callable, Collection, Iterator
from functools import partial
from typing import Any

from std_msgs.msg import UInt8MultiArray

from dgt_swarm.core.wire import Packet
from dgt_swarm.network.radio import Radio
from dgt_swarm.nodes import topics
from dgt_swarm.nodes.base import SwarmNode

_TOPIC = "packets"
_LINGER = 10.0  # Seconds. Making a subscription is costly, and neighbours come back.


class Transceiver:
    """`hear` is called with the robot on whose topic some bytes came, and those bytes."""

    def __init__(self, node: SwarmNode, robot: str, hear: Callable[[str, bytes], None]) -> None:
        self._node, self._robot, self._hear = node, robot, hear
        self._out = node.create_publisher(
            UInt8MultiArray, topics.of(robot, _TOPIC), topics.BEST_EFFORT
        )
        self._message = UInt8MultiArray()
        self._subscriptions: dict[str, Any] = {}
        self._wanted_at: dict[str, float] = {}

    def send(self, data: bytes) -> None:
        self._message.data = array.array("B", data)
        self._out.publish(self._message)

    def listen_to(self, robots: Collection[str]) -> None:
        """Subscribe to these robots, and drop those that have not been wanted for a while."""
        now = self._node.now()
        for robot in robots:
            self._wanted_at[robot] = now
            if robot not in self._subscriptions:
                self._subscriptions[robot] = self._node.create_subscription(
                    UInt8MultiArray,
                    topics.of(robot, _TOPIC),
                    partial(self._unwrap, robot),
                    topics.BEST_EFFORT,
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

    def _unwrap(self, robot: str, message: Any) -> None:
        self._hear(robot, message.data.tobytes())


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
