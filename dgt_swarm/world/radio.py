"""A faulty radio: which packets arrive, how late, and how many times."""

from __future__ import annotations

import heapq
import itertools
import math
import random
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from dgt_swarm.core.frames.codec import Packet
from dgt_swarm.scenario.keys.root import Scenario


@dataclass
class Radio:
    """The faults of packets on their way to one receiver. Each sender's are independent."""

    chance: random.Random
    loss: float = 0.0
    losses: Mapping[str, float] = field(default_factory=dict)
    """The loss from particular senders, in place of `loss`."""
    burst: float = 1.0
    """The mean number of packets lost in a row."""
    fade: float = 0.0
    """Further loss at the edge of range. It grows with the square of distance."""
    delay: float = 0.0
    """The longest delay. Each packet draws its own, so packets overtake each other."""
    duplicate: float = 0.0
    _in_burst: set[str] = field(default_factory=set)
    _held: list[tuple[float, int, Packet]] = field(default_factory=list)
    _order: Iterator[int] = field(default_factory=itertools.count)
    _latest: float = -math.inf

    def delays(self, sender: str, nearness: float = 0.0) -> tuple[float, ...]:
        """The delay of each copy that arrives. `nearness` is the distance over the range."""
        draw = self.chance.random
        nearness = min(nearness, 1.0)  # A declared link may be longer than the range. NaN stays.
        if self._lost(sender) or (self.fade and draw() < self.fade * nearness**2):
            return ()
        if self.duplicate and draw() < self.duplicate:
            return self.delay * draw(), self.delay * draw()
        return (self.delay and self.delay * draw(),)

    def hold(self, packet: Packet, until: float) -> None:
        heapq.heappush(self._held, (until, next(self._order), packet))

    def due(self, now: float) -> Iterator[Packet]:
        """The held packets whose time has come. A clock that goes back loses them all."""
        if now < self._latest:
            self._held.clear()
        self._latest = now
        while self._held and self._held[0][0] <= now:
            yield heapq.heappop(self._held)[2]

    def _lost(self, sender: str) -> bool:
        loss = self.losses.get(sender, self.loss)
        if not 0.0 < loss < 1.0:
            return loss > 0.0
        # A two-state chain whose long-run loss is `loss`, whatever the burst length.
        stay = max(loss, 1 - 1 / self.burst)
        odds = stay if sender in self._in_burst else loss * (1 - stay) / (1 - loss)
        if self.chance.random() < odds:
            self._in_burst.add(sender)
            return True
        self._in_burst.discard(sender)
        return False


def build_radio(scenario: Scenario, receiver: str) -> Radio:
    keys = scenario.radio
    losses = {sender: to[receiver] for sender, to in keys.losses.items() if receiver in to}
    chance = random.Random(f"{scenario.seed} radio {receiver}")
    return Radio(chance, keys.loss, losses, keys.burst, keys.fade, keys.delay, keys.duplicate)
