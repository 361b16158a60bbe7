"""A topic is one conversation among the robots, such as the one about the model."""

from __future__ import annotations

from collections.abc import Iterable

from dgt_swarm.core.mail.mailbox import Contact, Mailbox
from dgt_swarm.core.mail.route import Backoff
from dgt_swarm.core.varints import varints


class Topic:
    def __init__(self, number: int, room: int) -> None:
        self.number = number
        self.unread: dict[int, Mailbox] = {}
        self.first = 0
        """Above any number in a discarded mailbox, whose peer may yet return."""
        self._room = room
        self._edition, self._bulletin, self._new = 0, b"", False
        self._retry = Backoff()

    def box(self, contact: Contact) -> Mailbox:
        box = contact.boxes.get(self.number)
        if box is None:
            box = contact.boxes[self.number] = Mailbox(contact, self.number, self.first, self._room)
        return box

    def collect(self) -> list[Mailbox]:
        """The mailboxes that hold a new message. Its writer will be told that it was read."""
        boxes = list(self.unread.values())
        self.unread.clear()
        for box in boxes:
            box.mark_read()
        return boxes

    def publish(self, edition: int, text: bytes) -> None:
        """Replace our bulletin: one text for all close peers that hear us. Editions must rise."""
        self._edition, self._new = edition, True
        self._bulletin = varints(self.number, edition) + text

    def bulletin(self, clock: float, close: Iterable[Contact]) -> bytes | None:
        """The bulletin, if it is new or it is time to repeat it for a peer that lacks it."""
        if self._new:
            self._retry.reset()
        elif clock < self._retry.due or not self._edition:
            return None
        elif not any(self._lacks(contact) for contact in close):
            self._retry.reset()
            return None
        self._new = False
        self._retry.tried(clock, 8 + 2 * len(self._bulletin) / self._room)
        return self._bulletin

    def _lacks(self, contact: Contact) -> bool:
        box = contact.boxes.get(self.number)
        return contact.hears_us and (box is None or box.holds < self._edition)
