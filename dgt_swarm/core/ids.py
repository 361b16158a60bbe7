"""A robot's id: 40 bits from its name, and 24 drawn at each start, so that a restart shows."""

from __future__ import annotations

import functools
import hashlib
import struct

ID = struct.Struct("<Q")

_NONCE_BITS = 24
_NONCES = 1 << _NONCE_BITS


@functools.lru_cache(maxsize=1 << 14)
def name_tag(name: str) -> int:
    """The part of an id that all of a robot's lives share."""
    return int.from_bytes(hashlib.blake2b(name.encode(), digest_size=5).digest(), "little")


def new_id(name: str, nonce: int) -> int:
    return name_tag(name) << _NONCE_BITS | nonce % _NONCES


def tag_of(robot: int) -> int:
    return robot >> _NONCE_BITS


def rank(robot: int) -> tuple[int, int]:
    """An order of ids in which names decide as little as they can."""
    return robot % _NONCES, robot
