"""The ground that the members have sampled, which each posts on the board."""

from __future__ import annotations

import math

import numpy as np

from dgt_swarm.arrays import Mask
from dgt_swarm.core.agent import Agent
from dgt_swarm.robot.chart import SIDE

COVERAGE = 2
"""The key of its notices."""

# Every member passes on every notice, so a crowd or a slow radio must post less often.
_LEAST_SECONDS, _TURNS_A_MEMBER = 2.0, 10


class Coverage:
    def __init__(self, agent: Agent) -> None:
        self.own: Mask = np.zeros((SIDE, SIDE), bool)
        self._agent = agent
        self._posted, self._posted_at = self.packed(), -math.inf

    def packed(self) -> bytes:
        return np.packbits(self.own).tobytes()

    def share(self, now: float) -> None:
        """Post `own` if it has changed, and the last notice has had time to spread."""
        agent = self._agent
        gap = max(_LEAST_SECONDS, _TURNS_A_MEMBER * len(agent.members) * agent.period)
        if self.packed() != self._posted and not 0 <= now - self._posted_at < gap:
            self._posted, self._posted_at = self.packed(), now
            agent.board.post(COVERAGE, self._posted)

    def of_all(self) -> Mask:
        sampled = self.own.copy()
        for member, notice in self._agent.board.read(COVERAGE).items():
            if member != self._agent.id and 8 * len(notice) == sampled.size:
                sampled |= np.unpackbits(np.frombuffer(notice, np.uint8)).reshape(SIDE, SIDE) > 0
        return sampled
