"""Real mail among three robots. A writes to C, and C to A.

In each move one robot makes a round that any of the others may hear, A writes again, or A's first
frame arrives late. After at most `depth` moves, each is heard only by the next in a one-way ring,
and both newest messages must still arrive and be acknowledged.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator

from dgt_swarm.core.items import Content
from dgt_swarm.core.mail.formats import READERS
from dgt_swarm.core.mail.office import Office
from walks.walker import Move

A, B, C = ROBOTS = (1, 2, 3)
ROUNDS = [
    ("round", robot, listeners)
    for robot in ROBOTS
    for count in range(3)
    for listeners in itertools.combinations(sorted({*ROBOTS} - {robot}), count)
]
MOVES = [*ROUNDS, ("write", A, C), ("late", A, C)]


class Trio:
    def __init__(self) -> None:
        self.offices = {robot: Office(robot, 1.0, 1000) for robot in ROBOTS}
        self.topics = {robot: office.new_topic() for robot, office in self.offices.items()}
        self.frames: dict[int, list[Content]] = {robot: [] for robot in ROBOTS}
        self.read: dict[int, list[bytes]] = {robot: [] for robot in ROBOTS}
        self.written = {A: 0, C: 0}
        self.write(A, C)
        self.write(C, A)

    def box(self, robot: int, peer: int):
        return self.topics[robot].box(self.offices[robot].contact(peer))

    def write(self, robot: int, peer: int) -> None:
        self.written[robot] += 1
        self.box(robot, peer).write(bytes([self.written[robot]]))

    def round(self, robot: int, listeners: tuple[int, ...]) -> None:
        office, frames, bodies = self.offices[robot], self.frames[robot], {}
        office.now += 1
        office.advance(1, None)
        for contact in office.heard.values():
            office.set_close(contact, robot == B)
        self.read[robot] += [box.text for box in self.topics[robot].collect()]
        for kind, body in office.outgoing(len(frames) + 1, True, b""):
            bodies.setdefault(kind, []).append(body)
        frames.append({kind: READERS[kind](some) for kind, some in bodies.items()})
        for listener in listeners:
            self._hear(listener, robot, len(frames))

    def late(self, robot: int, listener: int) -> None:
        if self.frames[robot]:
            self._hear(listener, robot, 1)

    def _hear(self, listener: int, robot: int, sequence: int) -> None:
        office, content = self.offices[listener], self.frames[robot][sequence - 1]
        office.sort(office.hear(robot, sequence, "", content), sequence, content)

    def broken(self) -> str | None:
        for writer, reader in ((A, C), (C, A)):
            read, acknowledged = self.read[reader], self.box(writer, reader).acknowledged
            if read != sorted(set(read)):
                return "a message was read again, or after a newer one"
            if acknowledged and bytes([acknowledged]) not in read:
                return "a message was acknowledged, but never read"
        return "a message went to the wrong robot" if self.read[B] else None

    def done(self) -> bool:
        return all(self.box(w, r).acknowledged == self.written[w] for w, r in ((A, C), (C, A)))


class Mail:
    """A state is the moves that led to it, and is made again from them."""

    def __init__(self, depth: int) -> None:
        self._depth, self._rested = depth, False

    def starts(self) -> list[tuple]:
        return [(), (("round", A, ()), ("write", A, C))]

    def moves(self, state: tuple) -> Iterator[Move]:
        free = len(state) - 2 if state[:2] == self.starts()[1] else len(state)
        if free < self._depth:
            yield from (Move(str(move), (*state, move), False) for move in MOVES)

    def broken(self, state: tuple) -> str | None:
        trio = Trio()
        for name, *arguments in state:
            getattr(trio, name)(*arguments)
        ring = itertools.cycle([(A, (B,)), (B, (C,)), (C, (A,))])
        for robot, listeners in itertools.islice(ring, 300):
            if trio.done():
                break
            trio.round(robot, listeners)
        self._rested = trio.done()
        return trio.broken()

    def at_rest(self, state: tuple) -> bool:
        return self._rested
