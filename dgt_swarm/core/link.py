"""One link, as one of its ends sees it: whether it works, and when to write on it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dgt_swarm.arrays import Array
from dgt_swarm.core.letters import (
    BEGUN,
    BLANK,
    EVEN,
    FAREWELL,
    HEARS,
    NEEDS,
    OPEN,
    WAITS,
    WANTS,
    Channel,
    Draft,
)
from dgt_swarm.core.method.stiffness import Stiffness
from dgt_swarm.core.packing import read_varints
from dgt_swarm.core.post import Backoff, Pieces
from dgt_swarm.core.wire import FLOOD, NEAR, ONE_RELAY, Packet, Standing

_ROUND_TRIP = 3  # In rounds, with a little to spare.
_RELAYED_TRIP = 10
_MISSED_HEARTBEATS = 3.5


class Weights(NamedTuple):
    """A topology manager's weights between this robot, i, and a neighbour, j. 0 means no link."""

    w_ij: float
    w_ji: float
    a_ji: float


class Manner(NamedTuple):
    """How a robot writes. The first three are its rule's."""

    begun: bool
    lean: bool
    rounded: bool
    bulk: int
    """The bytes that fit one frame."""


@dataclass(slots=True)
class Rhythm:
    """Tells silence from loss, by how often something has been arriving. Times are in seconds."""

    gap: float
    last: float = -math.inf
    until: float = -math.inf
    steady: bool = False

    def beat(self, now: float, period: float, heartbeat: float) -> None:
        """`heartbeat` is 0 if the sender is keeping up its full rate."""
        gap, since = self.gap, now - self.last
        if self.steady and since > 0:
            # One long absence says little about the radio, so it counts for only so much.
            gap = self.gap = gap + 0.2 * ((since if since < 12 * gap else 12 * gap) - gap)
        patience = 8 * gap - 4 * period if gap > period else 4 * period
        if heartbeat:
            patience = max(patience, _MISSED_HEARTBEATS * heartbeat)
        self.last, self.steady, self.until = now, not heartbeat, now + patience


