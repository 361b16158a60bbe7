"""A robot's own judgement of whether its group has converged."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from dgt_swarm.arrays import Array
from dgt_swarm.core.link import Link
from dgt_swarm.core.neighbourhood import Neighbourhood
from dgt_swarm.core.wire import SETTLED

_ROUNDING = 1e-13
_LEAST_CALM = 4
_LONGEST_WATCH = 200


@dataclass(frozen=True)
class Status:
    """What a robot reports about itself."""

    state: str
    """converging, converged, alone, diverged or infeasible."""
    detail: str
    ticks: int
    neighbours: list[str]
    links: int
    """How many robots it works with."""
    members: int
    """The robots whose data it counts, itself included."""
    loss: float
    packet_bytes: int
    """The size of its last frame."""
    bytes_out: int
    bytes_in: int
    dropped: int
    clashes: list[str]
    """Names that two running robots share."""


class Health:
    """`calm` counts the exchanges for which every robot within that many hops has kept still.

    A robot is still while it, and each neighbour's estimate, stay within a quarter of the tolerance
    of one point. Its calm is then one more than the least among its neighbours, so it passes the
    group's depth only when all are still, and it rises only as fast as the slowest member.
    """

    def __init__(self, tolerance: float, start: Array) -> None:
        self.calm = 0
        self.converged = False
        self.moved_at = 0.0
        self._marked = False
        self._tolerance = tolerance
        self._start = self._centre = start
        self._radius = self._magnitude = 0.0
        self._steps = self._still = self._watch = 0

    def update(
        self, x: Array, links: Sequence[Link], disturbed: bool, others: Neighbourhood
    ) -> None:
        """`links` are the engaged ones."""
        letters = [link.channel.theirs for link in links if link.fresh]
        self._steps += bool(letters)
        self._still += bool(letters)
        if not (links or disturbed):
            self.calm, self.converged = 0, False  # Keeping still with nobody proves nothing.
            return
        if (
            disturbed
            or _length(x - self._centre) > self._radius
            or any(letter and _length(x - letter.x) > self._radius for letter in letters)
        ):
            self._centre, self._radius = x, self._allowed(x, links)
            self.calm, self.converged, self.moved_at = 0, False, others.now
            self._still, self._watch = 0, min(max(self._watch, self._steps // 10), _LONGEST_WATCH)
            self._marked = False
            return
        if not self._marked:
            self._marked = True
            for link in links:
                link.mark()
        # A silent link that has agreed need not hold up a peer that is heard of by other ways.
        calms = (link.standing.calm for link in links if not others.bypassed(link))
        around = min(calms, default=SETTLED)
        if self.calm > around:
            self.calm = around + 1
        elif self.calm < SETTLED and all(link.live and link.confirmed for link in links):
            # Only this robot knows of a doubt, so it holds its calm down to tell the others.
            judging = self.calm >= _LEAST_CALM and not self.converged
            self.calm += not (judging and others.in_doubt(self.moved_at))
        if around < SETTLED or not self.converged:
            # What is left to go is at most the speed times the time that the approach has taken.
            enough = self.converged or self._still >= self._watch
            enough = (
                enough and self.calm > _LEAST_CALM and self.calm > _LEAST_CALM + 2 * others.depth()
            )
            self.converged = enough and (self.converged or others.complete(self.moved_at))
        if self.converged:
            self._centre, self._steps = x, 0

    def _allowed(self, x: Array, links: Sequence[Link]) -> float:
        size, way = _length(x), _length(x - self._start)
        magnitude = max(size, way)
        if size * self._tolerance < _ROUNDING * self._magnitude:
            # At the origin, rounding in the forces is all that is left to measure against.
            for link in links:
                if spring := link.spring:
                    magnitude = max(magnitude, _length(spring.give(link.force)))
        self._magnitude = max(self._magnitude, size)
        return max(self._tolerance * min(size, way) / 4, _ROUNDING * magnitude)


def _length(vector: Array) -> float:
    return math.sqrt(vector.dot(vector))
