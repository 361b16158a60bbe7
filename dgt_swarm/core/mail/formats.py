"""The bytes of mail's items. docs/reference/wire.md has the layout."""

from __future__ import annotations

from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

from dgt_swarm.core.ids import ID
from dgt_swarm.core.items import BULLETIN, ENVELOPE, HELLO, MESSAGE, Readers
from dgt_swarm.core.varints import read_varints, varints


class Reach(IntEnum):
    """Who passes an envelope on."""

    DIRECT = 0
    NEIGHBOUR = 1
    """Whoever hears both ends, and is close to one."""
    NEARBY = 2
    """Whoever is close to either end, so it can take two relays."""
    FLOOD = 3


class Envelope(NamedTuple):
    """Messages with a full address, for a peer that is new or out of range."""

    reach: Reach
    addressee: int
    slot: int
    """The author's short name for the addressee, which later messages use."""
    author: int
    """0 in a direct one, as are `stamp` and `hello`: the frame has those."""
    stamp: int
    hello: bytes
    messages: bytes
    item: bytes
    """All of it, for a relay to send on."""


def pack_envelope(reach: Reach, addressee: int, slot: int, origin: bytes, messages: bytes) -> bytes:
    return ID.pack(addressee) + varints(reach, slot) + origin + messages


def pack_origin(author: int, stamp: int, hello: bytes) -> bytes:
    return ID.pack(author) + varints(stamp, len(hello)) + hello


def read_envelope(item: bytes) -> Envelope:
    (addressee,) = ID.unpack_from(item)
    (reach, slot), at = read_varints(item, ID.size, 2)
    if not reach:
        return Envelope(Reach.DIRECT, addressee, slot, 0, 0, b"", item[at:], item)
    (author,) = ID.unpack_from(item, at)
    (stamp, length), at = read_varints(item, at + ID.size, 2)
    hello, messages = item[at : at + length], item[at + length :]
    return Envelope(Reach(reach), addressee, slot, author, stamp, hello, messages, item)


def joined(messages: Sequence[bytes]) -> bytes:
    return b"".join([varints(len(message)) + message for message in messages])


def split(data: bytes) -> list[bytes]:
    messages, at = [], 0
    while at < len(data):
        (length,), at = read_varints(data, at, 1)
        messages.append(data[at : (at := at + length)])
    return messages


def _by_slot(bodies: list[bytes]) -> dict[int, list[bytes]]:
    messages: dict[int, list[bytes]] = {}
    for body in bodies:
        slot, at = body[0], 1
        if slot > 127:
            (slot,), at = read_varints(body, 0, 1)
        messages.setdefault(slot, []).append(body[at:])
    return messages


def _bulletins(bodies: list[bytes]) -> list[tuple[int, int, bytes]]:
    """Each one's topic, edition and text."""
    heads = [read_varints(body, 0, 2) for body in bodies]
    return [(head[0], head[1], body[at:]) for (head, at), body in zip(heads, bodies, strict=True)]


READERS: Readers = {
    HELLO: lambda bodies: bodies[0],
    MESSAGE: _by_slot,
    ENVELOPE: lambda bodies: [read_envelope(body) for body in bodies],
    BULLETIN: _bulletins,
}
