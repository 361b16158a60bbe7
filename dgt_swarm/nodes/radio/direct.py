"""A robot's frames on a transport of ours, so that no DDS need pass between robots."""

from __future__ import annotations

import os
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from dgt_swarm.nodes.common.base import SwarmNode
from dgt_swarm.nodes.radio.antenna import Antenna, Arrival
from dgt_swarm.nodes.radio.transceiver import Transceiver
from dgt_swarm.robot.robot import Robot
from dgt_swarm.scenario.keys.radio import PORT
from dgt_swarm.scenario.keys.root import Scenario
from dgt_swarm.transports.transport import Transport, open_transport


class DirectTransceiver(Transceiver):
    """The `packets` topic only shows what is sent, to a tool that listens."""

    def __init__(
        self, node: SwarmNode, robot: Robot, antenna: Antenna, transport: Transport
    ) -> None:
        super().__init__(node, robot.name, antenna)
        self._reader, self._transport = robot, transport

    @property
    def trouble(self) -> str:
        return self._transport.trouble

    def send(self, frames: Sequence[bytes]) -> None:
        self._transport.send(frames, time.monotonic())
        if frames and self._out.get_subscription_count():
            super().send(frames)

    def arrivals(self) -> Iterator[Arrival]:
        for frame in self._transport.receive(time.monotonic()):
            if packet := self._reader.decode(frame):
                yield Arrival(self._reader.sender_of(packet), self._node.now(), b"", packet)

    def listen_to(self, robots: Mapping[str, str], linger: bool) -> None:
        """Every robot in range is heard."""

    def close(self) -> None:
        self._transport.close()


def make_transceiver(
    node: SwarmNode, scenario: Scenario, robot: Robot, antenna: Antenna, monitored: bool
) -> Transceiver:
    """A whole run is `monitored`. It may rehearse a real fleet's scenario, but must not join it."""
    keys = scenario.radio
    one_modem = keys.device is not None and "{robot}" not in keys.device
    if keys.transport == "ros" or (monitored and one_modem):
        return Transceiver(node, robot.name, antenna)
    if monitored and keys.transport == "udp" and scenario.ros.discovery == "localhost":
        domain = int(os.environ.get("ROS_DOMAIN_ID") or 0)
        keys = replace(keys, address=f"239.255.78.{domain}:{PORT}", interface="lo")
    return DirectTransceiver(node, robot, antenna, open_transport(keys, robot.name))
