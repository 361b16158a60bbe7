"""Joins a robot's choice of a place to the board that the members share."""

from __future__ import annotations

import math
from collections.abc import Callable

from dgt_swarm.core.agent import Agent
from dgt_swarm.driving.places import Chooser
from dgt_swarm.scenario.keys.root import Scenario

PLACES = 4
"""The key of its notices."""


class Placing:
    def __init__(self, scenario: Scenario, agent: Agent, warn: Callable[[str], object]) -> None:
        self._agent, self._warn = agent, warn
        self.chooser = Chooser(agent.id, scenario.drive.places, len(scenario.robots))
        self._here: tuple[float, float] | None = None
        self._changes, self._warned = -1, False

    def describe(self) -> str:
        """Its place, counted from 1, for the diagnostics."""
        choice = self.chooser.choice
        if choice is None:
            return "undecided"
        return "spare" if choice.place is None else str(choice.place + 1)

    def tick(self, now: float) -> None:
        board, chooser, (x, y, _) = self._agent.board, self.chooser, self._agent.place
        if math.isfinite(x + y):
            self._here = x, y
        if self._here is None:
            return
        if board.changes != self._changes:
            self._changes = board.changes
            chooser.read(board.read(PLACES), now)
        chooser.update(self._here, now)
        board.post(PLACES, chooser.notice)
        if chooser.strangers and not self._warned:
            self._warned = True
            self._warn("another robot has other drive.places, so two may clash; give all one list")
