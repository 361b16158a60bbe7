"""Which frames with a genuine tag are also new, among robots that share no clock.

A tag shows that a holder of the key made a frame, but not when. So a sender is believed only once
a frame of its own has carried our **token**, a random word that we change now and then: that frame
was made after we drew the token. From there on each of its frame counts is taken once. Belief
lapses with a long silence, by when every token that it could have carried is void.

Robots repeat the tokens that they hear. One that stays unanswered asks for its token to be passed
on, so that it also reaches a sender at the far end of a one-way link.
"""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass

TOKEN = 6
"""Bytes."""
Token = tuple[int, bytes]
"""How many more robots may repeat it, and the word."""

_WINDOW = 1024  # Frames may overtake each other by this many.
_EPOCH_ROUNDS, _EPOCH_SECONDS = 64, 30.0  # A token is changed after both.
_PATIENT_ASKS, _FAR = 3, 64
_REPEATS_NEAR, _REPEATS_FAR = 2, 12
_MOST_CARRIED = 256


@dataclass(slots=True)
class _Believed:
    newest: int
    taken: int
    """A bit for each count from `newest` back."""
    epoch: int


class Gate:
    """`nonce` must be random, and long enough that no two starts ever draw the same."""

    def __init__(self, nonce: int) -> None:
        self._nonce = nonce
        self._epoch, self._rounds, self._began = 0, 0, 0.0
        self._own = [self._draw()]
        self._believed: dict[int, _Believed] = {}
        self._doubted: set[int] = set()
        self._asks = 0
        self._hops: dict[bytes, int] = {}
        """How much farther each word that we have heard may go."""
        self._repeats: dict[bytes, int] = {}
        """How often each is still to be sent, the next one first."""

    def admits(self, sender: int, count: int, tokens: Sequence[Token]) -> bool:
        """Whether to take this frame. It says so at most once for each."""
        known = self._believed.get(sender)
        if known and not self._is_new(known, count):
            return False
        self._carry(tokens)
        if known:
            known.epoch = self._epoch
        elif any(word in self._own for _, word in tokens):
            self._believed[sender] = _Believed(count, (1 << _WINDOW) - 1, self._epoch)
            self._doubted.discard(sender)
        elif len(self._doubted) < _MOST_CARRIED:
            self._doubted.add(sender)
        return sender in self._believed

    def tokens(self, now: float, most: int) -> list[Token]:
        """What a round's frames must carry. Call it once for each round."""
        self._rounds += 1
        if self._rounds >= _EPOCH_ROUNDS and now >= self._began + _EPOCH_SECONDS:
            self._renew(now)
        tokens = []
        if self._doubted:
            self._doubted.clear()
            self._asks += 1
            tokens.append((_FAR if self._asks > _PATIENT_ASKS else 1, self._own[-1]))
        for word in list(self._repeats)[: most - len(tokens)]:
            tokens.append((self._hops[word], word))
            if left := self._repeats.pop(word) - 1:
                self._repeats[word] = left
        return tokens

    @staticmethod
    def _is_new(known: _Believed, count: int) -> bool:
        if count > known.newest:
            shift, known.newest = min(count - known.newest, _WINDOW), count
            known.taken = (known.taken << shift | 1) & ((1 << _WINDOW) - 1)
            return True
        age = known.newest - count
        if age >= _WINDOW or known.taken >> age & 1:
            return False
        known.taken |= 1 << age
        return True

    def _carry(self, tokens: Sequence[Token]) -> None:
        for hops, word in tokens:
            # Only a robot nearer to its owner renews a token, so none goes round for ever.
            if hops > self._hops.get(word, 0) and word not in self._own:
                self._hops[word] = hops - 1
                self._repeats[word] = _REPEATS_FAR if hops > 1 else _REPEATS_NEAR
                if len(self._hops) > _MOST_CARRIED:
                    del self._hops[oldest := next(iter(self._hops))]
                    self._repeats.pop(oldest, None)

    def _renew(self, now: float) -> None:
        self._epoch, self._rounds, self._began, self._asks = self._epoch + 1, 0, now, 0
        self._own = [self._own[-1], self._draw()]
        self._believed = {
            sender: known
            for sender, known in self._believed.items()
            if known.epoch >= self._epoch - 1
        }

    def _draw(self) -> bytes:
        return hashlib.blake2s(f"{self._nonce} {self._epoch}".encode(), digest_size=TOKEN).digest()
