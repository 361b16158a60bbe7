"""Items into frames, and frames out no faster than the radio's budget and our turns allow."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from dgt_swarm.core.frames.codec import NOWHERE, PLACE, Codec, Place, tokens_size
from dgt_swarm.core.frames.gate import Token
from dgt_swarm.core.frames.pieces import cut
from dgt_swarm.core.frames.turns import Turns
from dgt_swarm.core.items import KIND_BITS, Item
from dgt_swarm.core.varints import varints

MOST_FRAMES = 32
"""In one tick, so that a listener's queue can hold them all."""

_ROOMY = 160  # A smaller frame cannot afford to say where its sender is every time.


@dataclass(slots=True)
class _Draft:
    """A frame gets its count and its check as it leaves, so that another can go ahead of it."""

    name: str
    place: Place
    tokens: Sequence[Token]
    items: list[bytes]
    space: int


class Outbox:
    """`budget` is in bytes a second. No stretch of time exceeds it by more than one frame.

    It is also charged the `wrapping` that a transport adds to each frame.
    """

    def __init__(
        self,
        codec: Codec,
        sender: int,
        frame: int,
        budget: float,
        wrapping: int = 0,
        turns: Turns | None = None,
    ) -> None:
        self.sequence = 0
        """The frames sent so far."""
        self.open = False
        """Whether a frame may leave on this tick."""
        self._codec, self._sender, self._turns = codec, sender, turns
        self._budget, self._wrapping = budget, wrapping
        self._space = frame - codec.overhead
        self._always_placed = frame >= _ROOMY
        usual = self._space - (PLACE.size if self._always_placed else 0)
        self.room = usual - len(varints(usual << KIND_BITS))
        """The longest item that needs no cutting."""
        self._waiting: deque[_Draft] = deque()
        self._credit = self._now = 0.0

    def ready(self, elapsed: float) -> bool:
        """Let time pass. Returns whether frames made now would begin to leave at once."""
        if elapsed:
            # Only a debt is carried over, so quiet times buy no burst.
            self._credit = min(self._credit, 0.0) + elapsed * self._budget
            self._now += elapsed
        our_turn = self._turns is None or self._turns.take(self._now)
        self.open = our_turn and self._credit >= 0
        return self.open and not self._waiting

    def put(
        self, name: str, place: Place, items: Iterable[Item], tokens: Sequence[Token] = ()
    ) -> None:
        """Make at least one frame. The first carries `tokens`, and `name` if it has room."""
        if tokens and not self._always_placed:
            self._waiting.append(self._draft("", NOWHERE, tokens))
            tokens = ()
        self._waiting.append(draft := self._draft(name, place, tokens))
        for item in items:
            for kind, body in cut(item, self.room) if len(item[1]) > self.room else (item,):
                data = varints(len(body) << KIND_BITS | kind) + body
                if len(data) > draft.space:
                    self._waiting.append(draft := self._further_draft(place))
                draft.items.append(data)
                draft.space -= len(data)

    def rush(self, place: Place, item: Item) -> None:
        """Put an item of at most `room` bytes in the very next frame."""
        data = varints(len(item[1]) << KIND_BITS | item[0]) + item[1]
        if not self._waiting or len(data) > self._waiting[0].space:
            self._waiting.appendleft(self._further_draft(place))
        self._waiting[0].items.append(data)
        self._waiting[0].space -= len(data)

    def take(self) -> list[bytes]:
        frames: list[bytes] = []
        most = 1 if self._turns else MOST_FRAMES
        while self._waiting and self.open and self._credit >= 0 and len(frames) < most:
            draft = self._waiting.popleft()
            self.sequence += 1
            head = (draft.name, self._sender, self.sequence, draft.place)
            frames.append(self._codec.encode(*head, b"".join(draft.items), draft.tokens))
            self._credit -= len(frames[-1]) + self._wrapping
        return frames

    def _draft(self, name: str, place: Place, tokens: Sequence[Token]) -> _Draft:
        space = self._space - tokens_size(len(tokens)) - (0 if math.isnan(place[0]) else PLACE.size)
        name = name if len(name) <= space else ""
        return _Draft(name, place, tokens, [], space - len(name))

    def _further_draft(self, place: Place) -> _Draft:
        return self._draft("", place if self._always_placed else NOWHERE, ())
