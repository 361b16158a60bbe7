"""The frames that a robot broadcasts, and their bytes. docs/wire.md has the layout."""

from __future__ import annotations

import functools
import hashlib
import math
import struct
import zlib
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from dgt_swarm.core.packing import read_varints, varints

VERSION = 2
NONCE_BITS = 24
FRAME = 1200
"""With what DDS, UDP and IP add, this many bytes still fit an MTU of 1,500."""
SMALLEST_FRAME = 160
SETTLED = 1 << 20
"""The `calm` of a robot that says converged."""
NOWHERE = (math.nan, math.nan, math.inf)

INFORMED, OBJECTS = 3, 4
"""A member's marks. Two bits say that it has rows, one for each label; the third, that its
constraints exclude those of the others."""
LETTER, PARCEL, CURVATURE, PULSES = range(4)
"""The kinds of item in a frame."""
NEAR, ONE_RELAY, FLOOD = range(3)
"""How far a parcel is passed on."""

_MAGIC = b"DGT"
_ID = struct.Struct("<Q")
_ADDRESS = struct.Struct("<QQB")
_PLACE = struct.Struct("<ddf")
_CHECK = 4
_PLACED = 64
HEADER_ROOM = 5 + 2 + _ID.size + 6 + 13 + _PLACE.size + _CHECK
"""The most bytes of a frame that are not its name or its items."""
_PARCEL_ROOM = 2 + _ADDRESS.size + 6 + 13 + 5 + 3 + 3


class BadPacket(Exception):
    """A peer's fault, never the caller's: the frame is dropped and counted."""

    def __init__(self, cause: str, sender: str = "an unknown sender") -> None:
        super().__init__(f"{sender}: {cause}")
        self.cause = cause
        self.sender = sender


class Standing(NamedTuple):
    """What a robot says of itself with everything that it sends."""

    eager: bool = True
    """It asks its neighbours to keep up the full rate."""
    marks: int = INFORMED
    spare: int = 0
    """The links that it could still take, counted up to 2."""
    calm: int = 0
    members: int = 1
    degree: int = 0
    accounts: int = 0


class Piece(NamedTuple):
    """Part of a text that may be longer than a frame. Pieces with one `key` belong together."""

    key: int
    number: int
    of: int
    data: bytes


class Parcel(NamedTuple):
    """A piece of a letter, addressed in full so that anyone can pass it on."""

    author: int
    addressee: int
    reach: int
    stamp: int
    """The author's frame count when it was posted."""
    standing: Standing
    piece: Piece


class Pulse(NamedTuple):
    """A member's sign of life."""

    member: int
    sequence: int
    hops: int
    marks: int


class Packet(NamedTuple):
    """One frame, decoded. Receivers may share it."""

    name: str
    """Empty in most frames."""
    sender: int
    sequence: int
    standing: Standing
    place: tuple[float, float, float]
    letters: dict[int, bytes]
    """By the slot that the sender has given to each link."""
    parcels: dict[int, list[Parcel]]
    """By addressee."""
    onward: list[Parcel]
    """Those of them that ask to be passed on."""
    curvature: list[Piece]
    pulses: list[Pulse]
    """The first is the sender's own."""
    size: int


@functools.lru_cache(maxsize=1 << 14)
def name_tag(name: str) -> int:
    """The part of a robot's id that comes from its name. The rest is drawn at start-up."""
    return int.from_bytes(hashlib.blake2b(name.encode(), digest_size=5).digest(), "little")


def item(kind: int, data: bytes) -> bytes:
    return varints(len(data) << 2 | kind) + data


def piece_room(frame: int) -> int:
    """The most text that one piece can hold."""
    return frame - HEADER_ROOM - _PARCEL_ROOM


def cut(text: bytes, frame: int) -> list[Piece]:
    room = piece_room(frame)
    if len(text) <= room:
        return [Piece(0, 0, 1, text)]
    key, starts = zlib.crc32(text), range(0, len(text), room)
    return [Piece(key, k, len(starts), text[at : at + room]) for k, at in enumerate(starts)]


def piece_bytes(piece: Piece) -> bytes:
    return varints(piece.key, piece.number, piece.of) + piece.data


def parcel_item(parcel: Parcel) -> bytes:
    head = _ADDRESS.pack(*parcel[:3]) + varints(parcel.stamp, *_standing_numbers(parcel.standing))
    return item(PARCEL, head + piece_bytes(parcel.piece))


def pulse_items(pulses: Sequence[Pulse], frame: int) -> Iterable[bytes]:
    most = (frame - HEADER_ROOM - 3) // (_ID.size + 9)
    for first in range(0, len(pulses), most):
        some = pulses[first : first + most]
        rows = (_ID.pack(p.member) + varints(p.sequence, 8 * p.hops + p.marks) for p in some)
        yield item(PULSES, b"".join(rows))


