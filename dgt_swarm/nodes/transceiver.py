"""A robot's packets on ROS topics: its own goes out on one, and it listens to its neighbours'."""

from __future__ import annotations

from collections import deque
from collections.abc import Collection, Iterator

from rclpy.serialization import deserialize_message
from std_msgs.msg import UInt8MultiArray

from dgt_swarm.nodes import topics
from dgt_swarm.nodes.antenna import TOPIC, Antenna, Arrival, Inbox
from dgt_swarm.nodes.base import SwarmNode

_INBOX = 1024

# How ROS serialises a UInt8MultiArray with no layout, up to the data's length: little-endian CDR,
# no dimensions, no offset. Building message objects instead would cost more than the update does.
_PLAIN = b"\x00\x01" + bytes(10)
_DATA = len(_PLAIN) + 4


class Transceiver:
    """Packets wait in an inbox, since decoding them all at once finds the CPU's caches warm."""

    def __init__(self, node: SwarmNode, robot: str, antenna: Antenna) -> None:
        self._node, self._robot, self._antenna = node, robot, antenna
        self._inbox: Inbox = deque(maxlen=_INBOX)
        self._out = node.create_publisher(UInt8MultiArray, topics.of(robot, TOPIC), topics.FRAMES)

    def send(self, data: bytes) -> None:
        padding = bytes(-len(data) % 4)
        self._out.publish(_PLAIN + len(data).to_bytes(4, "little") + data + padding)

    def arrivals(self) -> Iterator[Arrival]:
        """Empty the inbox."""
        while self._inbox:
            yield self._inbox.popleft()

    def listen_to(self, robots: Collection[str], linger: bool) -> None:
        self._antenna.tune(self._node, self._inbox, robots, linger)

    def discover(self) -> list[str]:
        """Every robot that ROS knows of. Our own name counts when someone else has it too."""
        robots = []
        for topic, types in self._node.get_topic_names_and_types():
            robot, _, name = topic[1:].partition("/")
            ours = name == TOPIC and "std_msgs/msg/UInt8MultiArray" in types
            if ours and self._node.count_publishers(topic) > (robot == self._robot):
                robots.append(robot)
        return robots


def payload(raw: bytes) -> bytes:
    """The data of a serialised UInt8MultiArray; nothing, if it is broken."""
    if raw.startswith(_PLAIN):
        return raw[_DATA : _DATA + int.from_bytes(raw[len(_PLAIN) : _DATA], "little")]
    try:
        return bytes(deserialize_message(raw, UInt8MultiArray).data)
    except RuntimeError:
        return b""
