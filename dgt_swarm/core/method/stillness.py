"""A robot's own judgement of whether it has come to rest."""

from __future__ import annotations

import math
from typing import NamedTuple, Protocol

from dgt_swarm.arrays import Array
from dgt_swarm.core.members.calm import Progress

RADIUS = 0.5  # Of the tolerance.
_ROUNDING = 1e-13
_SHORTEST_WATCH, _LONGEST_WATCH = 3, 200


class Disagreement(NamedTuple):
    length: float
    complete: bool = True
    """False if a neighbour has yet to send anything to compare."""


class Measured(Protocol):
    """What stillness asks of a step rule."""

    def disagreement(self, x: Array) -> Disagreement:
        """How far the neighbours' newest messages are from rest at `x`."""

    def noise(self) -> float:
        """A length whose rounding error no rest can get below."""


class Stillness:
    """A robot is still while it stays near one point, and its neighbours' messages agree with it.

    What is left to go is at most its speed times the time that the approach has taken. So it is
    steady once it has been still for a tenth of its longest approach.
    """

    def __init__(self, tolerance: float, start: Array) -> None:
        self._tolerance = tolerance
        self._start = self._centre = start
        self._radius: float | None = None
        self._magnitude = 0.0
        self._steps = self._still = self._moves = 0
        self._watch = _SHORTEST_WATCH

    @property
    def steady(self) -> bool:
        return self._still >= self._watch

    @property
    def progress(self) -> tuple[int, int]:
        """It changes for as long as further steps can tell anything new."""
        return self._moves, min(self._still, self._watch)

    def disturb(self) -> None:
        self._radius = None

    def judge(self, x: Array, informed: bool, rule: Measured, converged: bool) -> Progress:
        """`informed` says whether `x` rests on any new message."""
        if informed:
            self._steps, self._still = self._steps + 1, self._still + 1
        if self._radius is None or self._shift(x, rule) > self._radius:
            self._centre, self._radius = x, self._allowed(x, rule)
            self._watch = min(max(self._watch, self._steps // 10), _LONGEST_WATCH)
            self._still, self._moves = 0, self._moves + 1
            return Progress.MOVING
        if converged:
            self._centre, self._steps = x, 0
        gap, complete = rule.disagreement(x)
        if not gap <= 2 * self._radius:
            return Progress.MOVING
        if not complete:
            return Progress.UNSURE
        return Progress.STEADY if self.steady else Progress.STILL

    def _shift(self, x: Array, rule: Measured) -> float:
        return 0.0 if x is self._centre else _length(x - self._centre)

    def _allowed(self, x: Array, rule: Measured) -> float:
        size, way = _length(x), _length(x - self._start)
        magnitude = max(size, way)
        if size * self._tolerance < _ROUNDING * self._magnitude:
            # At the origin, rounding in the forces is all that is left to measure against.
            magnitude = max(magnitude, rule.noise())
        self._magnitude = max(self._magnitude, size)
        return max(RADIUS * self._tolerance * min(size, way), _ROUNDING * magnitude)


def _length(vector: Array) -> float:
    return math.sqrt(vector.dot(vector))