class Link:
    """A link is `engaged` while both ends want it. Silence alone never ends that."""

    def __init__(self, peer: int, channel: Channel, size: int, gap: float, now: float) -> None:
        self.peer, self.name, self.channel = peer, "", channel
        self.standing = Standing()
        self.sequence = 0
        """The peer's frame count, as far as it is known."""
        self.stamp = 0
        """That of the newest letter that has come as parcels."""
        self.alive_at = now
        self.hearing, self.answers = Rhythm(gap), Rhythm(gap)
        self.pieces = Pieces()
        self.loss = 0.0
        self.in_flight = 2.0
        """How many of its letters are usually used before one of ours is answered."""
        self._timed = self._since_timed = 0

        self.hears = self.answered = False
        """Whether its frames come directly, and whether its letters come by any way."""
        self.fresh = self.direct = False
        """Whether its newest letter is still unused, and whether that came directly."""
        self.urgent = False
        """Whether that letter says anything new about the link."""
        self.flags = 0
        """Those of its newest letter."""
        self.wanted = self.needed = self.engaged = False
        self.may_relay = True
        self.forgotten = False
        """We no longer count the peer. The account is kept, in case it returns."""
        self.replaced = 0
        """If the peer seems to have restarted, the letter that it must acknowledge to return."""
        self.legacy = 0
        self.engaged_at = self._heard_at = -math.inf
        self.noticed = 0
        """The round since which it could have been taken on."""

        # The account, which the step rule keeps.
        self.force: Array = np.zeros(size)
        self.blank, self.open, self.even = True, False, False
        self.spring: Stiffness | None = None

        self._frames = 0
        self._statement: tuple[int, Array] = (BLANK, self.force)
        self._stated = self._marked = self._offered = 0
        self._owed = self._stale = False
        self._reach, self._waited, self._unanswered = NEAR, 0, 0
        self._retry = Backoff()
        self._form: tuple[int, object] = (0, None)
        self._came = (NEAR, 0, channel.theirs)
        self._x: Array | None = None

    @property
    def ever_heard(self) -> bool:
        return self._frames > 0

    @property
    def counted(self) -> bool:
        """Whether both ends count the account."""
        return not (self.forgotten or self.flags & FAREWELL)

    @property
    def settled(self) -> bool:
        """Whether the peer has all that it needs to know."""
        return self.channel.acknowledged >= self._stated

    @property
    def live(self) -> bool:
        """Whether it is open at both ends."""
        return self.open and bool(self.flags & OPEN)

    @property
    def confirmed(self) -> bool:
        """Whether the peer has answered since the last `mark`."""
        return self.channel.acknowledged >= self._marked

    @property
    def idle(self) -> bool:
        return self.settled and not (self.hears or self.wanted or self.open or self._owed)

    def mark(self) -> None:
        self._marked, self._stale = self.channel.written + 1, True

    def restate(self) -> None:
        self._statement = (-1, self.force)

    def hear(self, packet: Packet, now: float, period: float, heartbeat: float) -> bool:
        """Note a frame that came directly. Returns whether it is the newest."""
        if packet.sequence <= self._frames:
            return False
        missed = packet.sequence - self._frames - 1
        if self.hears and (missed or self.loss):
            self.loss = 0.98 * (1 - (1 - self.loss) * 0.98 ** min(missed, 500))
        self._frames, self.name = packet.sequence, packet.name or self.name
        self.hearing.beat(now, period, 0.0 if packet.standing.eager else heartbeat)
        return True

    def keep(self, text: bytes, reach: int, direct: bool) -> bool:
        """Keep a letter for the next round, if it is the newest. Returns whether it is."""
        channel = self.channel
        (_, number, flags), _ = read_varints(text, 0, 3)
        if number > channel.newest:
            channel.newest, channel.unread, self.direct = number, text, direct
            self._came = reach, channel.acknowledged, channel.theirs
            self.urgent = flags != self.flags
            return True
        if number == channel.newest:
            self.direct |= direct
            self._owed |= bool(flags & WAITS)
        return False

    def take(self) -> None:
        """Act on the letter that the channel has just read."""
        channel, (reach, acknowledged, before) = self.channel, self._came
        if channel.acknowledged != acknowledged:
            self._waited = self._unanswered = 0
        self._stale, self._unanswered = True, min(self._unanswered, 1)  # It needs an answer.
        if channel.theirs is None or channel.theirs is before:
            self._owed = True  # It could not be read, and our answer says so.
            return
        self._since_timed += 1
        if channel.acknowledged >= self._timed:
            self.in_flight += 0.3 * (self._since_timed - self.in_flight)
            self._timed, self._since_timed = channel.written + 1, 0
        flags = self.flags = channel.theirs.flags
        self.fresh, self._owed = True, bool(flags & WAITS)
        if flags & HEARS:
            self._reach = NEAR
        elif flags & WAITS:
            self._reach = max(self._reach, reach or (ONE_RELAY if self.wanted else FLOOD))

    def review(self, now: float, pulse_at: float) -> None:
        """Engage or disengage, on the peer's fresh word alone.

        `pulse_at` is when the peer was last heard of over working links. Closing the only way to
        it would leave forces with no spring, so until there is another the link goes on by relay.
        Pulses are slow in a crowd, so two well-linked robots with a common neighbour do not wait.
        """
        flags = self.flags
        if self.hears or flags & HEARS:
            self._heard_at = now
        if self.fresh and self.wanted:
            spared = self._came[0] < FLOOD and not (self.needed or flags & NEEDS)
            needed = self.engaged and pulse_at <= self._heard_at and not spared
            # A refusal that crossed our offer is no answer to it.
            crossed = self.engaged and self.channel.acknowledged < self._offered
            works = (bool(flags & WANTS) or crossed) and (self._heard_at == now or needed)
            self.wanted, self.engaged = works or not self.engaged, works
        if self.forgotten or flags & FAREWELL:
            self.wanted = self.engaged = False

    def post(self, x: Array, manner: Manner, drafts: list[Draft]) -> int | None:
        """How far a letter must go, if one is due. If it must be new, it is added to `drafts`."""
        begun, lean, rounded, bulk = manner
        news = self._state(begun, lean) or (self.fresh and self.engaged)
        channel, settled, self.fresh = self.channel, self.settled, False
        asking = self.engaged or not settled
        if (reach := self._due(news, asking)) is None:
            return None
        self._owed = False

        flags = self._statement[0] | HEARS * self.hears | WAITS * (not settled)
        changed = self._stale or (self.wanted and x is not self._x)
        changed = changed or flags != self._form[0] or channel.curvature is not self._form[1]
        # A letter in pieces is repeated until it is whole, since each try may lose another piece.
        if changed and (len(channel.text) <= bulk or self._unanswered < 2 or not asking):
            legacy = self.legacy if not channel.theirs or self.flags & BLANK else 0
            shown = x if self.wanted or not lean else 0 * x
            drafts.append((channel, flags, shown, self.force, legacy, rounded and self.open))
            self._form, self._x, self._stale = (flags, channel.curvature), x, False
            self._unanswered += 1
        return reach

    def _state(self, begun: bool, lean: bool) -> bool:
        """Renew what we say of the link. Returns whether the peer must acknowledge a change."""
        said = (
            BLANK * self.blank + EVEN * self.even + FAREWELL * self.forgotten + NEEDS * self.needed
        )
        if self.wanted:
            said += WANTS + HEARS * self.hears + BEGUN * begun + OPEN * self.open
        before, force = self._statement
        if said == before and (self.force is force or (lean and self.open)):
            return False
        self._statement, self._stale = (said, self.force), True
        if said == before + EVEN and not said & OPEN:
            return False  # The peer can work this force out from the last one.
        self._stated = self.channel.written + 1
        if said & ~max(before, 0) & WANTS:
            self._offered = self._stated
        if said == BLANK and not self.channel.theirs:
            self._stated = 0  # An offer that was never answered needs no withdrawing.
        return True

    def _due(self, news: bool, asking: bool) -> int | None:
        """How far this round's letter goes, if there is one. `asking` is for an answer."""
        if news and asking and self._reach == NEAR and self.answered and self.flags & HEARS:
            return NEAR
        if not (asking or self._owed):
            self._waited = 0
            return None
        news |= asking and self._escalate()
        # A farewell's addressee is usually dead, so it is repeated ever more rarely.
        if self._retry.due(news or self._owed, math.inf if self.forgotten else 48):
            return self._reach
        return NEAR if self.engaged or (self.hears and self._waited % 4 == 0) else None

    def _escalate(self) -> bool:
        """Send letters farther if they are not getting through. Returns whether it did."""
        self._waited += 1
        if self._reach == NEAR:
            deaf = not (self.answered and self.flags & HEARS)
            stuck = deaf and self.may_relay and (self._waited > _ROUND_TRIP or not self.hears)
        else:
            stuck = self._reach < FLOOD and self._waited > _RELAYED_TRIP
        if stuck:
            self._reach, self._waited = self._reach + 1, 0
        return stuck
