"""The `radio` section: what carries frames, how many it can take, and the faults to stage."""

from __future__ import annotations

import ipaddress
import math
import re
from dataclasses import dataclass
from typing import Any

from dgt_swarm.core.frames.codec import FRAME
from dgt_swarm.core.members.choice import NEIGHBOURS
from dgt_swarm.scenario import checks
from dgt_swarm.scenario.checks import BadValue, ByRobot

PORT = 7700
GROUP = f"239.255.77.1:{PORT}"
MODEM_PACKET = 240
"""The default frame on a serial line. Most modems send this many bytes as one packet."""

_SMALLEST_PACKET = 58  # It holds the smallest frame, with a tag and a serial line's wrapping.
_MOST_HOSTS = 250
_TRANSPORT_THAT_USES = {"address": "udp", "interface": "udp", "device": "serial", "baud": "serial"}
_metres = checks.number(0, above=True, infinite="unlimited")
_kilobits = checks.number(0.01, infinite="unlimited")


def host_and_port(address: str) -> tuple[str, int]:
    """The two parts of an address that a scenario has passed."""
    host, _, port = address.partition(":")
    return host, int(port or PORT)


def _endpoint(value: Any) -> str:
    form = r"[\w-]{1,63}(\.[\w-]{1,63}){0,8}(:\d{1,5})?"
    if not isinstance(value, str) or not re.fullmatch(form, value, re.ASCII):
        raise BadValue(
            f"must be an IPv4 address or a host's name, with or without a port, as in {GROUP}, "
            f"not {checks.shown(value)}"
        )
    host, port = host_and_port(value)
    if not 0 < port < 65536:
        raise BadValue(f"the port must be from 1 to 65,535, not {port}")
    if re.fullmatch(r"[\d.]+", host):
        try:
            ipaddress.IPv4Address(host)
        except ValueError:
            raise BadValue(f"{host} is not an IPv4 address; write four numbers to 255") from None
    return value


def _host(value: Any) -> str:
    if re.match(r"2(2[4-9]|3\d)\.", address := _endpoint(value)):
        raise BadValue(f"{address} is a multicast group; give it alone, with no list")
    return address


def _address(value: Any) -> str | tuple[str, ...]:
    if isinstance(value, list | tuple):
        return checks.items(_host, 1, _MOST_HOSTS)(value)
    return _endpoint(value)


def _interface(value: Any) -> str:
    if not isinstance(value, str) or not re.fullmatch(r"[^\s/\0]{1,15}", value):
        raise BadValue(f"must name a network interface, as in wlan0, not {checks.shown(value)}")
    return value


def _key_file(value: Any) -> str:
    """No message here quotes the value, which may be the secret itself."""
    is_text = isinstance(value, str) and value.strip() and "\0" not in value
    if not is_text or re.search(r"(^|\s)[0-9a-fA-F]{32,}\s*$", value):
        raise BadValue(
            "must name the file that `dgt-swarm keygen` wrote; never give the key itself"
        )
    return str(value)


@dataclass(frozen=True)
class RadioKeys:
    transport: str = checks.key("ros", checks.choice("ros", "udp", "serial"))
    address: str | tuple[str, ...] = checks.key(GROUP, _address)
    interface: str | None = checks.key(None, checks.optional(_interface))
    device: str | None = checks.key(None, checks.optional(checks.text))
    baud: int = checks.key(57_600, checks.integer(300, 12_000_000))
    frame: int = checks.key(0, checks.integer(_SMALLEST_PACKET, FRAME))
    """Left out, it is the transport's default."""
    budget: float = checks.key(math.inf, _kilobits)
    channel: float = checks.key(math.inf, _kilobits)
    key: str | None = checks.key(None, checks.optional(_key_file), is_path=True)
    neighbours: int = checks.key(NEIGHBOURS, checks.integer(2, 10_000))

    range: float = checks.key(6.0, _metres)
    ranges: ByRobot[float] = checks.key(ByRobot(), checks.by_robot(_metres))
    loss: float = checks.key(0.0, checks.probability)
    losses: ByRobot[ByRobot[float]] = checks.key(
        ByRobot(), checks.by_robot(checks.by_robot(checks.probability))
    )
    burst: float = checks.key(1.0, checks.number(1))
    fade: float = checks.key(0.0, checks.probability)
    delay: float = checks.key(0.0, checks.number(0, 600))
    duplicate: float = checks.key(0.0, checks.probability)

    def __post_init__(self) -> None:
        if not self.frame:
            object.__setattr__(self, "frame", MODEM_PACKET if self.transport == "serial" else FRAME)
        if self.transport == "serial" and not self.device:
            raise BadValue("name the modem's serial port, as in /dev/ttyUSB0", "device")
        # A forgotten `transport` would otherwise put the fleet on DDS without a word.
        for name, transport in _TRANSPORT_THAT_USES.items():
            default = self.__dataclass_fields__[name].default_factory()  # type: ignore[operator]
            if self.transport != transport and getattr(self, name) != default:
                problem = f"transport '{self.transport}' does not use it; remove it, or set "
                raise BadValue(f"{problem}transport: {transport}", name)

    def reach(self, sender: str) -> float:
        """How far `sender` is heard."""
        return self.ranges.get(sender, self.range)
