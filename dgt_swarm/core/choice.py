"""Which of the robots in range to work with, so that a crowd costs no more than a few.

All places but one go to whoever else has room. The last is kept for a stranger: a robot that is
heard, but whose pulse does not come over any working link. If a stranger stays one for long,
there is no other way to it, and it is taken even beyond the limit.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

from dgt_swarm.core.letters import HEARS, NEEDS, WANTS
from dgt_swarm.core.link import Link

NEIGHBOURS = 7
"""The default limit on working links. docs/benchmarks.md compares others."""

_SHORT_WAIT = 6  # In rounds, for news of the stranger to come round by another way.
_LONG_WAIT = 24
_OFFER_LIFE = 16
_WELL_LINKED = 3  # With fewer links that it hears, a robot asks to keep a broken one.


def choose(
    links: Sequence[Link],
    own_id: int,
    most: float,
    now: int,
    quiet_since: int,
    is_stranger: Callable[[Link], bool],
) -> int:
    """Set each link's `wanted`. Returns the places that are left."""
    taken, candidates = 0, []
    few = sum(link.engaged and link.hears for link in links) < _WELL_LINKED
    for link in links:
        if link.engaged:
            taken += 1
            link.needed = few and not link.hears
        elif link.counted and (link.hears or _offers(link)):
            candidates.append(link)
        else:
            link.wanted = link.needed = False
            link.noticed = now
    if most == math.inf:
        for link in candidates:
            link.wanted, link.needed, link.may_relay = True, False, True
        return 2

    def order(link: Link) -> tuple[bool, int, int]:
        # Both ends rank a link alike, so most offers are mutual. Unanswered ones take turns.
        turn = (now - link.noticed) // _OFFER_LIFE
        return not _offers(link), -link.standing.spare, _scramble((own_id ^ link.peer) + turn)

    engaged, bridging = taken, False
    for link in sorted(candidates, key=order):
        stranger = is_stranger(link)
        waited = now - max(link.noticed, quiet_since)
        # A link that works only by relay is slow and costly, so it is a last resort.
        link.may_relay = bool(link.flags) or (stranger and waited > _SHORT_WAIT)
        link.wanted = taken < most - 1 and (_offers(link) or link.standing.spare > 1)
        link.needed = False
        if stranger and link.standing.degree == 1 and _offers(link):
            link.wanted = True  # It hears nobody else.
        elif not (link.wanted or bridging) and (stranger or link.flags & NEEDS):
            link.needed = stranger and waited > _LONG_WAIT + _scramble(own_id) % _LONG_WAIT
            urgent = link.needed or (bool(link.flags & NEEDS) and waited > _LONG_WAIT)
            link.wanted = bridging = urgent or (engaged < most and waited > _SHORT_WAIT)
        taken += link.wanted
    return int(max(0, min(2, most - engaged)))


def _offers(link: Link) -> bool:
    return link.flags & (WANTS | HEARS) == WANTS | HEARS


def _scramble(number: int) -> int:
    """Only the random part of an id counts, so that names decide nothing."""
    return (number & 0xFFFFFF) * 0x9E3779B1 >> 8 & 0xFFFFFF
