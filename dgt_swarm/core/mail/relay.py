"""Passing on envelopes. A newer one between the same two robots replaces the old."""

from __future__ import annotations

import math
from collections import OrderedDict
from collections.abc import Sequence
from dataclasses import dataclass

from dgt_swarm.core.mail.formats import Envelope, Reach

_MOST_SEEN = 4096
_MOST_KEPT = 64
_SLOWING = 1.3
_CARRIED = 4

_Pair = tuple[int, int]


@dataclass(slots=True)
class _Kept:
    item: bytes
    due: float
    tries: int = 1
    carried: int = 0


class Relay:
    """`room` is the most that one frame holds. Times are in seconds."""

    def __init__(self, room: int) -> None:
        self.queue: OrderedDict[_Pair, Envelope] = OrderedDict()
        self.copies = 1
        """How often a frame must be sent to cross a hop, nine times in ten."""
        self._room = room
        self._miss = 0.0
        self._seen: OrderedDict[_Pair, int] = OrderedDict()
        self._kept: dict[_Pair, _Kept] = {}
        self._repeat_at = math.inf

    def allow_for(self, losses: Sequence[float]) -> None:
        """Take the loss on each hop from here."""
        if losses:
            self._miss = min(math.prod(losses), 0.8)
            self.copies = self._copies(1)

    def ready(self, now: float) -> bool:
        return bool(self.queue) or now >= self._repeat_at

    def offer(self, envelope: Envelope) -> None:
        """Take another robot's envelope, unless it has been here before."""
        pair = envelope.author, envelope.addressee
        if envelope.stamp > self._seen.get(pair, 0):
            self._seen[pair] = envelope.stamp
            self._seen.move_to_end(pair)
            self.post(envelope)
            if len(self._seen) > _MOST_SEEN:
                self.queue.pop(self._seen.popitem(last=False)[0], None)

    def post(self, envelope: Envelope) -> None:
        self.queue[pair := (envelope.author, envelope.addressee)] = envelope
        if envelope.reach is not Reach.FLOOD:
            # If it waited behind floods, its author would give up and flood too.
            self.queue.move_to_end(pair, last=False)

    def take(self, now: float, period: float) -> list[bytes]:
        """About two frames of envelopes: new ones first, and then repeats."""
        items, room = [], 2 * self._room
        while self.queue and room > 0:
            pair, envelope = self.queue.popitem(last=False)
            items.append(envelope.item)
            room -= len(envelope.item)
            self._kept.pop(pair, None)
            if envelope.reach is Reach.FLOOD:
                self._keep(pair, _Kept(envelope.item, now), period)
        if now >= self._repeat_at:
            for kept in sorted(self._kept.values(), key=lambda kept: kept.due):
                if kept.due > now or room <= 0:
                    break
                items.append(kept.item)
                room -= len(kept.item)
                kept.tries += 1
                self._schedule(kept, now, period)
            self._repeat_at = min([math.inf, *(kept.due for kept in self._kept.values())])
        return items

    def carry(self, now: float) -> None:
        """A robot has come into range, and may be the only way on for what is kept."""
        for kept in self._kept.values():
            if kept.carried < _CARRIED and kept.due > now:
                kept.carried, kept.due, self._repeat_at = kept.carried + 1, now, now

    def _keep(self, pair: _Pair, kept: _Kept, period: float) -> None:
        self._kept[pair] = kept
        self._schedule(kept, kept.due, period)
        self._repeat_at = min(self._repeat_at, kept.due)
        if len(self._kept) > _MOST_KEPT:
            del self._kept[next(iter(self._kept))]

    def _schedule(self, kept: _Kept, now: float, period: float) -> None:
        """One try seldom crosses many lossy hops. Repeats spread out, so as to outlast a burst."""
        most = 3 * self._copies(1 + len(kept.item) // self._room) - 2
        ticks = int(_SLOWING**kept.tries) - 0.5 if kept.tries < most else math.inf
        kept.due = now + ticks * period

    def _copies(self, pieces: int) -> int:
        return math.ceil(math.log(0.1 / pieces) / math.log(self._miss)) if self._miss else 1
