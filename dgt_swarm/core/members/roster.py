"""Who is a member: every robot whose heartbeat keeps arriving over working links."""

from __future__ import annotations

import functools
import operator
from collections import OrderedDict, deque
from collections.abc import Container, Iterable
from dataclasses import dataclass

from dgt_swarm.core.ids import ID, tag_of
from dgt_swarm.core.members.board import Board
from dgt_swarm.core.members.status import digest_of
from dgt_swarm.core.varints import read_varints, varints

MOST_MEMBERS = 20_000
MOST_FORMER = 1_000
BEATS_A_TICK = 4

Beat = tuple[int, int, int, int]
"""A member's id, its frame count, its hops from the forwarder, and the board's mark for it."""


def least_patience(others: int) -> int:
    """Frames to wait for a sign of life. Heartbeats take turns, so in a crowd each is rare."""
    return 20 + 4 * others


@dataclass(slots=True)
class Member:
    sequence: int
    hops: int
    via: int
    advanced: float
    joined: float


class Roster:
    def __init__(self, own_id: int, board: Board) -> None:
        self.members: dict[int, Member] = {}
        """The others."""
        self.lives: dict[int, list[int]] = {tag_of(own_id): [own_id]}
        """The ids that have each name tag, newest last."""
        self.clashes: set[int] = set()
        """Name tags that two running robots share."""
        self.digest = digest_of(tag_of(own_id))
        self.changes = 0
        self.news: dict[int, None] = {}
        """Members whose heartbeat should be passed on at once."""
        self._id, self._board, self._tags = own_id, board, tag_of(own_id)
        self._former: OrderedDict[int, int] = OrderedDict()
        self._turns: deque[int] = deque([own_id])
        self._owed = 0.0

    @property
    def count(self) -> int:
        """The members, this robot included. A restarted robot counts once."""
        return len(self.lives) + sum(len(self.lives[tag]) - 1 for tag in self.clashes)

    def depth(self, since: float) -> int:
        """The hops to the farthest member that has been heard of since then."""
        return max([m.hops for m in self.members.values() if m.advanced >= since], default=1)

    def digest_without(self, silent_since: float) -> bytes:
        living = {tag_of(i) for i, each in self.members.items() if each.advanced >= silent_since}
        return digest_of(functools.reduce(operator.xor, living | {tag_of(self._id)}))

    def hear(
        self, beats: Iterable[Beat], via: int, working: Container[int], now: float
    ) -> list[int]:
        """Take heartbeats that came over the link to `via`. Returns the new members."""
        members, new = self.members, []
        for author, sequence, hops, mark in beats:
            member, hops = members.get(author), hops + 1
            if member is not None:
                if hops < member.hops:
                    member.hops, member.via, self.news[author] = hops, via, None
                elif via == member.via or member.via not in working:
                    member.hops, member.via = min(hops, len(members)), via
                if sequence > member.sequence:
                    member.sequence, member.advanced = sequence, now
            elif author != self._id:
                if sequence <= self._former.get(author, 0) or len(members) >= MOST_MEMBERS:
                    continue
                self._admit(author, Member(sequence, hops, via, now, now))
                new.append(author)
            if mark and self._board.shown(author, mark, via):
                self.news[author] = None
        return new

    def turns(self, cycles: float, ticks: float, hurry: bool) -> list[int]:
        """The news, and the next `cycles` of all the members in turn: a few for each tick."""
        turns = self._turns
        chosen: list[int] = []
        most = max(1, round(ticks)) * BEATS_A_TICK
        self._owed = min(self._owed + cycles * len(turns), most, len(turns))
        while self.news and len(chosen) < BEATS_A_TICK:
            del self.news[author := next(iter(self.news))]
            chosen.append(author)
        count = max(int(self._owed), BEATS_A_TICK - len(chosen) if hurry else 0)
        self._owed %= 1
        for _ in range(min(count, len(turns))):
            if turns[0] not in chosen:
                chosen.append(turns[0])
            turns.rotate(-1)
        return chosen

    def packed(self, authors: Iterable[int], since: float) -> list[bytes]:
        """Their heartbeats. One that has stopped must not make a newcomer think it alive."""
        return [
            ID.pack(author) + varints(member.sequence, member.hops, self._board.mark(author))
            for author in authors
            if (member := self.members.get(author)) and member.advanced >= since
        ]

    def expire(self, now: float, patience: float, grace: float) -> None:
        """Forget those silent for `patience`. Of namesakes, `grace` is enough."""
        for author in [a for a, m in self.members.items() if m.advanced < now - patience]:
            self._forget(author)
        if len(self.lives) <= len(self.members):
            for tag in [tag for tag, ids in self.lives.items() if len(ids) > 1]:
                self._tell_apart(tag, now, grace)

    def _tell_apart(self, tag: int, now: float, grace: float) -> None:
        """Of ids with one name, one that stops is a robot's past life. Two that go on clash."""
        others = {i: self.members[i] for i in self.lives[tag] if i != self._id}
        beats = [member.advanced for member in others.values()]
        if min(beats) > max(member.joined for member in others.values()) + grace:
            self.clashes.add(tag)
        latest = now if tag == tag_of(self._id) else max(beats)
        for author, member in others.items():
            if member.advanced < latest - grace:
                self._forget(author)

    def _admit(self, author: int, member: Member) -> None:
        tag, returning = tag_of(author), self._former.pop(author, None)
        if tag not in self.lives:
            self._toggle(tag)
        ids = self.lives.setdefault(tag, [])
        ids.append(author)
        self._turns.append(author)
        self.members[author], self.news[author] = member, None
        self.changes += 1
        if not returning:  # A restart, as a rule. If the namesake runs too, it will return.
            for past in [each for each in ids if each not in (author, self._id)]:
                self._forget(past)

    def _forget(self, author: int) -> None:
        self._former[author] = self.members.pop(author).sequence
        if len(self._former) > MOST_FORMER:
            self._former.popitem(last=False)
        self._turns.remove(author)
        self.news.pop(author, None)
        self._board.drop(author)
        ids = self.lives[tag := tag_of(author)]
        ids.remove(author)
        if len(ids) < 2:
            self.clashes.discard(tag)
        if not ids:
            del self.lives[tag]
            self._toggle(tag)
        self.changes += 1

    def _toggle(self, tag: int) -> None:
        self._tags ^= tag
        self.digest = digest_of(self._tags)


def read_beats(items: list[bytes]) -> list[Beat]:
    beats = []
    for item in items:
        at = 0
        while at < len(item):
            (author,) = ID.unpack_from(item, at)
            (sequence, hops, mark), at = read_varints(item, at + ID.size, 3)
            beats.append((author, sequence, hops, mark))
    return beats
