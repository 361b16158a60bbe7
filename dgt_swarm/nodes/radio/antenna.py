"""One subscription to each robot's packets, shared by all the robots of a process.

Making a subscription takes time in proportion to all that the process holds, so a hundred moving
robots that each made their own would do little else.
"""

from __future__ import annotations

import math
import time
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from std_msgs.msg import UInt8MultiArray

from dgt_swarm.core.frames.codec import Packet
from dgt_swarm.nodes.common import topics
from dgt_swarm.nodes.common.base import SwarmNode, inspected

TOPIC = "packets"
_LINGER = 30.0  # Seconds. Neighbours come back.
_FRESH = 0.5  # Seconds.


@dataclass(slots=True)
class Arrival:
    source: str
    """The robot on whose topic it came."""
    when: float
    raw: bytes
    """The message as ROS serialised it."""
    packet: Packet | None = None
    """Set by the first robot that decodes it, for the others."""


Inbox = deque[Arrival]


@dataclass
class _Channel:
    owner: SwarmNode
    subscription: Any = None
    inboxes: dict[SwarmNode, Inbox] = field(default_factory=dict)
    wanted_at: float = 0.0


class Antenna:
    def __init__(self) -> None:
        self._channels: dict[str, _Channel] = {}
        self._senders: list[str] = []
        self._asked_at = -math.inf

    def senders(self, node: SwarmNode) -> list[str]:
        """The namespaces that publish packets. In a crowd, asking ROS takes longer than a tick."""
        if time.monotonic() > self._asked_at + _FRESH:
            self._senders = node.namespaces_with(TOPIC, "std_msgs/msg/UInt8MultiArray")
            self._asked_at = time.monotonic()
        return self._senders

    def tune(self, node: SwarmNode, inbox: Inbox, wanted: Mapping[str, str], linger: bool) -> None:
        """From now on, put these robots' packets, and no others, into the node's inbox.

        `wanted` has their names by namespace. A subscription that lingers is quicker to use
        again, but its traffic still comes.
        """
        now = node.now()
        for namespace in wanted.keys() - self._channels.keys():
            self._channels[namespace] = _open(node, namespace, wanted[namespace])
        for namespace, channel in list(self._channels.items()):
            if namespace in wanted:
                channel.inboxes[node], channel.wanted_at = inbox, now
                continue
            channel.inboxes.pop(node, None)
            if not channel.inboxes and abs(now - channel.wanted_at) >= _LINGER * linger:
                channel.owner.destroy_subscription(self._channels.pop(namespace).subscription)


def _open(node: SwarmNode, namespace: str, robot: str) -> _Channel:
    channel = _Channel(node)

    def hear(raw: bytes) -> None:
        arrival = Arrival(robot, node.now(), raw)
        for inbox in channel.inboxes.values():
            inbox.append(arrival)

    channel.subscription = node.create_subscription(
        UInt8MultiArray,
        f"{namespace}/{TOPIC}",
        inspected(hear),
        topics.FRAMES,
        raw=True,
        event_callbacks=topics.no_events(),
    )
    return channel
