"""Which of the robots in range to work with, so that a crowd costs no more than a few.

All places but one go to whoever else has room. The last is kept for a stranger: a robot that is
heard, but whose heartbeat does not come over any working link. If a stranger stays one for long,
there is no other way to it, and it is taken even beyond the limit.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable

from dgt_swarm.core.members.link import Link, Wish

NEIGHBOURS = 7
"""The default limit on working links. benchmarks/rounds.py compares others."""

_SHORT_WAIT = 6  # In rounds, for news of the stranger to come round by another way.
_LONG_WAIT = 24
_OFFER_LIFE = 16


def choose(
    candidates: Iterable[Link],
    own_id: int,
    room: float,
    now: int,
    quiet_since: int,
    is_stranger: Callable[[Link], bool],
) -> None:
    """Say our wish on each idle link. `room` is the places left, and `now` counts rounds."""
    if room == math.inf:
        for link in candidates:
            link.say(Wish.WANT, insist=True)
        return

    def order(link: Link) -> tuple[bool, int, int]:
        # Both ends rank a link alike, so most offers are mutual. Unanswered ones take turns.
        turn = (now - link.noticed) // _OFFER_LIFE
        return not link.offered, -link.status.spare, _scramble((own_id ^ link.peer) + turn)

    left, bridging = room, False
    for link in sorted(candidates, key=order):
        stranger, status = is_stranger(link), link.status
        waited = now - max(link.noticed, quiet_since)
        # Withdrawing an offer that may have been taken would set the two ends chasing each other.
        pending = link.wish >= Wish.WANT and not link.answered
        wish = Wish.NONE
        if left > 1 and (link.offered or status.spare > 1 or pending):
            wish = Wish.WANT
        elif status.degree == 1 and link.offered:
            wish = Wish.WANT  # It hears nobody else.
        elif not bridging and (stranger or link.theirs is Wish.NEED):
            if stranger and waited > _LONG_WAIT + _scramble(own_id) % _LONG_WAIT:
                wish = Wish.NEED
            elif waited > (_SHORT_WAIT if room > 0 else _LONG_WAIT):
                wish = Wish.WANT if room > 0 or link.theirs is Wish.NEED else Wish.NONE
            bridging = wish is not Wish.NONE
        if wish is not Wish.NONE:
            left -= 1
        # A link that works only by relay is slow and costly, so it is a last resort.
        link.say(wish, insist=wish is not Wish.NONE and stranger and waited > _SHORT_WAIT)


def surplus(working: Iterable[Link], own_id: int, most: int) -> list[Link]:
    """The links to give up. Should that split the group, the rule for strangers mends it."""
    return sorted(working, key=lambda link: _scramble(own_id ^ link.peer))[most:]


def _scramble(number: int) -> int:
    """Only the random part of an id counts, so that names decide nothing."""
    return (number & 0xFFFFFF) * 0x9E3779B1 >> 8 & 0xFFFFFF
