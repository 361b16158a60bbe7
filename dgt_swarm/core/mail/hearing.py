"""Whether a robot is still in range, judged by how often its frames have been arriving."""

from __future__ import annotations

import math

MISSED_HEARTBEATS = 3.5


class Hearing:
    """Times are in seconds, and `period` is that of our own ticks."""

    def __init__(self, period: float) -> None:
        self.sequence = 0
        """The count of its newest frame."""
        self.gap, self.patience = 1.5 * period, 0.0
        self.until = self._last = -math.inf
        """Silence beyond this time is more than loss."""
        self.loss = self.outage = 0.0
        """The share of its frames that we miss while it is in range, and that we miss in all."""
        self._period, self._steady = period, False

    def pace(self, period: float) -> None:
        """All robots' periods have changed to this."""
        factor, self._period = period / self._period, period
        self.gap, self.patience = factor * self.gap, factor * self.patience
        self.until = max(self.until, self._last + self.patience)

    def note(self, sequence: int, now: float, lull: float) -> None:
        """Take a new frame. `lull` is the sender's heartbeat if it rests, and otherwise 0."""
        missed, self.sequence = sequence - self.sequence - 1 if self.sequence else 0, sequence
        if missed or self.outage:
            self.outage = 0.995 * (1 - (1 - self.outage) * 0.995 ** min(missed, 200))
            if now <= self.until:
                self.loss = 0.98 * (1 - (1 - self.loss) * 0.98 ** min(missed, 500))
        gap, since, period = self.gap, now - self._last, self._period
        if self._steady and since > 0:
            # One long absence says little about the radio, so it counts for only so much.
            gap = self.gap = gap + 0.2 * ((since if since < 12 * gap else 12 * gap) - gap)
        patience = 8 * gap - 4 * period if gap > period else 4 * period
        if lull:
            patience = max(patience, MISSED_HEARTBEATS * lull)
        self._last, self._steady = now, not lull
        self.patience, self.until = patience, now + patience
