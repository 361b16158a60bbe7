"""What a host needs of a transport, and what each kind leaves for a robot's frames."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Protocol

from dgt_swarm.scenario.keys.radio import RadioKeys


class Transport(Protocol):
    """A host calls `receive` and then `send` on every tick, with seconds on a steady clock."""

    trouble: str
    """Why frames cannot travel at present, and the fix. Empty while all is well."""

    def receive(self, now: float) -> list[bytes]:
        """The frames that have come since the last call, which may include our own."""

    def send(self, frames: Sequence[bytes], now: float) -> None:
        """Broadcast these, of which there may be none."""

    def close(self) -> None: ...


def open_transport(keys: RadioKeys, robot: str) -> Transport:
    """The transport of a scenario that names one other than `ros`."""
    if keys.transport == "udp":
        from dgt_swarm.transports.udp import Udp

        return Udp(keys.address, keys.interface)
    from dgt_swarm.transports.modem import Modem

    assert keys.device is not None
    return Modem(keys.device.replace("{robot}", robot), keys.baud)
