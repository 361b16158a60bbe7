"""Items into frames, and frames out no faster than the radio's budget allows."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterable

from dgt_swarm.core.frames.codec import NOWHERE, PLACE, Codec, Place
from dgt_swarm.core.frames.pieces import cut
from dgt_swarm.core.items import KIND_BITS, Item
from dgt_swarm.core.varints import varints

MOST_FRAMES = 32
"""In one tick, so that a listener's queue can hold them all."""

_ROOMY = 160  # A smaller frame cannot afford to say where its sender is every time.


class Outbox:
    """`budget` is in bytes a second. No stretch of time exceeds it by more than one frame."""

    def __init__(self, codec: Codec, sender: int, frame: int, budget: float) -> None:
        self.sequence = 0
        """The frames made so far."""
        self._codec, self._sender, self._budget = codec, sender, budget
        self._space = frame - codec.overhead
        self._always_placed = frame >= _ROOMY
        usual = self._space - (PLACE.size if self._always_placed else 0)
        self.room = usual - len(varints(usual << KIND_BITS))
        """The longest item that needs no cutting."""
        self._waiting: deque[bytes] = deque()
        self._credit = 0.0

    def ready(self, elapsed: float) -> bool:
        """Let time pass. Returns whether frames made now would begin to leave at once."""
        if elapsed:
            # Only a debt is carried over, so quiet times buy no burst.
            self._credit = min(self._credit, 0.0) + elapsed * self._budget
        return not self._waiting and self._credit >= 0

    def put(self, name: str, place: Place, items: Iterable[Item]) -> None:
        """Make at least one frame. The first carries `name`, if it has room for that."""
        space = self._space_at(place)
        name = name if len(name) <= space else ""
        space -= len(name)
        load: list[bytes] = []
        for item in items:
            for kind, body in cut(item, self.room) if len(item[1]) > self.room else (item,):
                data = varints(len(body) << KIND_BITS | kind) + body
                if len(data) > space:
                    self._seal(name, place, load)
                    name, place, load = "", place if self._always_placed else NOWHERE, []
                    space = self._space_at(place)
                load.append(data)
                space -= len(data)
        self._seal(name, place, load)

    def take(self) -> list[bytes]:
        frames: list[bytes] = []
        while self._waiting and self._credit >= 0 and len(frames) < MOST_FRAMES:
            frames.append(self._waiting.popleft())
            self._credit -= len(frames[-1])
        return frames

    def _space_at(self, place: Place) -> int:
        return self._space if math.isnan(place[0]) else self._space - PLACE.size

    def _seal(self, name: str, place: Place, load: list[bytes]) -> None:
        self.sequence += 1
        frame = self._codec.encode(name, self._sender, self.sequence, place, b"".join(load))
        self._waiting.append(frame)
