"""Who is a member: every robot whose record keeps advancing, heard directly or by relay."""

from __future__ import annotations

from collections import OrderedDict, deque
from dataclasses import dataclass

from dgt_swarm.core.ledger import Ledger
from dgt_swarm.core.wire import NONCE_BITS, Record

MOST_MEMBERS = 20_000
MOST_FORMER = 1_000
_RELAYED_RECORDS = 4
_RELAYED_ENTRIES = 8


def least_patience(others: int) -> int:
    """Packets to wait for a sign of life. Records take turns, so in a large swarm each is rare."""
    return 20 + 4 * others


@dataclass(slots=True)
class _Member:
    sequence: int
    data: bytes
    entries: int
    advanced: float
    joined: float


class Roster:
    """Keeps each member's newest record, and the ledger in step with who is a member."""

    def __init__(self, own_id: int, ledger: Ledger, forget_after: float) -> None:
        self.members: OrderedDict[int, _Member] = OrderedDict()
        """The others, with the longest silent first."""
        self.clashes: set[int] = set()
        """Name tags that two running robots share."""
        self._own_id = own_id
        self._ledger = ledger
        self._forget_after = forget_after
        self._former: OrderedDict[int, int] = OrderedDict()
        self._by_tag: dict[int, list[int]] = {own_id >> NONCE_BITS: [own_id]}
        self._namesakes: set[int] = set()
        self._turns: deque[int] = deque()
        self._now = 0.0

    def id_of(self, tag: int) -> int | None:
        """The member with this name tag that joined last."""
        ids = self._by_tag.get(tag)
        return ids[-1] if ids else None

    def hear(self, record: Record, own_sequence: int) -> bool:
        """Take a record if it is its author's newest."""
        author, sequence = record.author, record.sequence
        member = self.members.get(author)
        if member is None:
            if author == self._own_id or sequence <= self._former.get(author, 0):
                return False
            member = self._admit(author, own_sequence)
        elif sequence <= member.sequence:
            return False
        member.sequence, member.data, member.entries = sequence, record.data, len(record.peers)
        member.advanced = self._now
        self.members.move_to_end(author)
        return True

    def relay(self) -> list[bytes]:
        """The next few records in turn, so that a packet does not grow with the swarm."""
        records: list[bytes] = []
        room = _RELAYED_ENTRIES
        for _ in range(min(_RELAYED_RECORDS, len(self._turns))):
            member = self.members[self._turns[0]]
            room -= member.entries
            if room < 0 and records:
                break
            records.append(member.data)
            self._turns.rotate(-1)
        return records

    def expire(self, now: float, packet_gap: float) -> None:
        """Forget the silent. `packet_gap` is the usual time between a neighbour's packets."""
        self._now = now
        grace = least_patience(len(self.members)) * packet_gap
        deadline = now - max(self._forget_after, grace)
        while self.members:
            quietest = next(iter(self.members))
            if self.members[quietest].advanced >= deadline and len(self.members) <= MOST_MEMBERS:
                break
            self._forget(quietest)
        for tag in list(self._namesakes):
            self._tell_apart(tag, grace)

    def _tell_apart(self, tag: int, grace: float) -> None:
        """Of ids with one name, one that stops is a robot's past life. Two that go on clash."""
        others = {i: self.members[i] for i in self._by_tag[tag] if i != self._own_id}
        latest = max(member.advanced for member in others.values())
        if tag == self._own_id >> NONCE_BITS:
            latest = self._now
        for member_id, member in others.items():
            if member.advanced < latest - grace:
                self._forget(member_id)
        stalest = min(member.advanced for member in others.values())
        if stalest > max(member.joined for member in others.values()) + grace:
            self.clashes.add(tag)

    def _admit(self, author: int, own_sequence: int) -> _Member:
        self._former.pop(author, None)
        self._ledger.resume(author, own_sequence + 1)
        self._turns.appendleft(author)  # News goes first.
        ids = self._by_tag.setdefault(author >> NONCE_BITS, [])
        ids.append(author)
        if len(ids) > 1:
            self._namesakes.add(author >> NONCE_BITS)
        member = self.members[author] = _Member(0, b"", 0, self._now, self._now)
        return member

    def _forget(self, member_id: int) -> None:
        self._former[member_id] = self.members.pop(member_id).sequence
        self._ledger.suspend(member_id)
        self._turns.remove(member_id)
        tag = member_id >> NONCE_BITS
        self._by_tag[tag].remove(member_id)
        if len(self._by_tag[tag]) < 2:
            self._namesakes.discard(tag)
            self.clashes.discard(tag)
        if not self._by_tag[tag]:
            del self._by_tag[tag]
        if len(self._former) > MOST_FORMER:
            self._ledger.discard(self._former.popitem(last=False)[0])
