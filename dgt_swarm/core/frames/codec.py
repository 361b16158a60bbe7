"""The bytes of a frame. docs/wire.md has the layout."""

from __future__ import annotations

import math
import struct
import zlib
from typing import NamedTuple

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
_CHECK = 4
_PLACED = 1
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


class Codec:
    """Encodes and decodes the frames of one swarm that solves one problem by one method."""

    overhead = len(_MAGIC) + 2 + 2 + ID.size + 5 + _CHECK
    """The most bytes of a frame that are not its name, place or items."""

    def __init__(self, swarm: str, problem: str, readers: Readers) -> None:
        self._swarm = swarm
        self.readers: Readers = {**readers, PIECE: read_pieces}
        # The marks only name the cause of a mismatch. The check, which covers both, finds it.
        self._marks = bytes(zlib.crc32(text.encode()) & 255 for text in (swarm, problem))
        self._seed = zlib.crc32(f"{swarm} {problem}".encode())

    def encode(self, name: str, sender: int, sequence: int, place: Place, items: bytes) -> bytes:
        if math.isnan(place[0]):
            count = varints(sequence << 1)
        else:
            reach = place[2] if place[2] < 1e38 else math.inf
            count = varints(sequence << 1 | _PLACED) + PLACE.pack(place[0], place[1], reach)
        prefix = _MAGIC + bytes((VERSION, len(name))) + name.encode()
        data = b"".join((prefix, self._marks, ID.pack(sender), count, items))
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
        body = data[:-_CHECK]
        if self._check(body) != data[-_CHECK:]:
            raise BadPacket(self._mismatch(data[at : at + 2]), *sender)
        try:
            packet = Packet(name, *self._parse(body, at + 2), len(data))
        except MALFORMED:
            raise BadPacket("malformed", *sender) from None
        if name and not (sender and tag_of(packet.sender) == name_tag(name)):
            raise BadPacket("its id does not match its name", *sender)
        return packet

    def _check(self, data: bytes) -> bytes:
        return zlib.crc32(data, self._seed).to_bytes(_CHECK, "little")

    def _mismatch(self, marks: bytes) -> str:
        if len(marks) < 2 or marks == self._marks:
            return "truncated or corrupt"
        if marks[0] != self._marks[0]:
            return f"from another swarm than '{self._swarm}'"
        return "from another problem or method; give every robot the same scenario"

    def _parse(self, data: bytes, at: int) -> tuple[int, int, Place, Content]:
        (sender,) = ID.unpack_from(data, at)
        (count,), at = read_varints(data, at + ID.size, 1)
        place = NOWHERE
        if count & _PLACED:
            place, at = PLACE.unpack_from(data, at), at + PLACE.size
            if not place[2] > 0:
                raise ValueError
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
        return sender, count >> 1, place, content
