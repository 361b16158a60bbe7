"""The packet that a robot broadcasts each tick, and its bytes. docs/nodes.md has the layout."""

from __future__ import annotations

import functools
import hashlib
import math
import struct
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dgt_swarm.arrays import Array, Indices

VERSION = 1
LARGEST = 1e100
"""Numbers beyond this count as not finite, so that products of them cannot overflow."""
MOST_ENTRIES = 1024
NONCE_BITS = 24

# What an entry says about its link.
HEARS = 1  # The author hears the peer directly.
ENGAGED = 2  # The author is using the link.
UNSETTLED = 4  # The author waits for the peer to acknowledge this total.
FAREWELL = 8  # The author has forgotten the peer, and no longer counts this account.

_MAGIC = b"DGT"
_PREFIX = struct.Struct("<3sBB")  # With the name after it, the same in every version.
_HEADER = struct.Struct("<IIIQHHHfdddB")
_RECORD = struct.Struct("<QIHB")
_MOST_RECORDS = 16
_NOTHING = np.empty((0, 0))


class BadPacket(Exception):
    """A peer's fault, never the caller's: the packet is dropped and counted."""

    def __init__(self, cause: str, sender: str = "an unknown sender") -> None:
        super().__init__(f"{sender}: {cause}")
        self.cause = cause
        self.sender = sender


class Entry(NamedTuple):
    """What the author of a record tells one peer."""

    peer: int
    ack: int
    """The sequence number of the newest total that the author has from the peer."""
    flags: int
    total: Array


class Record(NamedTuple):
    """One robot's entries at one tick. With no entries it is a sign of life."""

    author: int
    sequence: int
    peers: tuple[int, ...]
    acks: tuple[int, ...]
    flags: tuple[int, ...]
    totals: Array
    x: Array | None
    """The author's estimate, when a peer that it hears cannot hear it."""
    data: bytes
    """The record as sent, so that relaying costs no encoding."""


class Header(NamedTuple):
    """What a robot says about its place in the swarm."""

    root: int
    hops: int
    degree: int
    calm: int
    depth: float
    east: float = math.nan
    north: float = math.nan
    reach: float = math.inf


class Packet(NamedTuple):
    name: str
    header: Header
    x: Array
    curvature: Array
    near: Record
    """Entries for robots in range. It goes no further."""
    far: list[Record]
    """The sender's entries for robots out of range, then other robots' records."""


def finite(numbers: Array, largest: float = LARGEST) -> bool:
    """Whether the numbers, taken as one vector, are shorter than `largest`. NaN is not."""
    return bool(np.vdot(numbers, numbers) < largest * largest)


@functools.lru_cache(maxsize=1 << 14)
def name_tag(name: str) -> int:
    """The part of a robot's id that comes from its name. The rest is drawn at start-up."""
    return int.from_bytes(hashlib.blake2b(name.encode(), digest_size=5).digest(), "little")


@functools.lru_cache(maxsize=256)
def _table(entries: int) -> struct.Struct:
    return struct.Struct(f"<{entries}Q{entries}I{entries}B")


