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
    FAREWELL,
    HEARS,
    NEEDS,
    OPEN,
    WAITS,
    WANTS,
    Channel,
)
from dgt_swarm.core.post import Backoff, Pieces
from dgt_swarm.core.stiffness import Stiffness
from dgt_swarm.core.wire import FLOOD, NEAR, ONE_RELAY, Packet, Standing

_ROUND_TRIP = 3  # In rounds, with a little to spare.
_RELAYED_TRIP = 10
_MISSED_HEARTBEATS = 3.5


class Weights(NamedTuple):
    """A topology manager's weights between this robot, i, and a neighbour, j. 0 means no link."""

    w_ij: float
    w_ji: float
    a_ji: float


@dataclass(slots=True)
class Rhythm:
    """Tells silence from loss, by how often something has been arriving. Times are in seconds."""

    gap: float
    last: float = -math.inf
    until: float = -math.inf
    steady: bool = False

    def beat(self, now: float, period: float, heartbeat: float) -> None:
        """`heartbeat` is 0 if the sender is keeping up its full rate."""
        if self.steady and now > self.last:
            # One long absence says little about the radio, so it counts for only so much.
            self.gap += 0.2 * (min(now - self.last, 12 * self.gap) - self.gap)
        self.last, self.steady = now, not heartbeat
        self.until = now + max(
            8 * self.gap - 4 * period, 4 * period, _MISSED_HEARTBEATS * heartbeat
        )


class Link:
    """A link is `engaged` while both ends want it. Silence alone never ends that."""

    def __init__(self, peer: int, channel: Channel, size: int, gap: float, now: float) -> None:
        self.peer, self.name, self.channel = peer, "", channel
        self.standing = Standing()
        self.sequence = 0
        """The peer's frame count, as far as it is known."""
        self.alive_at = now
        self.hearing, self.answers = Rhythm(gap), Rhythm(gap)
        self.pieces = Pieces()
        self.loss = 0.0

        self.hears = self.answered = False
        """Whether its frames come directly, and whether its letters come by any way."""
        self.fresh = self.direct = False
        """Whether its newest letter is still unused, and whether that came directly."""
        self.wanted = self.needed = self.engaged = False
        self.may_relay = True
        self.forgotten = False
        """We no longer count the peer. The account is kept, in case it returns."""
        self.replaced = 0
        """If the peer seems to have restarted, the letter that it must acknowledge to return."""
        self.legacy = 0
        self.engaged_at = 0.0
        self.noticed = 0
        """The round since which it could have been taken on."""

        # The account, which the step rule keeps.
        self.force: Array = np.zeros(size)
        self.blank, self.open = True, False
        self.spring: Stiffness | None = None

        self._frames = 0
        self._statement: tuple[int, Array] = (BLANK, self.force)
        self._stated = self._marked = 0
        self._owed = self._stale = False
        self._reach, self._waited, self._unanswered = NEAR, 0, 0
        self._retry = Backoff()
        self._text, self._form = b"", (0, 0)
        self._x: Array | None = None

    @property
    def flags(self) -> int:
        """Those of the peer's newest letter."""
        return self.channel.theirs.flags if self.channel.theirs else 0

    @property
    def counted(self) -> bool:
        """Whether both ends count the account."""
        return not (self.forgotten or self.flags & FAREWELL)

    @property
    def settled(self) -> bool:
        """Whether the peer has all that it needs to know."""
        return self.channel.acknowledged >= self._stated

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
        if self.hears:
            missed = packet.sequence - self._frames - 1
            self.loss = 0.98 * (1 - (1 - self.loss) * 0.98 ** min(missed, 500))
        self._frames, self.name = packet.sequence, packet.name or self.name
        self.hearing.beat(now, period, 0.0 if packet.standing.eager else heartbeat)
        return True

    def take(self, text: bytes, reach: int, direct: bool) -> bool:
        """Read a letter that was posted with `reach`. Returns whether it is new."""
        channel, before = self.channel, self.channel.acknowledged
        flags, new = channel.read(text)
        if channel.acknowledged != before:
            self._waited = self._unanswered = 0
        if flags & WAITS:
            self._owed = self._stale = True
        if new:
            self.fresh = self._stale = True
            self.direct = direct
            if flags & HEARS:
                self._reach = NEAR
            elif flags & WAITS:
                self._reach = max(self._reach, reach or (ONE_RELAY if self.wanted else FLOOD))
        elif flags:
            self.direct |= direct
        return new

    def review(self) -> None:
        """Engage or disengage, on the peer's fresh word alone."""
        flags = self.flags
        if self.fresh and self.wanted:
            works = bool(flags & WANTS and (self.hears or flags & HEARS))
            self.wanted, self.engaged = works or not self.engaged, works
        if self.forgotten or flags & FAREWELL:
            self.wanted = self.engaged = False

    def post(self, x: Array, begun: bool, lean: bool, bulk: int) -> tuple[bytes, int] | None:
        """This round's letter and how far it must go, if one is due. `bulk` bytes fit a frame."""
        channel, news = self.channel, self.fresh and self.engaged
        self.fresh = False
        said = BLANK * self.blank + FAREWELL * self.forgotten + NEEDS * self.needed
        if self.wanted:
            said += WANTS + HEARS * self.hears + BEGUN * begun + OPEN * self.open
        if said != self._statement[0] or (
            self.force is not self._statement[1] and not (lean and self.open)
        ):
            self._statement, self._stated = (said, self.force), channel.written + 1
            news = self._stale = True
            if said == BLANK and not channel.theirs:
                self._stated = 0  # An offer that was never answered needs no withdrawing.
        asking = self.engaged or not self.settled
        if not (asking or self._owed):
            self._waited = 0
            return None
        if asking:
            news |= self._escalate()
        # A farewell's addressee is usually dead, so it is repeated ever more rarely.
        due = self._retry.due(news or self._owed, math.inf if self.forgotten else 48)
        self._owed = False
        if not (due or self.engaged or (self.hears and self._waited % 4 == 0)):
            return None

        flags = said | HEARS * self.hears | WAITS * (not self.settled)
        form = flags, channel.curvature.version if channel.curvature else 0
        changed = self._stale or form != self._form or (self.wanted and x is not self._x)
        # A letter in pieces is repeated until it is whole, since each try may lose another piece.
        if changed and (len(self._text) <= bulk or self._unanswered < 2 or not asking):
            shown = x if self.wanted or not lean else 0 * x
            legacy = self.legacy if not channel.theirs or self.flags & BLANK else 0
            self._text = channel.write(flags, shown, self.force, legacy, lean and self.open)
            self._form, self._x, self._stale = form, x, False
            self._unanswered += 1
        return self._text, self._reach if due else NEAR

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
