"""What a scenario's radio leaves for one robot's frames."""

from __future__ import annotations

import math
from typing import NamedTuple

from dgt_swarm.core.frames.turns import Air
from dgt_swarm.core.members.group import HEARTBEAT
from dgt_swarm.scenario.keys.radio import MODEM_PACKET
from dgt_swarm.scenario.keys.root import Scenario
from dgt_swarm.transports.framing import BITS_A_BYTE, wrapped_size

_KILOBIT = 1000 / 8  # bytes
_DATAGRAM = 8 + 20 + 14  # The headers of UDP, IP and Ethernet.


class Allowance(NamedTuple):
    frame: int
    """The most bytes in a frame, before it is wrapped."""
    wrapping: int
    """The bytes that the transport adds. What DDS adds is not known."""
    budget: float
    """Bytes a second."""
    air: Air | None
    """What it shares with all who are in range, if they must take turns."""
    heartbeat: float = HEARTBEAT
    """The seconds between frames at rest."""


def allowance(scenario: Scenario) -> Allowance:
    keys = scenario.radio
    frame, budget, rate = keys.frame, keys.budget * _KILOBIT, keys.channel * _KILOBIT
    if keys.transport == "serial":  # No modem carries more than its line brings it.
        rate = min(rate, keys.baud / BITS_A_BYTE)
    air = None
    if rate < math.inf:
        air = Air(rate, tick=1 / min([scenario.rate, *scenario.rates.values()]))
        # Every slot is as long as the longest frame, and most frames are short.
        frame = min(frame, max(MODEM_PACKET, round(rate * air.guard)))
    if keys.transport == "serial":  # A modem's packet must hold the wrapping too.
        wrapping = wrapped_size(frame) - frame
        return Allowance(frame - wrapping, wrapping, budget, air)
    if keys.transport == "udp":
        copies = 1 if isinstance(keys.address, str) else len(keys.address)
        heartbeat = HEARTBEAT if copies <= 2 else 2 * HEARTBEAT
        return Allowance(frame, _DATAGRAM, budget / copies, air, heartbeat)
    return Allowance(frame, 0, budget, air)
