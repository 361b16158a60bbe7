"""The walk itself. A model gives its states, their moves, and what must hold."""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Hashable, Iterator
from typing import NamedTuple, Protocol


class Move(NamedTuple):
    name: str
    to: Hashable
    fair: bool
    """Whether it will happen by itself. Faults and outside events may never come."""


class Model(Protocol):
    def starts(self) -> list[Hashable]: ...
    def moves(self, state: Hashable) -> Iterator[Move]: ...
    def broken(self, state: Hashable) -> str | None: ...
    def at_rest(self, state: Hashable) -> bool: ...


class Report(NamedTuple):
    states: int
    fault: str | None
    """What went wrong, and the shortest way there."""


def walk(model: Model) -> Report:
    """Check the invariant in every reachable state, and that fair moves lead from each to rest."""
    parents = dict.fromkeys(model.starts())
    queue, fair_sources, resting = deque(parents), defaultdict(list), []

    def failure(state: Hashable, what: str) -> Report:
        names = []
        while parents[state]:
            state, name = parents[state]
            names.append(name)
        return Report(len(parents), f"{what}, after: {'; '.join(reversed(names))}")

    while queue:
        state = queue.popleft()
        if what := model.broken(state):
            return failure(state, what)
        if model.at_rest(state):
            resting.append(state)
        for name, to, fair in model.moves(state):
            if fair:
                fair_sources[to].append(state)
            if to not in parents:
                parents[to] = state, name
                queue.append(to)
    can_rest = set(resting)
    while resting:
        sources = set(fair_sources[resting.pop()]) - can_rest
        can_rest |= sources
        resting += sources
    stuck = next((state for state in parents if state not in can_rest), None)
    return Report(len(parents), None) if stuck is None else failure(stuck, "rest is out of reach")
