"""What a robot says of itself to all who hear it."""

from __future__ import annotations

import functools
from typing import NamedTuple

from dgt_swarm.core.varints import MALFORMED, read_varints, varints

SETTLED = 1 << 20
"""The calm of a robot that says converged."""

_DIGEST = 2
_ASKING = 4
_SAYS_CONVERGED = 1


class Status(NamedTuple):
    digest: bytes = b""
    """A hash of its members' names."""
    spare: int = 0
    """The links that it could still take, counted up to 2."""
    degree: int = 0
    asking: bool = False
    """It needs the members' heartbeats before it can say converged."""
    edition: int = 0
    """That of its notices."""
    calms: tuple[int, ...] = ()
    """For each topic."""

    def calm(self, topic: int) -> int:
        return self.calms[topic] if topic < len(self.calms) else 0


def digest_of(tags: int) -> bytes:
    return (tags % (1 << 8 * _DIGEST)).to_bytes(_DIGEST, "little")


def pack_status(status: Status) -> bytes:
    """Zeros at the end are left out."""
    calms = [_SAYS_CONVERGED if calm == SETTLED else calm << 1 for calm in status.calms]
    links = status.degree << 3 | (_ASKING if status.asking else 0) | status.spare
    numbers = varints(links, status.edition, *calms)
    return status.digest + numbers.rstrip(b"\0")


@functools.lru_cache(maxsize=1024)
def read_status(data: bytes) -> Status:
    """A status that makes no sense counts as none."""
    try:
        (links, edition), at = read_varints(data + b"\0\0", _DIGEST, 2)
        calms = []
        while at < len(data):
            (calm,), at = read_varints(data, at, 1)
            calms.append(SETTLED if calm == _SAYS_CONVERGED else calm >> 1)
    except MALFORMED:
        return Status()
    return Status(
        data[:_DIGEST], links & 3, links >> 3, bool(links & _ASKING), edition, tuple(calms)
    )
