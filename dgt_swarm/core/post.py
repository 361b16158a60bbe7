"""Getting a text to a robot when it is too long for a frame, or the robot is out of range."""

from __future__ import annotations

import math
from collections import OrderedDict
from dataclasses import dataclass, field

from dgt_swarm.core.wire import FLOOD, NEAR, Parcel, Piece, parcel_item

_MOST_SEEN = 4096
_MOST_KEPT = 64
_REPEATS = 6
_REPEATS_A_ROUND = 2


@dataclass(slots=True)
class Backoff:
    """Retries at ever longer intervals, counted in rounds."""

    wait: int = 0
    left: int = 0

    def due(self, afresh: bool, longest: float) -> bool:
        self.left -= 1
        if not afresh and self.left > 0:
            return False
        self.left = self.wait = 3 if afresh else int(min(max(2 * self.wait, 3), longest))
        return True


@dataclass(slots=True)
class Pieces:
    """Joins one sender's pieces. They add up over repeats, so any one try may lose some."""

    _texts: dict[int, dict[int, bytes]] = field(default_factory=dict)

    def add(self, piece: Piece) -> bytes | None:
        """The whole text, once this piece completes it."""
        if piece.of == 1:
            return piece.data
        key = piece.key << 21 | piece.of
        parts = self._texts[key] = self._texts.pop(key, {})
        parts[piece.number] = piece.data
        if len(parts) == piece.of:
            del self._texts[key]
            return b"".join(parts[number] for number in range(piece.of))
        if len(self._texts) > 4:
            del self._texts[next(iter(self._texts))]
        return None


@dataclass(slots=True)
class _Kept:
    item: bytes
    due: int
    repeats: int = 0


class Relay:
    """Passes on other robots' parcels. A newer one between the same two robots replaces the old."""

    def __init__(self) -> None:
        self.queue: OrderedDict[tuple[int, int, int], Parcel] = OrderedDict()
        self._seen: OrderedDict[tuple[int, int, int], int] = OrderedDict()
        self.copies = 1
        """How often a flooded parcel goes out in a row."""
        self._sent: dict[tuple[int, int, int], int] = {}
        self._kept: dict[tuple[int, int, int], _Kept] = {}

    def allow_for(self, losses: list[float]) -> None:
        """Send enough copies to cross a hop nine times in ten, if it is as lossy as those here."""
        all_miss = min(max(math.prod(losses), 1e-9), 0.8) if losses else 1e-9
        self.copies = math.ceil(math.log(0.1) / math.log(all_miss))

    def offer(self, parcel: Parcel) -> None:
        key = parcel.author, parcel.addressee, parcel.piece.number
        if parcel.stamp > self._seen.get(key, -1):
            self._seen[key], self.queue[key] = parcel.stamp, parcel
            self._seen.move_to_end(key)
            self._sent.pop(key, None)
            if parcel.reach != FLOOD:
                # If it waited behind floods, its author would give up and flood too.
                self.queue.move_to_end(key, last=False)
            if len(self._seen) > _MOST_SEEN:
                oldest = self._seen.popitem(last=False)[0]
                self.queue.pop(oldest, None)
                self._sent.pop(oldest, None)

    def take(self, room: int, now: int) -> list[bytes]:
        """About `room` bytes from the front of the queue. `now` counts rounds."""
        items, again = [], {}
        while self.queue and room > 0:
            parcel = self.queue.pop(key := next(iter(self.queue)))
            self._kept.pop(key, None)
            if parcel.reach == FLOOD:
                items.append(parcel_item(parcel))
                if (sent := self._sent.pop(key, 0) + 1) < self.copies:
                    self._sent[key], again[key] = sent, parcel
                self._kept[key] = _Kept(items[-1], now + 4)
                if len(self._kept) > _MOST_KEPT:
                    del self._kept[next(iter(self._kept))]
            else:
                items.append(parcel_item(parcel._replace(reach=NEAR)))
            room -= len(items[-1])
        self.queue.update(again)
        return items

    def repeats(self, now: int) -> list[bytes]:
        """A few flooded parcels again, since one try seldom crosses many lossy hops."""
        due = [kept for kept in self._kept.values() if 0 <= kept.due <= now][-_REPEATS_A_ROUND:]
        for kept in due:
            kept.repeats += 1
            kept.due = now + (4 << kept.repeats) if kept.repeats < _REPEATS else -1
        return [kept.item for kept in due]

    def carry(self) -> None:
        """A robot has come into range, and may be the only way on for what is kept."""
        for kept in self._kept.values():
            kept.due = 0
