"""One radio link, as one of its ends sees it."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

from dgt_swarm.arrays import Array
from dgt_swarm.core.ledger import Account
from dgt_swarm.core.wire import ENGAGED, HEARS, Packet

_ONE_WAY_AFTER = 3
_KEEP_TICKS = 200  # A silent link is kept for this long, with what it has learnt about the radio.


class Weights(NamedTuple):
    """A topology manager's weights between this robot, i, and a neighbour, j. 0 means no link."""

    w_ij: float
    w_ji: float
    a_ji: float


@dataclass(slots=True)
class Pulse:
    """Tells silence from loss, by how often something has been arriving."""

    gap: float = 1.5
    """The usual number of ticks between arrivals."""
    last: int = -1
    until: float = -1.0

    def beat(self, tick: int) -> None:
        if self.last >= 0:
            # One long absence says little about the radio, so it counts for only so much.
            self.gap += 0.2 * (min(tick - self.last, 8 * self.gap + 4) - self.gap)
        self.last = tick
        self.until = tick + 8 * self.gap - 4 if self.gap > 1 else tick + 4


@dataclass(slots=True, eq=False)
class Link:
    account: Account
    x: Array | None = None
    """The peer's newest estimate."""
    packet: Packet | None = None
    """The newest packet that came directly."""
    fresh: bool = False
    """Whether that packet came since the last tick."""
    hearing: Pulse = field(default_factory=Pulse)
    being_heard: Pulse = field(default_factory=Pulse)
    peer_flags: int = 0
    unanswered: int = 0
    """Packets in a row in which the peer did not hear us."""
    loss: float = 0.0
    hears: bool = False
    """We hear the peer."""
    engaged: bool = False
    """Each end gets the other's totals, though one direction may go round by relay."""
    lost: bool = False
    """The link was engaged and fell silent, and no relay has brought news of the peer since."""

    def take(self, packet: Packet, tick: int) -> None:
        if self.packet is not None and self.hears:
            missed = packet.near.sequence - self.packet.near.sequence - 1
            self.loss = 0.98 * (1 - (1 - self.loss) * 0.98 ** min(missed, 500))
        self.packet, self.fresh = packet, True
        self.hearing.beat(tick)

    def answer(self, flags: int, x: Array, tick: int) -> None:
        """Note what the peer's newest entry says about this link."""
        self.peer_flags, self.x = flags, x
        if flags & HEARS:
            self.being_heard.beat(tick)
            self.unanswered = 0
        else:
            self.being_heard.until = -1.0
            self.unanswered += 1

    def refresh(self, tick: int) -> None:
        self.hears = tick <= self.hearing.until
        engaged = tick <= self.being_heard.until or (self.hears and self.peer_flags & ENGAGED != 0)
        self.lost = (self.lost or self.engaged) and not (engaged or self.account.dormant)
        self.engaged = engaged

    def idle(self, tick: int) -> bool:
        """Whether this link has been silent for long, and nothing depends on it."""
        return not self.lost and tick > max(self.hearing.last, self.being_heard.last) + _KEEP_TICKS

    @property
    def flags(self) -> int:
        return HEARS * self.hears + ENGAGED * self.engaged

    @property
    def one_way_in(self) -> bool:
        """We hear the peer but it does not hear us, so our entry must go round by relay."""
        return self.hears and self.unanswered >= _ONE_WAY_AFTER

    def metropolis(self, degree: int) -> float:
        """A weight that both ends derive alike: on a one-way link, from the heard end's degree."""
        if self.packet is None or not self.hears:
            return 1.0 / (1 + degree)
        theirs = self.packet.header.degree
        return 1.0 / (1 + (max(theirs, 1) if self.one_way_in else max(theirs, degree)))
