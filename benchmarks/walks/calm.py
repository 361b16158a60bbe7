"""The real rule for `converged`, among robots that spread the largest of their values.

One robot's value rises late, and until then only it knows that it has not finished. A message may
be lost, or arrive after any number of rounds. No robot may say converged on the lower value.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import networkx as nx

from dgt_swarm.core.members.calm import Calm, Progress
from dgt_swarm.core.members.status import SETTLED
from walks.walker import Move

Word = tuple[int, int]
"""A value and a calm."""


class World(NamedTuple):
    robots: tuple[Word, ...]
    heard: tuple[Word, ...]
    """For each link and direction, the newest word that has arrived."""
    late: int | None


class Calms:
    def __init__(self, graph: nx.Graph) -> None:
        self._links = list(graph.to_directed().edges)
        self._depths = nx.eccentricity(graph)

    def starts(self) -> list[World]:
        robots, heard = ((0, 0),) * len(self._depths), ((0, 0),) * len(self._links)
        return [World(robots, heard, late) for late in self._depths]

    def moves(self, world: World) -> Iterator[Move]:
        robots, heard, late = world
        for at, (sender, receiver) in enumerate(self._links):
            arrived = (*heard[:at], robots[sender], *heard[at + 1 :])
            yield Move(f"{receiver} hears {sender}", World(robots, arrived, late), True)
        for robot, (value, count) in enumerate(robots):
            words = [heard[at] for at, link in enumerate(self._links) if link[1] == robot]
            new = 1 if robot == late else max(value, *(theirs for theirs, _ in words))
            still = new == value and all(theirs == value for theirs, _ in words)
            choices = [Progress.UNSURE, Progress.STILL, Progress.STEADY]
            choices = choices if still else [Progress.MOVING]
            outcomes = [(new, progress, None if robot == late else late) for progress in choices]
            if robot == late:
                outcomes += [
                    (value, progress, late) for progress in (Progress.MOVING, Progress.UNSURE)
                ]
            for to, progress, still_late in outcomes:
                calm = Calm()
                calm.count = count
                calm.update(progress, min(theirs for _, theirs in words), self._depths[robot])
                changed = (*robots[:robot], (to, calm.count), *robots[robot + 1 :])
                yield Move(f"{robot} is {progress.name}", World(changed, heard, still_late), True)

    def broken(self, world: World) -> str | None:
        return "a robot says converged too soon" if (0, SETTLED) in world.robots else None

    def at_rest(self, world: World) -> bool:
        return set(world.robots) == {(1, SETTLED)}
