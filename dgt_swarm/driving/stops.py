"""Who holds a stop, and what releases it. This file loads no ROS.

A stop holds until its own sender withdraws it. If that sender has gone, only one that has come
since can release it: a bumper's routine `false` must not answer for a dead button.

Where a message does not say who sent it, every sender that might have is a suspect. A `false` from
among them proves nothing, so the rule then also waits to see that `true` is not said again.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from dataclasses import asdict, dataclass
from typing import Any

LISTENING = 3.0
"""Seconds within which a sender that repeats itself is taken to do so."""
LEASE = 25.0
"""Seconds within which a sender that was killed is known to have gone. DDS takes up to 20."""


@dataclass
class _Sender:
    name: str
    first_seen: float
    last_seen: float


@dataclass
class _Hold:
    suspects: list[str]
    """The sender, or all who may have been."""
    number: int
    """That of the newest `true`."""
    heard_at: float
    repeated: bool = False
    withdrawn: bool = False
    """Whether one of several suspects has said `false` since."""
    overruled_at: float = math.inf
    """When a `false` came that may have been a newcomer's."""


class Stop:
    """The requests on one topic. A sender is any string that is its own for as long as it lives."""

    def __init__(self) -> None:
        self._senders: dict[str, _Sender] = {}
        self._holds: list[_Hold] = []
        self._now = -math.inf

    @property
    def held(self) -> bool:
        return bool(self._holds)

    @property
    def suspects(self) -> set[str]:
        """All who hold it, or may."""
        return {sender for hold in self._holds for sender in hold.suspects}

    @property
    def attended(self) -> bool:
        """Whether any of those is still there."""
        return any(len(self._gone(hold)) < len(hold.suspects) for hold in self._holds)

    def adopt(self, name: str) -> None:
        """Hold it for a sender elsewhere, which has only now gone."""
        self._senders[name] = _Sender(name, -math.inf, math.nextafter(self._now, -math.inf))
        self._hold([name], 0)

    def release_abandoned(self) -> None:
        """End the holds whose senders have all gone, as a newcomer's `false` would."""
        self._holds = [hold for hold in self._holds if len(self._gone(hold)) < len(hold.suspects)]

    def see(self, present: Mapping[str, str], now: float) -> None:
        """Call often, and before `hear`, with the name to show of each sender that is there."""
        self._now = now
        for sender, name in present.items():
            known = self._senders.setdefault(sender, _Sender(name, now, now))
            known.name, known.last_seen = name, max(known.last_seen, now)
        self._holds = [hold for hold in self._holds if not self._has_lapsed(hold)]

    def hear(self, stop: bool, senders: Collection[str], number: int) -> None:
        """A message from one of `senders`, whose `number` rises. It may come more than once."""
        for sender in senders:
            self._senders.setdefault(sender, _Sender("an unknown sender", self._now, self._now))
        if stop:
            self._hold(sorted(senders), number)
        else:
            self._holds = [
                hold for hold in self._holds if not self._answer(hold, sorted(senders), number)
            ]

    def holders(self) -> str:
        """What holds the stop, in words."""
        return " and ".join(sorted({self._describe(hold) for hold in self._holds}))

    def keepsakes(self) -> dict[str, Any]:
        """What the next life of this process must know, as JSON holds it."""
        return {
            "senders": {sender: asdict(known) for sender, known in self._senders.items()},
            "holds": [asdict(hold) for hold in self._holds],
            "now": self._now,
        }

    def resume(self, kept: Mapping[str, Any], now: float) -> None:
        self._senders = {sender: _Sender(**known) for sender, known in kept["senders"].items()}
        self._holds = [_Hold(**hold) for hold in kept["holds"]]
        self._now = now
        for known in self._senders.values():
            if known.last_seen >= kept["now"]:  # It has not gone: it is yet to be found again.
                known.last_seen = now + LISTENING
        for hold in self._holds:  # Nothing was heard meanwhile, which is not silence.
            hold.heard_at, hold.overruled_at = now, math.inf

    def _hold(self, suspects: list[str], number: int) -> None:
        for hold in self._holds:
            if not set(suspects).isdisjoint(hold.suspects):
                hold.heard_at, hold.withdrawn, hold.overruled_at = self._now, False, math.inf
        for hold in self._holds:
            if hold.suspects == suspects:
                hold.repeated = hold.repeated or number != hold.number
                hold.number = max(hold.number, number)
                return
        self._holds.append(_Hold(suspects, number, self._now))

    def _answer(self, hold: _Hold, senders: list[str], number: int) -> bool:
        """Note a `false`, and say whether it ends this hold at once."""
        if len(senders) == 1 and senders == hold.suspects:
            return number > hold.number
        if gone := self._gone(hold):
            left_at = max(known.last_seen for known in gone)
            new = [self._senders[sender].first_seen > left_at for sender in senders]
            if all(new) and len(gone) == len(hold.suspects):
                return True
            if any(new):
                hold.overruled_at = min(hold.overruled_at, self._now)
        elif not set(senders).isdisjoint(hold.suspects):
            hold.withdrawn = True
        return False

    def _has_lapsed(self, hold: _Hold) -> bool:
        if self._gone(hold):
            return self._now > hold.overruled_at + LISTENING
        # Of a `true` that was said only once, silence tells nothing.
        return hold.withdrawn and hold.repeated and self._now > hold.heard_at + LEASE

    def _gone(self, hold: _Hold) -> list[_Sender]:
        suspects = (self._senders[sender] for sender in hold.suspects)
        return [known for known in suspects if known.last_seen < self._now]

    def _describe(self, hold: _Hold) -> str:
        names = sorted(
            known.name if known.last_seen >= self._now else f"{known.name} (gone)"
            for known in (self._senders[sender] for sender in hold.suspects)
        )
        return names[0] if len(names) == 1 else f"one of {', '.join(names)}"
