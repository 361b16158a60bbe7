"""Air that robots share: a frame takes time, and needs its listener's air to itself throughout."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Generic, TypeVar

Load = TypeVar("Load")


@dataclass
class Transmission(Generic[Load]):
    sender: int
    load: Load
    start: float
    end: float
    reached: frozenset[int]
    """The robots whose air it fills. The sender is one, since it cannot hear while it sends."""
    listeners: set[int]
    """Those that receive it whole."""


class Channel(Generic[Load]):
    """`rate` is in bytes a second. Nobody listens before sending, and no signal ever wins."""

    def __init__(self, rate: float, wrapping: int = 0) -> None:
        self._rate, self._wrapping = rate, wrapping
        self._on_air: list[Transmission[Load]] = []
        self._free_at: dict[int, float] = defaultdict(float)

    def send(
        self, sender: int, load: Load, size: int, when: float, in_range: Iterable[int]
    ) -> None:
        """Begin at `when`, or once the sender's earlier frames have left."""
        start = max(when, self._free_at[sender])
        self._free_at[sender] = end = start + (size + self._wrapping) / self._rate
        listeners = set(in_range)
        new = Transmission(sender, load, start, end, frozenset({sender, *listeners}), listeners)
        for other in self._on_air:
            if other.start < end and start < other.end:
                other.listeners -= new.reached
                new.listeners -= other.reached
        self._on_air.append(new)

    def ended(self, now: float) -> list[Transmission[Load]]:
        """Take the frames that have left the air. No later frame may begin before `now`."""
        done = [each for each in self._on_air if each.end <= now]
        self._on_air = [each for each in self._on_air if each.end > now]
        return done
