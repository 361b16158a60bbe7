"""Two agents on one radio, for a robot that must agree on something besides the model."""

from __future__ import annotations

from dataclasses import replace

from dgt_swarm.core.agent import Agent
from dgt_swarm.core.health import Status
from dgt_swarm.core.wire import Packet


class _ForSecond(Packet):
    __slots__ = ()


class Pair(Agent):
    """To its host this is the first agent. It carries the `second` one's frames too."""

    second: Agent

    def decode(self, data: bytes) -> Packet:
        if self.second.codec.owns(data):
            return _ForSecond(*self.second.decode(data))
        return super().decode(data)

    def receive(self, packet: Packet) -> None:
        if isinstance(packet, _ForSecond):
            self.bytes_in += packet.size
            self.second.receive(packet)
        else:
            super().receive(packet)

    def tick(self, now: float) -> list[bytes]:
        self.second.weights, self.second.place = self.weights, self.place
        return super().tick(now) + self._counted(self.second.tick(now))

    @property
    def muted(self) -> set[str]:
        return super().muted & self.second.muted

    def status(self) -> Status:
        status = super().status()
        return replace(status, dropped=status.dropped + self.second.status().dropped)
