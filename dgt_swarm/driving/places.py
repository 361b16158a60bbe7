"""Who goes where: one robot to a place, with the least sum of squared distances.

Each robot that knows where it is posts a notice, and those that have make up the party. When the
party changes, each posts its position once, marked with the party that it sees. Once all the marks
agree, all hold the same numbers, so each solves the same assignment by itself. Positions are not
posted again while the party stays the same, so nobody changes its mind.
"""

from __future__ import annotations

import math
import struct
import zlib
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from dgt_swarm.arrays import Array

_NOTICE = struct.Struct("<HIff")
_CALM = 1.0  # Seconds for which a party must last, since robots often come in a crowd.
_ROLL_CALL = 5.0  # The same at the start, while some of the expected robots are missing.
_PATIENCE = 10.0  # Seconds to wait for a mark. A robot that has just died will never post one.
_TIE = 1e-7  # Square metres. Ties must fall alike for every robot, whatever SciPy it has.


class _Notice(NamedTuple):
    places: int
    """A check of the list of places."""
    party: int
    x: float
    y: float
    """From the first place, so that single precision does for a map with a far origin."""


class Choice(NamedTuple):
    place: int | None
    """Its index in the list. A spare robot has none."""
    goal: tuple[float, float]
    """The place or, for a spare robot, where it was when the places were shared out."""


def assign(robots: Mapping[int, Sequence[float]], places: Array) -> dict[int, int]:
    """The index of each robot's place, by its id. Too few robots fill the first places."""
    ids, used = sorted(robots), places[: len(robots)]
    offsets = np.array([robots[each] for each in ids], float)[:, None] - used
    ties = np.array([np.random.default_rng(each).random(len(used)) for each in ids])
    rows, columns = linear_sum_assignment((offsets**2).sum(axis=2) + _TIE * ties)
    return {ids[row]: int(column) for row, column in zip(rows, columns, strict=True)}


class Chooser:
    """One robot's part. `expected` is how many robots are worth waiting for at the start."""

    def __init__(self, own_id: int, places: Sequence[Sequence[float]], expected: int) -> None:
        self._id, self._places, self._expected = own_id, np.array(places, float), expected
        self._check = zlib.crc32(self._places.astype("<f8").tobytes()) & 0xFFFF
        self.notice = b""
        """What this robot has to post."""
        self.choice: Choice | None = None
        """None at first. While a new party makes up its mind, the last choice stands."""
        self.strangers = 0
        """How many members have another list of places, and so are left out."""
        self._party: dict[int, _Notice] = {}
        self._mark, self._changed_at = 0, math.inf
        self._is_solved = False

    def read(self, notices: Mapping[int, bytes], now: float) -> None:
        """Take every member's notice, this robot's included, whenever any has changed."""
        sized = {who: text for who, text in notices.items() if len(text) == _NOTICE.size}
        party = {who: _Notice(*_NOTICE.unpack(text)) for who, text in sized.items()}
        party = {
            who: notice
            for who, notice in party.items()
            if notice.places == self._check and math.isfinite(notice.x + notice.y)
        }
        self.strangers = len(notices) - len(party)
        if party.keys() != self._party.keys():
            self._mark, self._changed_at = zlib.crc32(repr(sorted(party)).encode()), now
        if party != self._party:
            self._party, self._is_solved = party, False

    def update(self, here: Sequence[float], now: float) -> None:
        """Call on every tick, with the last position that is known."""
        if self._is_solved:
            return
        self._changed_at = min(self._changed_at, now)  # The clock may have gone back.
        lasted = now - self._changed_at
        calling = self.choice is None and len(self._party) < self._expected
        own = self._party.get(self._id)
        if own is None:
            self._post(0, here)
        elif own.party != self._mark:
            if lasted >= (_ROLL_CALL if calling else _CALM):
                self._post(self._mark, here)
        elif lasted >= _PATIENCE or all(each.party == self._mark for each in self._party.values()):
            self._solve()

    def _post(self, mark: int, here: Sequence[float]) -> None:
        self.notice = _NOTICE.pack(self._check, mark, *np.subtract(here, self._places[0]))

    def _solve(self) -> None:
        origin = self._places[0]
        robots = {who: (notice.x, notice.y) for who, notice in self._party.items()}
        index = assign(robots, self._places - origin).get(self._id)
        x, y = (origin + robots[self._id] if index is None else self._places[index]).tolist()
        self.choice, self._is_solved = Choice(index, (x, y)), True
