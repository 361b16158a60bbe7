"""Requests that the whole swarm stand still, which outlive the robots that made them.

Each life of a robot has one request, with a version that only it raises. Everyone keeps the
highest that they have heard, and a release outranks the request that it ends. So frames may come
in any order, and a release cannot end a request that its author had not heard of.

A robot repeats the requests that stand for as long as they do. That reaches newcomers, and shows
a neighbour that knows of a release who still needs it.
"""

from __future__ import annotations

import math
from collections.abc import Container
from enum import IntEnum
from typing import NamedTuple

from dgt_swarm.core.ids import ID
from dgt_swarm.core.varints import read_varints, varints

_URGENT_SENDS = 4
_REMINDER_SECONDS, _REMINDER_CHANCES = 0.5, 3  # It waits for both, so as to leave room for rounds.
_MOST_REQUESTS = 512
_LONGEST = ID.size + 4  # One request's bytes.


class Hold(IntEnum):
    HELD = 0
    """Only its author can release it."""
    ABANDONED = 1
    """Whatever asked its author has gone, so any robot can release it."""
    RELEASED = 2


class Request(NamedTuple):
    version: int
    hold: Hold


class Stops:
    def __init__(self, own_id: int) -> None:
        self.standing: dict[int, Request] = {}
        """The requests that hold, by author."""
        self._id = own_id
        self._wish = Hold.RELEASED
        self._released: dict[int, Request] = {}
        self._urgent: dict[int, int] = {}
        """How many more times to send each piece of news at once."""
        self._sent_at, self._chances = -math.inf, 0

    def ask(self, hold: Hold) -> None:
        """Make or change this robot's own request. Asking the same again changes nothing."""
        if hold is not self._wish:
            self._wish = hold
            self._renew()

    def abandoned(self, members: Container[int]) -> set[tuple[int, int]]:
        """The author and version of each request that nobody among these members is holding."""
        return {
            (author, version)
            for author, (version, hold) in self.standing.items()
            if hold is Hold.ABANDONED or (author != self._id and author not in members)
        }

    def release(self, requests: set[tuple[int, int]]) -> None:
        """End some of those that `abandoned` gave."""
        self.hear([(author, Request(version, Hold.RELEASED)) for author, version in requests])

    def hear(self, requests: list[tuple[int, Request]]) -> None:
        for author, request in requests:
            known = self._known(author)
            if not known or request > known:
                self._keep(author, request)
                if author == self._id and self._wish is Hold.HELD:  # We were taken for dead.
                    self._renew()
            elif request < known:
                self._urgent.setdefault(author, 1)

    def due(self, now: float, room: int) -> bytes:
        """The body of an item that must go ahead of all else, if any. Call it at each chance."""
        if not (self._urgent or self.standing):
            return b""
        self._chances += 1
        authors = list(self._urgent)[: room // _LONGEST]
        for author in authors:
            if left := self._urgent.pop(author) - 1:
                self._urgent[author] = left
        waited = now >= self._sent_at + _REMINDER_SECONDS and self._chances >= _REMINDER_CHANCES
        if not authors and self.standing and waited:
            authors = list(self.standing)[: room // _LONGEST]
            for author in authors:
                self.standing[author] = self.standing.pop(author)  # The others' turn is next.
        if authors:
            self._sent_at, self._chances = now, 0
        return b"".join(map(self._pack, authors))

    def _known(self, author: int) -> Request | None:
        return self.standing.get(author) or self._released.get(author)

    def _renew(self) -> None:
        known = self._known(self._id)
        self._keep(self._id, Request(known.version + 1 if known else 0, self._wish))

    def _keep(self, author: int, request: Request) -> None:
        self.standing.pop(author, None)
        self._released.pop(author, None)
        table = self._released if request.hold is Hold.RELEASED else self.standing
        table[author], self._urgent[author] = request, _URGENT_SENDS
        if len(table) > _MOST_REQUESTS:
            # Safe either way: a request is repeated by others, and a lost release only stops us.
            oldest = next(each for each in table if each != self._id)
            del table[oldest]
            self._urgent.pop(oldest, None)

    def _pack(self, author: int) -> bytes:
        request = self._known(author)
        assert request is not None
        return ID.pack(author) + varints(4 * request.version + request.hold)


def read_requests(items: list[bytes]) -> list[tuple[int, Request]]:
    requests = []
    for item in items:
        at = 0
        while at < len(item):
            (author,) = ID.unpack_from(item, at)
            (code,), at = read_varints(item, at + ID.size, 1)
            requests.append((author, Request(code // 4, Hold(code % 4))))
    return requests
