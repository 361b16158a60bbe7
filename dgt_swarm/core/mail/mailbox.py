"""What two robots have told each other: a mailbox for each topic, and the contact that has them."""

from __future__ import annotations

import math
from enum import IntEnum

from dgt_swarm.core.mail.hearing import Hearing
from dgt_swarm.core.mail.route import Route
from dgt_swarm.core.varints import varints

HEARS = 1
"""In a message's first number, below its topic: its author hears the addressee directly."""


class Priority(IntEnum):
    TENTATIVE = 1
    """It is worth sending only while the peer is in range."""
    ROUTINE = 2
    """Another will soon replace it, so by relay it waits for the peer's answer to the last."""
    URGENT = 3


class Contact:
    """Another robot, as far as mail knows it. Upper layers set `close`, and only read the rest."""

    def __init__(self, peer: int, period: float, outgoing: dict[int, Contact]) -> None:
        self.peer, self.name = peer, ""
        self.close = False
        """We work with it, so its mail is repeated every round, and we relay to it."""
        self.status, self.eager = b"", True
        """What it last said to everyone, and whether it keeps up its full rate."""
        self.hears = self.hears_us = False
        self.mutual = False
        """Whether each has ever heard the other."""
        self.stamp = 0
        """Its frame count at its newest sign of life."""
        self.alive_at = -math.inf
        self.place: tuple[float, float] | None = None
        """Where it last said that it was."""
        self.hearing, self.route = Hearing(period), Route()
        self.boxes: dict[int, Mailbox] = {}
        self.slot = self.their_slot = 0
        self.knows_slot = False
        self.news = 0
        """The highest priority of all that has happened since we last sent to it."""
        self.sent_at = -math.inf
        self._outgoing = outgoing

    def wants_sending(self, news: int = 0) -> None:
        self._outgoing[self.peer] = self
        if news > self.news:
            self.news = news


class Mailbox:
    """One topic between us and one peer. Messages are numbered upwards, from above `first`."""

    def __init__(self, contact: Contact, topic: int, first: int, room: int) -> None:
        self.contact, self.topic = contact, topic
        self.written = first
        self.acknowledged = 0
        """The number of our newest message that the peer has read."""
        self.waiting: bytes | None = None
        """Our newest message, until it has."""
        self.tentative = False

        self.number, self.text, self.direct = 0, b"", False
        """The peer's newest message, and whether it came with no relay."""
        self.owed = False
        """Whether we have yet to acknowledge it."""
        self.stamp = 0

        self.edition, self.bulletin = 0, b""
        """The peer's newest bulletin."""
        self.holds = 0
        """The edition of ours that it has."""

        self.in_flight = 2.0
        """How many of its messages are usually read before one of ours is answered."""
        self._first, self._room = first, room
        self._read = self._unanswered = self._timed = self._since_timed = 0

    @property
    def backed_up(self) -> bool:
        """Whether a routine message should wait: pieces add up only while theirs is repeated."""
        return self._unanswered > 1 and len(self.waiting or b"") > self._room

    def write(self, text: bytes, priority: Priority = Priority.URGENT) -> None:
        """Replace our message. Its number is then `written`."""
        self.tentative = priority is Priority.TENTATIVE and (self.tentative or self.waiting is None)
        self.written, self.waiting = self.written + 1, text
        self._unanswered += 1
        self.contact.wants_sending(priority)

    def withdraw(self) -> None:
        """Stop repeating our message."""
        self.waiting = None

    def message(self) -> bytes:
        """What to send now: our acknowledgements, and our message unless it has been read."""
        head = self.topic << 1 | HEARS if self.contact.hears else self.topic << 1
        if self.waiting is None:
            return varints(head, 0, self._read, self.edition)
        return varints(head, self.written, self._read, self.edition) + self.waiting

    def take_acknowledgement(self, number: int) -> bool:
        """Returns whether it is news."""
        if not (self.acknowledged < number <= self.written and number > self._first):
            return False
        self.acknowledged, self._unanswered = number, 0
        if number == self.written:
            self.waiting = None
        return True

    def take_message(self, number: int, text: bytes, direct: bool) -> bool:
        """Returns whether it is news."""
        if number > self.number:
            self.number, self.text, self.direct = number, text, direct
            return True
        if number == self._read:  # Our acknowledgement was lost, or is on its way.
            self.owed = True
            self.contact.wants_sending()
        return False

    def mark_read(self) -> None:
        self._read, self.owed = self.number, True
        self.contact.wants_sending(Priority.URGENT)
        if self._unanswered > 1:
            self._unanswered = 1  # It needs an answer.
        self._since_timed += 1
        if self.acknowledged >= self._timed:
            self.in_flight += 0.3 * (self._since_timed - self.in_flight)
            self._timed, self._since_timed = self.written + 1, 0
