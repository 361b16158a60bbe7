"""A link between two robots. Each end mails its wish, and both derive the state from the two."""

from __future__ import annotations

import math
from enum import Enum, IntEnum, auto
from typing import NamedTuple

from dgt_swarm.core.mail.mailbox import Mailbox, Priority
from dgt_swarm.core.members.status import Status, read_status


class Wish(IntEnum):
    FORGOTTEN = 0
    """I no longer count you as a member."""
    NONE = 1
    SPARE = 2
    """I cannot hear you and have another way to you, but will go on if you want."""
    WANT = 3
    NEED = 4
    """I have no other way to you, so take me even if you are full."""


class LinkState(Enum):
    IDLE = auto()
    WORKING = auto()
    GONE = auto()
    """One end has forgotten the other."""
    DISCARDED = auto()
    """And that was so long ago that nothing is kept for its return."""


def state_of(ours: Wish, theirs: Wish) -> LinkState:
    least, most = min(ours, theirs), max(ours, theirs)
    if least is Wish.FORGOTTEN:
        return LinkState.GONE
    return LinkState.WORKING if least >= Wish.SPARE and most >= Wish.WANT else LinkState.IDLE


class Parting(NamedTuple):
    """How things stood when a link stopped working, which may have split the group."""

    round: int
    stamp: int
    """The peer's frame count."""
    status: Status

    def was_calm(self, topic: int, moved_at: int) -> bool:
        """Whether the peer was still then, and we have been since just before."""
        return self.round > moved_at + 1 and (self.status.calm(topic) > 0 or self.status.asking)


class Link:
    def __init__(self, box: Mailbox, now: float) -> None:
        self.box, self.contact, self.peer = box, box.contact, box.contact.peer
        self.wish = self.theirs = Wish.NONE
        self.state = LinkState.IDLE
        self.predecessor: int | None = None
        """If the peer has restarted, the id of its last life."""
        self.noticed = 0
        """The round since which it could have been taken on."""
        self.made_at = self.alive_at = now
        self.worked_at = -math.inf

    @property
    def status(self) -> Status:
        return read_status(self.contact.status)

    @property
    def offered(self) -> bool:
        """Whether the peer hears us, and wants the link."""
        return self.theirs >= Wish.WANT and self.contact.hears_us

    @property
    def answered(self) -> bool:
        """Whether the peer has read our wish."""
        return self.box.waiting is None

    def say(self, wish: Wish, insist: bool = False) -> None:
        """An offer to a robot that is not waiting for it is worth no relay, unless we `insist`."""
        insist = insist or self.theirs >= Wish.SPARE or Wish.FORGOTTEN in (wish, self.wish)
        if wish is not self.wish or (insist and self.box.tentative and not self.answered):
            self.wish = wish
            self.box.write(bytes([wish]), Priority.URGENT if insist else Priority.TENTATIVE)

    def repeat(self, priority: Priority) -> None:
        self.box.write(bytes([self.wish]), priority)
