"""A robot's packets on ROS topics: its own goes out on one, and it listens to its neighbours'."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator, Mapping, Sequence

from rclpy.serialization import deserialize_message
from std_msgs.msg import UInt8MultiArray

from dgt_swarm.errors import InputError
from dgt_swarm.nodes.common import topics
from dgt_swarm.nodes.common.base import SwarmNode
from dgt_swarm.nodes.radio.antenna import TOPIC, Antenna, Arrival, Inbox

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
        self._out = node.create_publisher(UInt8MultiArray, TOPIC, topics.FRAMES)
        self._namespace, _, name = self._out.topic_name.rpartition("/")
        if name != TOPIC:
            raise InputError(
                f"{TOPIC}:={self._out.topic_name}: other robots look for topics that end in "
                f"/{TOPIC}; keep that ending"
            )

    @property
    def trouble(self) -> str:
        """Why frames cannot travel at present, if that is known."""
        return ""

    def send(self, frames: Sequence[bytes]) -> None:
        for frame in frames:
            padding = bytes(-len(frame) % 4)
            self._out.publish(_PLAIN + len(frame).to_bytes(4, "little") + frame + padding)

    def arrivals(self) -> Iterator[Arrival]:
        """Empty the inbox."""
        while self._inbox:
            yield self._inbox.popleft()

    def listen_to(self, robots: Mapping[str, str], linger: bool) -> None:
        self._antenna.tune(self._node, self._inbox, robots, linger)

    def discover(self) -> dict[str, str]:
        """Every robot that ROS knows of, by namespace. Ours counts when someone else has it too."""
        found = self._antenna.senders(self._node)
        robots = {space: topics.owner(space) for space in found if space != self._namespace}
        if self._node.count_publishers(self._out.topic_name) > 1:
            robots[self._namespace] = self._robot
        return robots

    def close(self) -> None:
        """The node owns the topics."""


def payload(raw: bytes) -> bytes:
    """The data of a serialised UInt8MultiArray; nothing, if it is broken."""
    if raw.startswith(_PLAIN):
        return raw[_DATA : _DATA + int.from_bytes(raw[len(_PLAIN) : _DATA], "little")]
    try:
        return bytes(deserialize_message(raw, UInt8MultiArray).data)
    except RuntimeError:
        return b""
