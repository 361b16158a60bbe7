"""The bytes of a frame. docs/reference/wire.md has the layout."""

from __future__ import annotations

import hashlib
import hmac
import math
import struct
import zlib
from collections.abc import Sequence
from typing import NamedTuple

from dgt_swarm.core.frames.gate import TOKEN, Token
from dgt_swarm.core.frames.pieces import read_pieces
from dgt_swarm.core.ids import ID, name_tag, tag_of
from dgt_swarm.core.items import KIND_BITS, PIECE, Content, Readers
from dgt_swarm.core.varints import MALFORMED, read_varints, varints

VERSION = 3
FRAME = 1200
"""With what DDS, UDP and IP add, this many bytes still fit an MTU of 1,500."""
SMALLEST_FRAME = 49

Place = tuple[float, float, float]
"""East, north, and the reach of the sender's radio."""
NOWHERE: Place = (math.nan, math.nan, math.inf)
PLACE = struct.Struct("<ddf")

_MAGIC = b"DGT"
_CRC, _TAG = 4, 8
_PLACED, _TOKENS, _FLAG_BITS = 1, 2, 2  # Below the count.
_TOKEN = struct.Struct(f"<B{TOKEN}s")
_KIND = (1 << KIND_BITS) - 1


class BadPacket(Exception):
    """A peer's fault, never the caller's: the frame is dropped and counted."""

    def __init__(self, cause: str, sender: str = "an unknown sender") -> None:
        super().__init__(f"{sender}: {cause}")
        self.cause = cause
        self.sender = sender


class Packet(NamedTuple):
    """One frame, decoded. Receivers may share it."""

    name: str
    """Empty in most frames."""
    sender: int
    sequence: int
    place: Place
    content: Content
    size: int
    tokens: Sequence[Token] = ()


def tokens_size(count: int) -> int:
    return 1 + count * _TOKEN.size if count else 0


def tokens_that_fit(room: int) -> int:
    return min((room - 1) // _TOKEN.size, 255)


class Codec:
    """Encodes and decodes the frames of one swarm that solves one problem by one method.

    A frame ends in a CRC, or with a `key` in a tag that only a holder of the key can make.
    """

    def __init__(self, swarm: str, problem: str, readers: Readers, key: bytes = b"") -> None:
        self._swarm = swarm
        self.readers: Readers = {**readers, PIECE: read_pieces}
        # The marks only name the cause of a mismatch. The check, which covers both, finds it.
        self._marks = bytes(zlib.crc32(text.encode()) & 255 for text in (swarm, problem))
        subject = f"{swarm} {problem}".encode()
        self._seed = zlib.crc32(subject)
        self._keyed = None
        if key:
            self._keyed = hashlib.blake2s(subject + b"\0", key=key, digest_size=_TAG)
        self._check_size = _TAG if key else _CRC
        self.overhead = len(_MAGIC) + 2 + 2 + ID.size + 5 + self._check_size
        """The most bytes of a frame that are not its name, place, tokens or items."""

    def encode(
        self,
        name: str,
        sender: int,
        sequence: int,
        place: Place,
        items: bytes,
        tokens: Sequence[Token] = (),
    ) -> bytes:
        count, more = sequence << _FLAG_BITS, b""
        if not math.isnan(place[0]):
            count |= _PLACED
            more = PLACE.pack(place[0], place[1], place[2] if place[2] < 1e38 else math.inf)
        if tokens:
            count |= _TOKENS
            more += bytes([len(tokens)]) + b"".join(_TOKEN.pack(*token) for token in tokens)
        prefix = _MAGIC + bytes((VERSION, len(name))) + name.encode()
        data = b"".join((prefix, self._marks, ID.pack(sender), varints(count), more, items))
        return data + self._check(data)

    def decode(self, data: bytes) -> Packet:
        """The frame in `data`, or `BadPacket`."""
        if len(data) < 5 or not data.startswith(_MAGIC):
            raise BadPacket("not a dgt_swarm packet")
        at = 5 + data[4]
        name = data[5:at].decode("ascii", "replace")
        sender = (name,) if name.isidentifier() else ()
        if data[3] != VERSION:
            raise BadPacket(
                f"wire version {data[3]}, and this robot speaks {VERSION}; upgrade the fleet "
                "together",
                *sender,
            )
        body, check = data[: -self._check_size], data[-self._check_size :]
        if not hmac.compare_digest(self._check(body), check):
            raise BadPacket(self._mismatch(data, data[at : at + 2]), *sender)
        try:
            packet = self._parse(name, body, at + 2)
        except MALFORMED:
            raise BadPacket("malformed", *sender) from None
        if name and not (sender and tag_of(packet.sender) == name_tag(name)):
            raise BadPacket("its id does not match its name", *sender)
        return packet

    def _check(self, data: bytes) -> bytes:
        if self._keyed is None:
            return self._crc(data)
        keyed = self._keyed.copy()
        keyed.update(data)
        return keyed.digest()

    def _crc(self, data: bytes) -> bytes:
        return zlib.crc32(data, self._seed).to_bytes(_CRC, "little")

    def _mismatch(self, data: bytes, marks: bytes) -> str:
        if len(marks) == 2 and marks[0] != self._marks[0]:
            return f"from another swarm than '{self._swarm}'"
        if len(marks) == 2 and marks != self._marks:
            return "from another problem or method; give every robot the same scenario"
        if self._keyed is None:
            return "truncated or corrupt, or sent with a radio.key, which this robot lacks"
        if self._crc(data[:-_CRC]) == data[-_CRC:]:
            return "sent with no key; give every robot the same radio.key"
        return "corrupt, or sent with another key; give every robot the same radio.key"

    def _parse(self, name: str, data: bytes, at: int) -> Packet:
        (sender,) = ID.unpack_from(data, at)
        (count,), at = read_varints(data, at + ID.size, 1)
        place = NOWHERE
        if count & _PLACED:
            place, at = PLACE.unpack_from(data, at), at + PLACE.size
            if not place[2] > 0:
                raise ValueError
        tokens: Sequence[Token] = ()
        if count & _TOKENS:
            first, at = at + 1, at + 1 + data[at] * _TOKEN.size
            tokens = list(_TOKEN.iter_unpack(data[first:at]))
        bodies: dict[int, list[bytes]] = {}
        end = len(data)
        while at < end:
            head, at = data[at], at + 1
            if head > 127:
                (head,), at = read_varints(data, at - 1, 1)
            bodies.setdefault(head & _KIND, []).append(data[at : (at := at + (head >> KIND_BITS))])
        readers = self.readers
        if at != end or not bodies.keys() <= readers.keys():
            raise ValueError
        content = {kind: readers[kind](some) for kind, some in bodies.items()}
        size = end + self._check_size
        return Packet(name, sender, count >> _FLAG_BITS, place, content, size, tokens)
