"""Who is a member: every robot whose pulse keeps arriving over working links."""

from __future__ import annotations

import functools
import operator
from collections import Counter, OrderedDict, deque
from collections.abc import Container
from dataclasses import dataclass

from dgt_swarm.core.wire import NONCE_BITS, Pulse

MOST_MEMBERS = 20_000
MOST_FORMER = 1_000
PULSES_A_TICK = 4


def least_patience(others: int) -> int:
    """Packets to wait for a sign of life. Pulses take turns, so in a large swarm each is rare."""
    return 20 + 4 * others


@dataclass(slots=True)
class Member:
    sequence: int
    hops: int
    via: int
    marks: int
    advanced: float
    joined: float


class Roster:
    def __init__(self, own_id: int) -> None:
        self.members: OrderedDict[int, Member] = OrderedDict()
        """The others, with the longest silent first."""
        self.clashes: set[int] = set()
        """Name tags that two running robots share."""
        self.changes = 0
        self._own_id = own_id
        self._former: OrderedDict[int, int] = OrderedDict()
        self._by_tag: dict[int, list[int]] = {own_id >> NONCE_BITS: [own_id]}
        self._namesakes: set[int] = set()
        self._turns: deque[int] = deque()
        self._news: dict[int, None] = {}
        self._owed = 0.0
        self._marked: Counter[int] = Counter()

    @property
    def count(self) -> int:
        """The members, this robot included. A restarted robot counts once."""
        return len(self._by_tag) + sum(len(self._by_tag[tag]) - 1 for tag in self.clashes)

    def id_of(self, tag: int) -> int | None:
        """The member with this name tag that joined last."""
        ids = self._by_tag.get(tag)
        return ids[-1] if ids else None

    def depth(self, since: float) -> int:
        """The hops to the farthest member that has been heard of since then."""
        return max((m.hops for m in self.members.values() if m.advanced >= since), default=1)

    def announce(self, author: int) -> None:
        """Pass on this member's pulse at once."""
        if author in self.members:
            self._news = {author: None, **self._news}

    def marks(self) -> int:
        """Those that any member has."""
        marked = self._marked
        for tag in self._namesakes:
            lives = ((i, self.members[i]) for i in self._by_tag[tag] if i != self._own_id)
            marked = marked - Counter(m.marks for i, m in lives if self._outlived(i, m))
        return functools.reduce(operator.or_, filter(marked.get, marked), 0)

    def heard_since(self, since: float) -> bool:
        return all(m.advanced > since or self._outlived(i, m) for i, m in self.members.items())

    def hear(self, pulse: Pulse, via: int, working: Container[int], now: float) -> bool:
        """Take a pulse that came over the link to `via`. Returns whether its member is new."""
        author, sequence, hops = pulse.member, pulse.sequence, pulse.hops + 1
        member = self.members.get(author)
        if member is None:
            if author == self._own_id or sequence <= self._former.get(author, 0):
                return False
            self._admit(author, Member(sequence, hops, via, pulse.marks, now, now))
            return True
        if hops < member.hops:
            member.hops, member.via, self._news[author] = hops, via, None
        elif via == member.via or member.via not in working:
            member.hops, member.via = min(hops, len(self.members)), via
        if sequence > member.sequence:
            if member.marks != pulse.marks:
                self._marked[member.marks] -= 1
                self._marked[pulse.marks] += 1
                self._news[author] = None
                self.changes += 1
            member.sequence, member.marks, member.advanced = sequence, pulse.marks, now
            self.members.move_to_end(author)
        return False

    def pulses(self, cycles: float, ticks: float, hurry: bool, since: float) -> list[Pulse]:
        """The news, and the next `cycles` of all the members in turn: a few for each tick."""
        most = max(1, round(ticks)) * PULSES_A_TICK
        self._owed = min(self._owed + cycles * len(self._turns), most, len(self._turns))
        chosen: dict[int, None] = {}
        while self._news and len(chosen) < PULSES_A_TICK:
            del self._news[author := next(iter(self._news))]
            chosen[author] = None
        count = max(int(self._owed), PULSES_A_TICK - len(chosen) if hurry else 0)
        self._owed %= 1
        for _ in range(min(count, len(self._turns))):
            chosen[self._turns[0]] = None
            self._turns.rotate(-1)
        members = ((author, self.members[author]) for author in chosen)
        return [
            Pulse(author, member.sequence, member.hops, member.marks)
            for author, member in members
            if member.advanced >= since and not self._outlived(author, member)
        ]

    def expire(self, now: float, patience: float, grace: float) -> None:
        """Forget those silent for `patience`, and past lives that are `grace` behind."""
        while self.members:
            quietest, member = next(iter(self.members.items()))
            if member.advanced >= now - patience and len(self.members) <= MOST_MEMBERS:
                break
            self._forget(quietest)
        for tag in list(self._namesakes):
            self._tell_apart(tag, now, grace)

    def _outlived(self, author: int, member: Member) -> bool:
        """Whether this id has shown no life since a namesake appeared."""
        if author >> NONCE_BITS not in self._namesakes:
            return False
        return member.advanced < self.members[self._by_tag[author >> NONCE_BITS][-1]].joined

    def _tell_apart(self, tag: int, now: float, grace: float) -> None:
        """Of ids with one name, one that stops is a robot's past life. Two that go on clash."""
        others = {i: self.members[i] for i in self._by_tag[tag] if i != self._own_id}
        latest = max(member.advanced for member in others.values())
        if tag == self._own_id >> NONCE_BITS:
            latest = now
        stalest = min(member.advanced for member in others.values())
        if stalest > max(member.joined for member in others.values()) + grace:
            self.clashes.add(tag)
        for member_id, member in others.items():
            if member.advanced < latest - grace:
                self._forget(member_id)

    def _admit(self, author: int, member: Member) -> None:
        self._former.pop(author, None)
        self._turns.append(author)
        self._marked[member.marks] += 1
        self.members[author], self._news[author] = member, None
        ids = self._by_tag.setdefault(author >> NONCE_BITS, [])
        ids.append(author)
        if len(ids) > 1:
            self._namesakes.add(author >> NONCE_BITS)
        self.changes += 1

    def _forget(self, member_id: int) -> None:
        member = self.members.pop(member_id)
        self._former[member_id] = member.sequence
        self._marked[member.marks] -= 1
        self._turns.remove(member_id)
        self._news.pop(member_id, None)
        tag = member_id >> NONCE_BITS
        self._by_tag[tag].remove(member_id)
        if len(self._by_tag[tag]) < 2:
            self._namesakes.discard(tag)
            self.clashes.discard(tag)
        if not self._by_tag[tag]:
            del self._by_tag[tag]
            self.changes += 1
        if len(self._former) > MOST_FORMER:
            self._former.popitem(last=False)
