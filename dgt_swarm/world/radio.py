"""A faulty radio: which packets arrive, how late, and how many times."""

from __future__ import annotations

import random
from collections.abc import Mapping
from dataclasses import dataclass, field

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

    def delays(self, sender: str, nearness: float = 0.0) -> tuple[float, ...]:
        """The delay of each copy that arrives. `nearness` is the distance over the range."""
        draw = self.chance.random
        if self._lost(sender) or (self.fade and draw() < self.fade * nearness**2):
            return ()
        if self.duplicate and draw() < self.duplicate:
            return self.delay * draw(), self.delay * draw()
        return (self.delay and self.delay * draw(),)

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
