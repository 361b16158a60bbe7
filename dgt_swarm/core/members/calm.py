"""The rule that says `converged`: a count that spreads no faster than stillness does."""

from __future__ import annotations

from enum import Enum, auto

from dgt_swarm.core.members.status import SETTLED


class Progress(Enum):
    """A robot's own word on a topic."""

    MOVING = auto()
    UNSURE = auto()
    """It has not moved, but has yet to compare with a neighbour."""
    STILL = auto()
    """It has not moved, and agrees with each neighbour's newest message."""
    STEADY = auto()
    """It has been still for long enough to rule out a slow drift."""


class Calm:
    """A `count` of k says that every robot fewer than k hops away has been still."""

    def __init__(self) -> None:
        self.count = self.around = 0
        self.moved_at = 0
        """The last round in which this robot moved."""

    @property
    def converged(self) -> bool:
        return self.count == SETTLED

    def update(self, progress: Progress, around: int, depth: int) -> None:
        """`around` is the least count among the neighbours; `depth`, the most hops to a member."""
        self.around = around
        if progress is Progress.MOVING:
            self.count = 0
        elif around >= depth and (self.converged or progress is Progress.STEADY):
            self.count = SETTLED
        elif progress is Progress.UNSURE:
            self.count = min(self.count, around + 1)
        else:
            self.count = min(around, depth) + 1
