"""The board: each member posts a few small notices, and all members come to hold the newest.

A member's notices make one page, which has an edition. Its heartbeat names the edition that the
forwarder holds, so a page is sent again only while a neighbour shows that it lacks it.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field

from dgt_swarm.core.ids import ID
from dgt_swarm.core.varints import read_varints, varints

LARGEST_PAGE = 1024

_TRIES = 6
_RETRY = 4  # Ticks.
_LACKING = 1  # In a mark, below the edition.

Notices = dict[int, bytes]


@dataclass(slots=True)
class _Page:
    edition: int = 0
    notices: Notices = field(default_factory=dict)
    item: bytes = b""
    holders: set[int] = field(default_factory=set)
    """The neighbours that have shown this edition."""
    tries: int = 0
    due: float = 0.0


class Board:
    """Keys are small numbers that the layers above share out among themselves."""

    def __init__(self, own_id: int) -> None:
        self.changes = 0
        self.lacking: dict[int, int] = {}
        """The members of which we know of a newer edition than we hold, with that edition."""
        self.owed: dict[int, _Page] = {}
        """The pages that a neighbour may lack."""
        self._id = own_id
        self._pages: dict[int, _Page] = {own_id: _Page()}
        self._by_key: dict[int, dict[int, bytes]] = defaultdict(dict)

    @property
    def edition(self) -> int:
        return self._pages[self._id].edition

    def post(self, key: int, value: bytes) -> None:
        """Replace this robot's notice under `key`. An empty value takes it down."""
        page = self._pages[self._id]
        if page.notices.get(key, b"") != value:
            notices = {k: v for k, v in {**page.notices, key: value}.items() if v}
            text = b"".join(varints(k, len(v)) + v for k, v in notices.items())
            if len(text) > LARGEST_PAGE:
                raise ValueError(f"a robot's notices may take {LARGEST_PAGE} bytes in all")
            item = ID.pack(self._id) + varints(page.edition + 1) + text
            self._put(self._id, _Page(page.edition + 1, notices, item))

    def read(self, key: int) -> Mapping[int, bytes]:
        """The notices under `key` by member id, ours included. `changes` rises when any does."""
        return self._by_key[key]

    def mark(self, member: int) -> int:
        """What to say of a member's page in its heartbeat."""
        if member in self.lacking:
            return self.lacking[member] << 1 | _LACKING
        return page.edition << 1 if (page := self._pages.get(member)) else 0

    def shown(self, member: int, mark: int, neighbour: int) -> bool:
        """Take a neighbour's mark. Returns whether we should show ours, to ask for the page."""
        page, edition = self._pages.get(member), mark >> 1
        if edition > (page.edition if page else 0):
            if member == self._id or edition < self.lacking.get(member, 0):
                return False
            asked, self.lacking[member] = member in self.lacking, edition
            return not asked
        if page and mark == page.edition << 1:
            page.holders.add(neighbour)
        elif page and (mark & _LACKING or neighbour not in page.holders):
            page.holders.discard(neighbour)
            page.tries, self.owed[member] = _TRIES, page
        return False

    def take(self, member: int, edition: int, notices: Notices, item: bytes, via: int) -> bool:
        """Returns whether the page is news."""
        page = self._pages.get(member)
        if page and edition == page.edition:
            page.holders.add(via)
        if member == self._id or edition <= (page.edition if page else 0):
            return False
        if edition >= self.lacking.get(member, 0):
            self.lacking.pop(member, None)
        self._put(member, _Page(edition, notices, item, {via}))
        return True

    def drop(self, member: int) -> None:
        self.lacking.pop(member, None)
        self.owed.pop(member, None)
        if page := self._pages.pop(member, None):
            for key in page.notices:
                del self._by_key[key][member]
            self.changes += 1

    def due(self, clock: float, neighbours: Collection[int], most: int) -> list[int]:
        """Up to `most` members whose pages should go now."""
        chosen: list[int] = []
        for member, page in list(self.owed.items()):
            if len(chosen) == most:
                break
            if not page.tries or all(n == member or n in page.holders for n in neighbours):
                del self.owed[member]
            elif page.due <= clock:
                page.tries, page.due = page.tries - 1, clock + _RETRY
                chosen.append(member)
        return chosen

    def items(self, members: Iterable[int]) -> list[bytes]:
        return [page.item for member in members if (page := self._pages.get(member)) and page.item]

    def _put(self, member: int, page: _Page) -> None:
        if old := self._pages.get(member):
            for key in old.notices:
                del self._by_key[key][member]
        for key, value in page.notices.items():
            self._by_key[key][member] = value
        page.tries = _TRIES
        self._pages[member] = self.owed[member] = page
        self.changes += 1


def read_pages(items: list[bytes]) -> list[tuple[int, int, Notices, bytes]]:
    """Each one's member, edition and notices, and its bytes."""
    pages = []
    for item in items:
        (edition,), at = read_varints(item, ID.size, 1)
        notices = {}
        while at < len(item):
            (key, length), at = read_varints(item, at, 2)
            notices[key] = item[at : (at := at + length)]
        if at != len(item) or at > LARGEST_PAGE + 16 or max(notices, default=0) > 127:
            raise ValueError
        pages.append((ID.unpack_from(item)[0], edition, notices, item))
    return pages