@dataclass(frozen=True)
class Codec:
    """Encodes and decodes the packets of one swarm that solves one problem by one method."""

    swarm: str
    problem: str
    size: int
    curvature_shape: tuple[int, ...]

    @functools.cached_property
    def _identity(self) -> tuple[int, int, int]:
        problem = f"{self.problem} {self.curvature_shape}"
        return zlib.crc32(self.swarm.encode()), zlib.crc32(problem.encode()), self.size

    @functools.cached_property
    def _triangle(self) -> tuple[Indices, Indices]:
        """Which numbers of the curvature are sent, and which sent number fills each place."""
        places = np.arange(math.prod(self.curvature_shape)).reshape(self.curvature_shape)
        sent, source = np.unique(np.minimum(places, places.T), return_inverse=True)
        return sent, source.reshape(self.curvature_shape) + self.size

    def encode_record(
        self, author: int, sequence: int, entries: Sequence[Entry], x: Array | None = None
    ) -> bytes:
        head = _RECORD.pack(author, sequence, len(entries), x is not None)
        if not entries:
            return head
        peers, acks, flags, totals = zip(*entries, strict=True)
        numbers = np.array(totals if x is None else (*totals, x), dtype="<f8")
        return head + _table(len(entries)).pack(*peers, *acks, *flags) + numbers.tobytes()

    def encode(
        self, name: str, header: Header, x: Array, curvature: Array, records: Sequence[bytes]
    ) -> bytes:
        """`records` are the sender's near record, its far record, and any that it relays."""
        spelled = name.encode()
        numbers = np.concatenate((x, curvature.take(self._triangle[0])), dtype="<f8")
        return b"".join(
            (
                _PREFIX.pack(_MAGIC, VERSION, len(spelled)),
                spelled,
                _HEADER.pack(*self._identity, *header, len(records)),
                numbers.tobytes(),
                *records,
            )
        )

    def decode(self, data: bytes) -> Packet:
        """The packet in `data`, or `BadPacket`. Its arrays may be shared between receivers."""
        if len(data) < _PREFIX.size or not data.startswith(_MAGIC):
            raise BadPacket("not a dgt_swarm packet")
        start = _PREFIX.size + data[4]
        name = data[_PREFIX.size : start].decode("ascii", "replace")
        if not name.isidentifier():
            raise BadPacket("malformed name")
        try:
            if data[3] != VERSION:
                raise BadPacket(f"wire version {data[3]}, not {VERSION}; run one release on all")
            return self._decode_body(name, data, start)
        except BadPacket as bad:
            raise BadPacket(bad.cause, name) from None
        except (struct.error, ValueError):
            raise BadPacket("truncated", name) from None

    def _decode_body(self, name: str, data: bytes, at: int) -> Packet:
        swarm, problem, size, *fields, count = _HEADER.unpack_from(data, at)
        if swarm != self._identity[0]:
            raise BadPacket(f"from another swarm than '{self.swarm}'")
        if (swarm, problem, size) != self._identity:
            raise BadPacket("from another problem or method; give every robot the same scenario")
        if count > _MOST_RECORDS:
            raise BadPacket("oversized")
        header = Header(*fields)
        sent, source = self._triangle
        numbers = np.frombuffer(data, "<f8", size + len(sent), at + _HEADER.size)
        blocks = [numbers]
        at += _HEADER.size + numbers.nbytes
        records = []
        for _ in range(count):
            record = self._decode_record(data, at, blocks)
            records.append(record)
            at += len(record.data)
        if at != len(data):
            raise BadPacket("oversized")
        if not (all(map(finite, blocks)) and 0 <= header.depth < 1e5):
            raise BadPacket("holds a number that is not finite")
        if (
            not header.reach > 0
            or count < 2
            or records[0][:2] != records[1][:2]
            or records[0].x is not None
        ):
            raise BadPacket("malformed")
        if records[0].author >> NONCE_BITS != name_tag(name):
            raise BadPacket("its id does not match its name")
        return Packet(name, header, numbers[:size], numbers[source], records[0], records[1:])

    def _decode_record(self, data: bytes, at: int, blocks: list[Array]) -> Record:
        author, sequence, count, has_x = _RECORD.unpack_from(data, at)
        end = at + _RECORD.size
        if count == 0:
            return Record(author, sequence, (), (), (), _NOTHING, None, data[at:end])
        if count > MOST_ENTRIES or has_x > 1:
            raise BadPacket("oversized")
        layout = _table(count)
        table = layout.unpack_from(data, end)
        numbers = np.frombuffer(data, "<f8", (count + has_x) * self.size, end + layout.size)
        blocks.append(numbers)
        rows = numbers.reshape(-1, self.size)
        return Record(
            author,
            sequence,
            table[:count],
            table[count : 2 * count],
            table[2 * count :],
            rows,
            rows[count] if has_x else None,
            data[at : end + layout.size + numbers.nbytes],
        )
