"""What a restarted robot, the heir, waits for: the accounts that it had in its last life.

Each robot tells its peers how many accounts it has. After a restart they hand back their own, and
the last number that they were told. That number includes the teller's account and all older ones,
so once as many have come as the largest number says, none of those is missing.
"""

from __future__ import annotations

import math

from dgt_swarm.core.members.group import Group
from dgt_swarm.core.method.account import State
from dgt_swarm.core.method.messages import Header

_LONGEST_WAIT = 60.0  # Seconds, in a swarm that forgets nobody.
_CROSSINGS = 4  # A far peer hears of the restart, asks, is answered, and hands back its account.


class Inheritance:
    def __init__(self, group: Group) -> None:
        self._group = group
        self._bequests: dict[int, Header] = {}
        self._rested, self._heard_at = False, -math.inf

    def hear(self, peer: int, theirs: Header) -> None:
        """Take a message to an heir."""
        if peer not in self._bequests:
            self._bequests[peer] = theirs
            self._rested = self._rested or theirs.rested
            self._heard_at = self._group.office.now

    def discard(self, peer: int) -> None:
        self._bequests.pop(peer, None)

    @property
    def awaited(self) -> bool:
        """Whether this robot has restarted, and may still wait."""
        group = self._group
        wait = group.links.grace  # A swarm that still moves loses little if we come back early.
        if self._rested:
            wait = _LONGEST_WAIT if group.patience == math.inf else group.patience
            wait += _CROSSINGS * group.crossing + group.links.detour
        return group.office.now < self._heard_at + wait

    def is_complete(self, lost: int) -> bool:
        """`lost` accounts will never come, since their other ends have restarted too."""
        counted = [header for header in self._bequests.values() if header.legacy]
        # The number that a closed link was told may be long out of date.
        current = any(header.state is State.OPEN for header in counted)
        expected = max([header.legacy for header in counted], default=0)
        return (current or not self._rested) and len(counted) + lost >= expected
