"""One robot's mail: it sorts what arrives into mailboxes, and says what to send."""

from __future__ import annotations

import math
from collections.abc import Container

from dgt_swarm.core.ids import tag_of
from dgt_swarm.core.items import BULLETIN, ENVELOPE, HELLO, MESSAGE, Content, Item
from dgt_swarm.core.mail import formats
from dgt_swarm.core.mail.formats import Envelope, Reach
from dgt_swarm.core.mail.mailbox import HEARS, Contact, Mailbox, Priority
from dgt_swarm.core.mail.relay import Relay
from dgt_swarm.core.mail.route import RELAYED_TRIP, ROUND_TRIP
from dgt_swarm.core.mail.topic import Topic
from dgt_swarm.core.varints import read_varints, varints

_EAGER, _RESTING = b"\1", b"\0"
_FEW = 3
_ADDRESSING = 32  # About the most that mail adds to a text.


class Office:
    """`period` is the seconds between ticks, and `room` the longest item that fits a frame."""

    def __init__(self, own_id: int, period: float, room: int) -> None:
        self.id, self.period = own_id, period
        self.now = 0.0
        self.clock = 0.0
        """Counts rounds, and the ticks that a resting robot leaves out."""
        self.heartbeat = period
        """The seconds between the frames of a robot at rest."""
        self.robots = 1
        """How many a flood would reach, as far as is known."""
        self.contacts: dict[int, Contact] = {}
        self.heard: dict[int, Contact] = {}
        """Those that are in range."""
        self.close: dict[int, Contact] = {}
        self.changed: dict[int, Contact] = {}
        """Those that are new, or have come into range or left it. The reader clears this."""
        self.woken = False
        """Whether something has come that a resting robot must answer at once."""
        self.most_contacts = math.inf
        """Beyond this many, frames from new robots are refused."""
        self.relay = Relay(room)
        self._room = room
        self._topics: list[Topic] = []
        self._outgoing: dict[int, Contact] = {}
        self._slots = 0

    def new_topic(self) -> Topic:
        """Every robot must make its topics in the same order."""
        self._topics.append(Topic(len(self._topics), max(self._room - _ADDRESSING, 1)))
        return self._topics[-1]

    def contact(self, peer: int) -> Contact:
        contact = self.contacts.get(peer)
        if contact is None:
            contact = Contact(peer, self.period, self._outgoing)
            contact.alive_at, self.woken = self.now, True
            self.contacts[peer] = self.changed[peer] = contact
        return contact

    def _meet(self, peer: int) -> Contact:
        if peer not in self.contacts and len(self.contacts) >= self.most_contacts:
            raise ValueError("too many strangers")
        return self.contact(peer)

    def pace(self, period: float) -> None:
        """Where robots take turns, the time between ticks that count changes with their number."""
        if period != self.period:
            self.period, self.heartbeat = period, max(period, self.heartbeat)
            for contact in self.contacts.values():
                contact.hearing.pace(period)

    def set_close(self, contact: Contact, close: bool) -> None:
        contact.close = close
        if close:
            self.close[contact.peer] = contact
        else:
            self.close.pop(contact.peer, None)

    def discard(self, peer: int) -> None:
        contact = self.contacts[peer]
        for table in (self.contacts, self.heard, self.close, self.changed, self._outgoing):
            table.pop(peer, None)
        for number, box in contact.boxes.items():
            topic = self._topics[number]
            topic.first = max(topic.first, box.written)
            topic.unread.pop(peer, None)

    def hear(self, sender: int, sequence: int, name: str, content: Content) -> Contact:
        """Note a frame, in any order and any number of times. `sort` then takes its content."""
        contact = self.contacts.get(sender) or self._meet(sender)
        if sequence > contact.stamp:
            self._sign(contact, sequence, content.get(HELLO))
        if sequence > contact.hearing.sequence:
            contact.hearing.note(sequence, self.now, 0.0 if contact.eager else self.heartbeat)
            if name:
                contact.name = name
            if not contact.hears:
                contact.hears, self.woken = True, True
                self.heard[sender] = self.changed[sender] = contact
                contact.wants_sending()
                if len(self.heard) <= _FEW:  # In a crowd, a flood has already reached it.
                    self.relay.carry(self.now)
        return contact

    def sort(self, sender: Contact, sequence: int, content: Content) -> None:
        """Raises one of `MALFORMED` for content that makes no sense."""
        if MESSAGE in content:
            for message in content[MESSAGE].get(sender.their_slot, ()):
                self._deliver(sender, message, sequence, Reach.DIRECT, True)
        for envelope in content.get(ENVELOPE, ()):
            if envelope.addressee == self.id:
                self._open(envelope, sender, sequence)
            elif envelope.author != self.id and self._passes_on(envelope, sender):
                self.relay.offer(envelope)
        for number, edition, text in content.get(BULLETIN, ()):
            box = self._topics[number].box(sender)
            if edition > box.edition:
                box.edition, box.bulletin = edition, text
            if sender.close:
                box.owed = True
                sender.wants_sending()

    def _sign(self, contact: Contact, stamp: int, hello: bytes | None) -> None:
        contact.stamp, contact.alive_at = stamp, self.now
        if hello:
            contact.eager, contact.status = hello.startswith(_EAGER), hello[1:]
            if contact.eager and contact.close:
                self.woken = True

    def _passes_on(self, envelope: Envelope, sender: Contact) -> bool:
        if envelope.reach is Reach.NEIGHBOUR:
            near = self.heard if sender.close else self.close
            return envelope.author == sender.peer and envelope.addressee in near
        if envelope.reach is Reach.NEARBY:
            first = envelope.author == sender.peer and sender.close
            return first or envelope.addressee in self.close
        return envelope.reach is Reach.FLOOD

    def _open(self, envelope: Envelope, sender: Contact, sequence: int) -> None:
        author, stamp = sender, sequence
        if envelope.reach is not Reach.DIRECT:
            if envelope.author == self.id:
                return
            author, stamp = self._meet(envelope.author), envelope.stamp
            if stamp > author.stamp:
                self._sign(author, stamp, envelope.hello)
        author.their_slot = max(author.their_slot, envelope.slot)
        for message in formats.split(envelope.messages):
            self._deliver(author, message, stamp, envelope.reach, author is sender)

    def _deliver(self, author: Contact, data: bytes, stamp: int, came: Reach, direct: bool) -> None:
        (head, number, acknowledged, holds), at = read_varints(data, 0, 4)
        topic = self._topics[head >> 1]
        box = author.boxes.get(topic.number) or topic.box(author)
        if stamp <= box.stamp:  # Late, or one more copy from a flood.
            return
        box.stamp, box.holds, author.hears_us = stamp, holds, bool(head & HEARS)
        author.mutual = author.mutual or (author.hears and author.hears_us)
        if read_ours := box.take_acknowledgement(acknowledged):
            author.knows_slot = True
        author.route.answered(author.hears_us, came, read_ours)
        if number and box.take_message(number, data[at:], direct):
            topic.unread[author.peer] = box
        # A close peer's routine messages can wait for our heartbeat.
        if not (author.close and topic.number):
            self.woken = True

    def advance(self, ticks: float, allowed: Container[int] | None) -> None:
        """Begin a round. `allowed` holds the name tags that a manager says are in range."""
        self.clock, self.woken, now = self.clock + ticks, False, self.now
        for peer, contact in list(self.heard.items()):
            if now > contact.hearing.until or (allowed is not None and tag_of(peer) not in allowed):
                if contact.close and now <= contact.hearing.until:
                    contact.hears_us = False  # No silence has shown it yet, so relay at once.
                contact.hears = False
                self.changed[peer] = self.heard.pop(peer)

    def outgoing(self, stamp: int, eager: bool, status: bytes) -> list[Item]:
        """End a round. `stamp` is the count of the frame that will go first."""
        hello = (_EAGER if eager else _RESTING) + status
        items: list[Item] = [(HELLO, hello)]
        for topic in self._topics:
            if bulletin := topic.bulletin(self.clock, self.close.values()):
                items.append((BULLETIN, bulletin))
        for contact in list(self._outgoing.values()):
            boxes = [box for box in contact.boxes.values() if box.waiting is not None or box.owed]
            if boxes:
                self._send(contact, boxes, stamp, hello, items)
            else:
                self._rest(contact)
        return items + self.forwarded()

    def ways_on(self) -> list[float]:
        """The likely loss on each hop from here. A peer that is deaf to us is no such hop."""
        heard = self.heard.values()
        both_ways = [each.hearing.outage for each in heard if each.hears_us or not each.close]
        return both_ways or sorted(each.hearing.outage for each in heard)[-1:]

    def forwarded(self) -> list[Item]:
        return [(ENVELOPE, item) for item in self.relay.take(self.now, self.period)]

    def _send(
        self, contact: Contact, boxes: list[Mailbox], stamp: int, hello: bytes, items: list[Item]
    ) -> None:
        clock, route, news = self.clock, contact.route, contact.news
        contact.news, urgent, relayed = 0, news == Priority.URGENT, False
        if contact.close or not all(box.tentative and not box.owed for box in boxes):
            relayed = route.relay_due(clock, self._patience(contact), self.robots, urgent)
        elif not contact.hears:
            self._rest(contact)
            return
        reminder = contact.hears and clock >= contact.sent_at + ROUND_TRIP
        direct = contact.close or reminder or news == Priority.ROUTINE or (news and not relayed)
        if not (direct or relayed):
            return
        messages = [box.message() for box in boxes]
        if relayed or route.reach is Reach.DIRECT:
            for box in boxes:
                box.owed = False
        if not contact.slot:
            contact.slot = self._slots = self._slots + 1
        contact.sent_at = clock
        if relayed:
            origin = formats.pack_origin(self.id, stamp, hello)
            item = self._envelope(route.reach, contact, origin, messages)
            self.relay.post(formats.read_envelope(item))
        if direct and contact.knows_slot:
            slot = varints(contact.slot)
            items += [(MESSAGE, slot + message) for message in messages]
        elif direct:
            items.append((ENVELOPE, self._envelope(Reach.DIRECT, contact, b"", messages)))

    def _patience(self, contact: Contact) -> float:
        """The ticks to wait for the answer to direct mail."""
        if contact.hears:
            return contact.hearing.patience / self.period
        if not contact.hears_us:
            return 0
        return ROUND_TRIP if contact.hearing.sequence else RELAYED_TRIP

    @staticmethod
    def _envelope(reach: Reach, to: Contact, origin: bytes, messages: list[bytes]) -> bytes:
        return formats.pack_envelope(reach, to.peer, to.slot, origin, formats.joined(messages))

    def _rest(self, contact: Contact) -> None:
        del self._outgoing[contact.peer]
        contact.sent_at = -math.inf
        if not contact.close or contact.route.reach is Reach.DIRECT:
            contact.route.rest()
