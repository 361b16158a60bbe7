"""How far to send a peer's mail, and when to try again. Times are in ticks."""

from __future__ import annotations

import math

from dgt_swarm.core.mail.formats import Reach

ROUND_TRIP = 3
RELAYED_TRIP = 10
_USUAL_LONGEST = 48
_FEW_ROBOTS = 50


class Backoff:
    """Retries at ever longer intervals."""

    __slots__ = ("_wait", "due")

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self.due, self._wait = -math.inf, 0.0

    def tried(self, clock: float, longest: float) -> None:
        self._wait = min(max(2 * self._wait, ROUND_TRIP), longest)
        self.due = clock + self._wait


class Route:
    """Mail goes direct while that works, then through robots nearby, and then through everyone."""

    __slots__ = ("_retry", "_since", "reach")

    def __init__(self) -> None:
        self.reach = Reach.DIRECT
        self._since = math.inf
        self._retry = Backoff()

    def rest(self) -> None:
        """Nothing waits, and the next message may find the peer anywhere."""
        self.reach, self._since = Reach.DIRECT, math.inf

    def answered(self, hears_us: bool, came: Reach, read_ours: bool) -> None:
        """A message has come. If the peer is deaf to us, ours need at least the way it took."""
        self.reach = Reach.DIRECT if hears_us else max(self.reach, came, Reach.NEIGHBOUR)
        if hears_us or read_ours:
            self._since = math.inf

    def relay_due(self, clock: float, patience: float, robots: int, news: bool) -> bool:
        """Whether to relay now. `patience` is how long a direct answer may take."""
        if clock < self._since:
            self._since = clock
        waited = clock - self._since
        if self.reach is Reach.DIRECT:
            if waited < patience:
                return False
            self.reach, self._since, news = Reach.NEIGHBOUR, clock, True
        elif self.reach is not Reach.FLOOD and waited > RELAYED_TRIP:
            # A flood costs every robot a frame, and enough of them delay answers into more floods.
            reach = Reach.FLOOD if waited > RELAYED_TRIP * robots / _FEW_ROBOTS else Reach.NEARBY
            self.reach, news = reach, news or reach is not self.reach
        if news:
            self._retry.reset()
        if clock < self._retry.due:
            return False
        # A peer that has been away for long is probably dead.
        self._retry.tried(clock, max(_USUAL_LONGEST, waited / 4))
        return True

    def hurry(self) -> None:
        self._retry.reset()
