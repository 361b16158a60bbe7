"""When to hand a goal to a navigator such as Nav2, and which goals to cancel. It loads no ROS.

Nothing answers a goal, but the navigator lists the goals that it holds. The first new one after
we have sent ours is taken to be ours. Points are complex numbers, x + iy.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from enum import Enum

_APART = 2.0  # Seconds between goals, since each ends any recovery that is under way.
_UNANSWERED = 3.0  # Seconds after which a goal is taken to be lost.
_RETRY = 10.0  # Seconds after which a failed goal is tried again, and a lost one is forgotten.


class Phase(Enum):
    """What has become of a goal."""

    NONE = "none"
    SENT = "sent"
    RUNNING = "running"
    ARRIVED = "arrived"
    FAILED = "failed"
    CANCELLED = "cancelled"


class Goals:
    """A target must keep still for `steady_for` seconds before it becomes a goal."""

    def __init__(self, tolerance: float, steady_for: float) -> None:
        self._tolerance, self._steady_for = tolerance, steady_for
        self._anchor, self._anchored_at = complex(math.inf), math.inf
        self._goal: complex | None = None
        self.phase = Phase.NONE
        self._since = self._sent_at = -math.inf
        self._unclaimed: list[float] = []
        """When each goal was sent that the navigator has not listed yet."""
        self._listed: set[bytes] = set()
        self._ours: list[bytes] = []
        self._theirs: set[bytes] = set()

    @property
    def yielding(self) -> bool:
        """Whether someone else's goal has come since ours, and is still running."""
        return bool(self._theirs)

    def is_for(self, target: complex) -> bool:
        """Whether `phase` tells of this target."""
        return self._goal is not None and abs(target - self._goal) <= self._tolerance

    def pursue(self, target: complex, here: complex, now: float) -> bool:
        """Call on every tick. If the answer is yes, send the target as a goal."""
        if not abs(target - self._anchor) <= self._tolerance / 4:
            self._anchor, self._anchored_at = target, now
        if now - self._anchored_at < self._steady_for or self.yielding:
            return False
        if self.is_for(target):
            patience = {Phase.SENT: _UNANSWERED, Phase.FAILED: _RETRY}.get(self.phase, math.inf)
            if now - self._since < patience:
                return False
        under_way = self.phase in (Phase.SENT, Phase.RUNNING)
        if abs(target - here) <= self._tolerance and not under_way:
            self._goal, self.phase = target, Phase.ARRIVED
            return False
        if now - self._sent_at < _APART:
            return False
        self._goal, self.phase, self._since, self._sent_at = target, Phase.SENT, now, now
        self._unclaimed = [*self._recent(now), now]
        return True

    def withdraw(self) -> None:
        """Want no goal. Any of ours is then `unwanted`, even one that is listed later."""
        self._goal, self.phase = None, Phase.NONE

    def unwanted(self) -> list[bytes]:
        return [] if self.phase in (Phase.SENT, Phase.RUNNING) else list(self._ours)

    def hear(self, listed: Mapping[bytes, Phase], now: float) -> None:
        """Every goal that the navigator holds, by its id, oldest first."""
        self._unclaimed = self._recent(now)
        for name in [name for name in listed if name not in self._listed]:
            if self._unclaimed:
                del self._unclaimed[0]
                self._ours.append(name)
                if self.phase is Phase.SENT:
                    self.phase = Phase.RUNNING
            elif self._sent_at > -math.inf:
                self._theirs.add(name)
        running = {name for name, phase in listed.items() if phase is Phase.RUNNING}
        if self.phase is Phase.RUNNING and self._ours[-1] not in running:
            self._end(listed.get(self._ours[-1], Phase.NONE), now)
        self._listed = set(listed)
        self._ours = [name for name in self._ours if name in running]
        self._theirs &= running
        if self._theirs and self.phase is Phase.FAILED:
            self.withdraw()  # It was only replaced, so send it again when theirs is done.

    def _end(self, phase: Phase, now: float) -> None:
        self.phase, self._since = phase, now
        if phase is Phase.NONE:  # The navigator has started afresh.
            self.withdraw()

    def _recent(self, now: float) -> list[float]:
        return [at for at in self._unclaimed if now - at < _RETRY]
