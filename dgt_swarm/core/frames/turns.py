"""Taking turns on air that all robots share, with no leader and no common clock.

Robots send one frame each, in the order of their ids, in slots as long as the longest frame. Every
frame that is heard shows whose slot it is, and so when ours comes. The order includes members that
are out of range, which keeps apart two senders that cannot hear each other.

A robot has no slot while nobody knows of it, or it knows of too few. It then sends at random times,
ever more seldom, and one spare slot in each cycle gives it a chance.
"""

from __future__ import annotations

import bisect
import math
import random
from collections.abc import Iterable
from typing import NamedTuple

_FIRST_WINDOW, _WIDENING, _WIDEST = 4.0, 1.5, 10.0  # In slots.
_LARGEST_CROWD = 100  # That a neighbour's word alone can make us wait for.
_PASS = 0.05  # The share of turns left unused, in case two robots take one slot for theirs.


class Air(NamedTuple):
    rate: float
    """Bytes a second."""
    tick: float
    """The seconds between the slowest robot's ticks."""

    @property
    def guard(self) -> float:
        """The seconds between slots. A frame is both sent and noticed up to one tick late."""
        return 2 * self.tick


class Turns:
    """`frame` and the size of what is heard leave out the transport's `wrapping`."""

    def __init__(self, own_id: int, air: Air, frame: int, wrapping: int = 0) -> None:
        self._id, self._rate, self._tick, self._wrapping = own_id, air.rate, air.tick, wrapping
        self._slot = (frame + wrapping) / air.rate + air.guard
        self._chance = random.Random(own_id)
        self._order = [own_id]
        self._has_slot, self._crowd = False, 1
        self._window = _FIRST_WINDOW
        self._last = -math.inf
        self._next = self._next_try = self._chance.random() * _FIRST_WINDOW * self._slot

    @property
    def cycle(self) -> float:
        """The seconds between one robot's turns."""
        return (self._crowd + 1) * self._slot

    def share_with(self, others: Iterable[int], known: bool, crowd: int) -> None:
        """Say who else takes turns, and whether this robot is `known` to any of them.

        `crowd` is the most robots that any neighbour hears. If we know of fewer, we lack a slot.
        """
        self._order = sorted({self._id, *others})
        self._crowd = max(len(self._order), min(crowd, _LARGEST_CROWD) + 1)
        self._has_slot = known and len(self._order) > crowd

    def hear(self, sender: int, size: int, now: float) -> None:
        """A frame of `size` bytes has just ended."""
        order = self._order
        theirs = bisect.bisect_left(order, sender)
        if order[theirs : theirs + 1] == [sender]:
            slots = (bisect.bisect_left(order, self._id) - theirs) % (len(order) + 1)
            began = now - self._tick - (size + self._wrapping) / self._rate
            self._next = began + slots * self._slot
            if self._next < self._last + self.cycle / 2:  # We have had this turn already.
                self._next += self.cycle

    def take(self, now: float) -> bool:
        """Whether it is our turn. Ask on every tick."""
        if now < (self._next if self._has_slot else self._next_try):
            return False
        self._last = now
        if self._has_slot:
            self._window = _FIRST_WINDOW
            self._next = max(self._next, now - self._tick) + self.cycle
            return self._chance.random() >= _PASS
        self._window = min(self._window * _WIDENING, _WIDEST)
        wait = 1 + self._chance.random() * max(self._window, 2 * self._crowd)
        self._next, self._next_try = now + self.cycle, now + wait * self._slot
        return True
