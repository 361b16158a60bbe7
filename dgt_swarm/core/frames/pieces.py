"""Items that are longer than a frame: cutting them up, and joining what arrives."""

from __future__ import annotations

import zlib
from typing import NamedTuple

from dgt_swarm.core.items import KIND_BITS, PIECE, Item
from dgt_swarm.core.varints import read_varints, varints

_KEY = 3
_MOST_PIECES = 1 << 20
_MOST_ITEMS = 48  # Partly arrived, from one sender.
_MOST_SENDERS = 256
_MOST_BYTES, _UPKEEP = 32 << 20, 100  # For all partly arrived items, and for each piece.


class Piece(NamedTuple):
    key: bytes
    """A hash of the whole item, so that the pieces of its repeats belong together."""
    number: int
    of: int
    data: bytes


def cut(item: Item, room: int) -> list[Item]:
    """Pieces whose bodies are at most `room` bytes."""
    whole = bytes([item[0]]) + item[1]
    size = room - _KEY - 2 * len(varints(len(whole) // (room - _KEY - 6)))
    key, starts = _key(whole), range(0, len(whole), size)
    return [
        (PIECE, key + varints(number, len(starts) - 1) + whole[at : at + size])
        for number, at in enumerate(starts)
    ]


def read_pieces(bodies: list[bytes]) -> list[Piece]:
    pieces = []
    for body in bodies:
        (number, last), at = read_varints(body, _KEY, 2)
        if not number <= last < _MOST_PIECES or at == len(body):
            raise ValueError
        pieces.append(Piece(body[:_KEY], number, last + 1, body[at:]))
    return pieces


class Assembler:
    """It makes room by dropping the items that have waited longest for a piece."""

    def __init__(self) -> None:
        self._senders: dict[int, dict[tuple[bytes, int], dict[int, bytes]]] = {}
        self._bytes = 0

    def add(self, sender: int, piece: Piece) -> Item | None:
        """The item that this piece completes, if it does."""
        senders, key = self._senders, (piece.key, piece.of)
        # Taking an entry out and putting it back keeps the longest unused one first.
        items = senders[sender] = senders.pop(sender, {})
        parts = items[key] = items.pop(key, {})
        if piece.number not in parts:
            parts[piece.number] = piece.data
            self._bytes += len(piece.data) + _UPKEEP
        if len(parts) < piece.of:
            if len(items) > _MOST_ITEMS:
                self._drop(sender, next(iter(items)))
            while len(senders) > _MOST_SENDERS or self._bytes > _MOST_BYTES:
                oldest = next(iter(senders))
                self._drop(oldest, next(iter(senders[oldest])))
            return None
        self._drop(sender, key)
        whole = b"".join([parts[number] for number in range(piece.of)])
        genuine = _key(whole) == piece.key and PIECE < whole[0] < 1 << KIND_BITS
        return (whole[0], whole[1:]) if genuine else None

    def _drop(self, sender: int, key: tuple[bytes, int]) -> None:
        items = self._senders[sender]
        self._bytes -= sum(len(data) + _UPKEEP for data in items.pop(key).values())
        if not items:
            del self._senders[sender]


def _key(whole: bytes) -> bytes:
    return zlib.crc32(whole).to_bytes(4, "little")[:_KEY]
