"""Two agents on one radio, for a robot that must agree on something besides the model."""

from __future__ import annotations

from dataclasses import replace

from dgt_swarm.core.agent import Agent
from dgt_swarm.core.health import Status
from dgt_swarm.core.wire import Packet

_SECOND_SHARE = 0.25  # Of the radio's budget.


class _ForSecond(Packet):
    __slots__ = ()


class Pair(Agent):
    """To its host this is the first agent. It carries the `second` one's frames too.

    The second is silent until this robot, or another that it hears, has a use for it.
    """

    second: Agent
    both = False

    def start_second(self) -> None:
        if not self.both:
            self.both = True
            self._outbox.budget *= 1 - _SECOND_SHARE
            self.second._outbox.budget *= _SECOND_SHARE

    def decode(self, data: bytes) -> Packet:
        if self.second.codec.owns(data):
            return _ForSecond(*self.second.decode(data))
        return super().decode(data)

    def receive(self, packet: Packet) -> None:
        if isinstance(packet, _ForSecond):
            self.start_second()
            self.bytes_in += packet.size
            self.second.receive(packet)
        else:
            super().receive(packet)

    def tick(self, now: float) -> list[bytes]:
        if not self.both:
            return super().tick(now)
        self.second.weights, self.second.place = self.weights, self.place
        return super().tick(now) + self._counted(self.second.tick(now))

    @property
    def muted(self) -> set[str]:
        return super().muted & self.second.muted if self.both else super().muted

    def status(self) -> Status:
        status = super().status()
        return replace(status, dropped=status.dropped + self.second.status().dropped)
