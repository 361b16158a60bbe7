"""Items into frames, and frames out no faster than the radio's budget allows."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable

from dgt_swarm.core.wire import HEADER_ROOM, Codec, Standing

MOST_FRAMES = 32
"""In one tick, so that a listener's queue can hold them all."""


class Outbox:
    """`budget` is in bytes a second. No stretch of time exceeds it by more than one frame."""

    def __init__(self, codec: Codec, sender: int, frame: int, budget: float) -> None:
        self.sequence = 0
        """The frames made so far."""
        self.frame = frame
        self.budget = budget
        self._codec, self._sender = codec, sender
        self._waiting: deque[bytes] = deque()
        self._credit = 0.0

    def ready(self, elapsed: float) -> bool:
        """Let time pass. Returns whether frames made now would begin to leave at once."""
        if elapsed:
            # Only a debt is carried over, so quiet times buy no burst.
            self._credit = min(self._credit, 0.0) + elapsed * self.budget
        return not self._waiting and self._credit >= 0

    def put(
        self,
        name: str,
        standing: Standing,
        place: tuple[float, float, float],
        items: Iterable[bytes],
    ) -> None:
        """Make at least one frame. The first carries `name`, unless that is empty."""
        loads: list[list[bytes]] = [[]]
        room = self.frame - HEADER_ROOM - len(name)
        for item in items:
            if len(item) > room:
                loads.append([])
                room = self.frame - HEADER_ROOM
            loads[-1].append(item)
            room -= len(item)
        for load in loads:
            self.sequence += 1
            head = (name, self._sender, self.sequence, standing, place)
            self._waiting.append(self._codec.encode(*head, b"".join(load)))
            name = ""

    def take(self) -> list[bytes]:
        frames: list[bytes] = []
        while self._waiting and self._credit >= 0 and len(frames) < MOST_FRAMES:
            frames.append(self._waiting.popleft())
            self._credit -= len(frames[-1])
        return frames
