"""What the members tell each other about their costs, on the board."""

from __future__ import annotations

from dgt_swarm.core.members.group import Group
from dgt_swarm.core.method.cost import Cost

LACKS, OBJECTS = 0, 1
"""The board's keys that the method uses. Those from 2 are free."""

_BOTH_LABELS = 3


class Survey:
    """A robot posts only what is unusual: a label that it lacks, or an objection."""

    def __init__(self, group: Group) -> None:
        self._group, self._board = group, group.board
        self._seen, self._lacked = (-1, -1), _BOTH_LABELS

    def describe(self, cost: Cost) -> None:
        lacks = cost.lacks if cost.informed else _BOTH_LABELS
        self._board.post(LACKS, bytes([lacks]) if lacks else b"")

    def object(self, objects: bool) -> None:
        """Say whether this robot's constraints have been found to exclude the others'."""
        self._board.post(OBJECTS, b"\1" if objects else b"")

    @property
    def objecting(self) -> bool:
        return self._group.id in self._board.read(OBJECTS)

    @property
    def infeasible(self) -> bool:
        return bool(self._board.read(OBJECTS))

    @property
    def informed(self) -> bool:
        """Whether the members have rows, and for two labels, rows of both."""
        return not self._lacked_by_all()

    @property
    def one_sided(self) -> bool:
        return 0 < self._lacked_by_all() < _BOTH_LABELS

    def _lacked_by_all(self) -> int:
        board, roster = self._board, self._group.roster
        if (now := (board.changes, roster.changes)) != self._seen:
            self._seen, notices = now, board.read(LACKS)
            # While a page has yet to come, as after a restart, nothing is found to be missing anew.
            lacked = self._lacked if board.lacking else _BOTH_LABELS
            for notice in set(notices.values()):
                lacked &= notice[0] if notice else 0
            self._lacked = lacked if len(notices) + len(board.lacking) > len(roster.members) else 0
        return self._lacked