class Codec:
    """Encodes and decodes the frames of one swarm that solves one problem by one method."""

    def __init__(self, swarm: str, problem: str) -> None:
        self._swarm = swarm
        # The marks only name the cause of a mismatch. The checksum, which covers both, finds it.
        self._marks = bytes(zlib.crc32(text.encode()) & 255 for text in (swarm, problem))
        self._seed = zlib.crc32(f"{swarm} {problem}".encode())

    def encode(
        self,
        name: str,
        sender: int,
        sequence: int,
        standing: Standing,
        place: tuple[float, float, float],
        items: bytes,
    ) -> bytes:
        placed = not math.isnan(place[0])
        flags, *numbers = _standing_numbers(standing)
        data = b"".join(
            (
                _MAGIC,
                bytes((VERSION, len(name))),
                name.encode(),
                self._marks,
                _ID.pack(sender),
                varints(sequence, flags | _PLACED * placed, *numbers),
                _PLACE.pack(*place[:2], place[2] if place[2] < 1e38 else math.inf) * placed,
                items,
            )
        )
        return data + zlib.crc32(data, self._seed).to_bytes(_CHECK, "little")

    def owns(self, data: bytes) -> bool:
        """Whether this is a whole frame of this swarm and problem."""
        return zlib.crc32(data[:-_CHECK], self._seed).to_bytes(_CHECK, "little") == data[-_CHECK:]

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
        if not self.owns(data):
            raise BadPacket(self._mismatch(data[at : at + 2]), *sender)
        try:
            packet = _parse(name, data[:-_CHECK], at + 2)
        except (struct.error, ValueError, IndexError):
            raise BadPacket("malformed", *sender) from None
        if name and not (sender and packet.sender >> NONCE_BITS == name_tag(name)):
            raise BadPacket("its id does not match its name", *sender)
        return packet

    def _mismatch(self, marks: bytes) -> str:
        if len(marks) < 2 or marks == self._marks:
            return "truncated or corrupt"
        if marks[0] != self._marks[0]:
            return f"from another swarm than '{self._swarm}'"
        return "from another problem or method; give every robot the same scenario"


def _parse(name: str, data: bytes, at: int) -> Packet:
    (sender,) = _ID.unpack_from(data, at)
    (sequence, *numbers), at = read_varints(data, at + _ID.size, 6)
    place = NOWHERE
    if numbers[0] & _PLACED:
        place, at = _PLACE.unpack_from(data, at), at + _PLACE.size
        if not place[2] > 0:
            raise ValueError
    standing, size = _standing(*numbers), len(data) + _CHECK
    own = Pulse(sender, sequence, 0, standing.marks)
    packet = Packet(name, sender, sequence, standing, place, {}, {}, [], [], [own], size)
    while at < len(data):
        head, at = data[at], at + 1
        if head > 127:
            (head,), at = read_varints(data, at - 1, 1)
        kind, body = head & 3, data[at : (at := at + (head >> 2))]
        if kind == LETTER:
            packet.letters[body[0] if body[0] < 128 else read_varints(body, 0, 1)[0][0]] = body
        elif kind == PARCEL:
            author, addressee, reach = _ADDRESS.unpack_from(body)
            (stamp, *numbers), start = read_varints(body, _ADDRESS.size, 6)
            piece, reach = _piece(body, start), min(reach, FLOOD)
            parcel = Parcel(author, addressee, reach, stamp, _standing(*numbers), piece)
            packet.parcels.setdefault(addressee, []).append(parcel)
            if reach:
                packet.onward.append(parcel)
        elif kind == CURVATURE:
            packet.curvature.append(_piece(body, 0))
        else:
            start = 0
            while start < len(body):
                (member,) = _ID.unpack_from(body, start)
                (beat, hops), start = read_varints(body, start + _ID.size, 2)
                packet.pulses.append(Pulse(member, beat, hops >> 3, hops & 7))
    if at != len(data):
        raise ValueError
    return packet


def _piece(data: bytes, at: int) -> Piece:
    (key, number, of), at = read_varints(data, at, 3)
    if not number < of <= 1 << 20:
        raise ValueError
    return Piece(key, number, of, data[at:])


def _standing_numbers(standing: Standing) -> tuple[int, ...]:
    eager, marks, spare, calm, *counts = standing
    return eager | marks << 1 | spare << 4, 0 if calm == SETTLED else calm + 1, *counts


def _standing(flags: int, calm: int, members: int, degree: int, accounts: int) -> Standing:
    counts = (calm - 1 if calm else SETTLED, members, degree, accounts)
    return Standing(bool(flags & 1), flags >> 1 & 7, flags >> 4 & 3, *counts)
