"""A robot's half of its springs, as the bulletin that its neighbours read."""

from __future__ import annotations

import struct

from dgt_swarm.core.method.packing import LARGEST, pack_root, unpack_root
from dgt_swarm.core.method.stiffness import Curvature
from dgt_swarm.core.varints import MALFORMED

VERSIONS_KEPT = 8

_SHARE = struct.Struct("<d")


def pack_curvature(curvature: Curvature) -> bytes:
    return _SHARE.pack(curvature.share) + pack_root(curvature.root)


def read_curvature(version: int, text: bytes, shape: tuple[int, ...]) -> Curvature | None:
    """None if it makes no sense."""
    try:
        (share,) = _SHARE.unpack_from(text)
        root = unpack_root(text[_SHARE.size :], shape)
    except MALFORMED:
        return None
    return Curvature(version, share, root) if 1 / LARGEST <= share < LARGEST else None
