"""A robot's own judgement of whether its group has converged."""

from __future__ import annotations

import math
from dataclasses import dataclass

from dgt_swarm.arrays import Array
from dgt_swarm.core.ledger import Ledger
from dgt_swarm.core.rule import View

_MOST_CALM = 60_000


@dataclass(frozen=True)
class Status:
    """What a robot reports about itself."""

    state: str
    """converging, converged, alone or diverged."""
    detail: str
    ticks: int
    neighbours: list[str]
    members: int
    """The robots whose data it counts, itself included."""
    loss: float
    packet_bytes: int
    dropped: int
    clashes: list[str]
    """Names that two running robots share."""


class Health:
    """`calm` is the radius, in hops, within which every robot is still and in agreement.

    It is one more than the least among a robot and its neighbours, and zero while the robot moves
    or disagrees. So it passes the group's diameter only when the whole group has settled.
    """

    def __init__(self, tolerance: float) -> None:
        self.calm = 0
        self.converged = False
        self._tolerance = tolerance
        self._busy = 0
        self._moved_at = 0
        self._largest = 0.0

    def update(self, old: Array, new: Array, view: View, ledger: Ledger, tick: int) -> None:
        size = math.sqrt(new.dot(new))
        self._largest = max(self._largest, size)
        allowed = self._tolerance * max(size, 1e-3 * self._largest)
        heard = [link for link in view.links if link.hears]
        # What is left to go is at most the speed times the time that the approach has taken.
        still = _length(new - old) * min(100 + self._busy, 100_000) <= allowed and all(
            link.engaged and _length(new - link.x) * (4 + 4 * view.depth) <= allowed  # type: ignore[operator]
            for link in heard
        )
        if not still:
            self._moved_at = tick
        # A total from before the calm that has not arrived yet will move the answer when it does.
        if still and not any(
            account.unsettled and account.sent_at <= self._moved_at
            for account in ledger.pending.values()
        ):
            around = (link.packet.header.calm for link in heard if link.packet)
            self.calm = min(_MOST_CALM, self.calm, *around) + 1
        else:
            self.calm = 0
        self.converged = self.calm > 10 + 3 * view.depth
        self._busy = 0 if self.converged else self._busy + 1


def _length(vector: Array) -> float:
    return math.sqrt(vector.dot(vector))
