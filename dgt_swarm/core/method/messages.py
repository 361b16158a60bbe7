"""The messages of one link. Each holds an estimate and a force, and replaces all earlier ones.

Most are the change from a message that the peer has acknowledged, so any may be lost. The change
is whitened by the link's spring and rounded to a grid that shrinks with the link's disagreement,
so rounding leaves no error floor.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from dgt_swarm.arrays import Array
from dgt_swarm.core.mail.mailbox import Mailbox, Priority
from dgt_swarm.core.method.account import State
from dgt_swarm.core.method.curvatures import VERSIONS_KEPT, read_curvature
from dgt_swarm.core.method.packing import finite, pack_counts, unpack_counts
from dgt_swarm.core.method.stiffness import Curvature, Stiffness, mapped, spring_between
from dgt_swarm.core.varints import MALFORMED, read_varints, signed, unsigned, varints

_WINDOW = 128  # How many messages back a change may refer to.
_GRID = 0.5  # The coarsest step, as a part of the disagreement.
_HEADED = 1  # In the first number, below how far back the base is.
_FLAGS = {"ready": 4, "begun": 8, "bequest": 16, "lost": 32, "rested": 64}

Key = TypeVar("Key")
Value = TypeVar("Value")


class Header(NamedTuple):
    """What a message says besides its numbers. A change leaves it out while it stays the same."""

    state: State = State.NONE
    ready: bool = False
    """The author works on the link, and has sent its estimate."""
    begun: bool = False
    """That estimate is a group's, and not the author's start."""
    bequest: bool = False
    lost: bool = False
    """It could not read our last change, and needs the whole numbers."""
    rested: bool = False
    """The addressee has restarted, and the author was at rest then."""
    accounts: int = 0
    """How many the author would have to take back after a restart."""
    legacy: int = 0
    """That number of the addressee's last life."""
    versions: tuple[int, int] = (0, 0)
    """Of the author's and the addressee's curvature, in the spring."""

    def packed(self) -> bytes:
        flags = self.state + sum([bit for name, bit in _FLAGS.items() if getattr(self, name)])
        return varints(flags, self.accounts, self.legacy, *self.versions)


def _read_header(text: bytes, at: int) -> tuple[Header, int]:
    (flags, accounts, legacy, theirs, ours), at = read_varints(text, at, 5)
    ready, begun, bequest, lost, rested = [bool(flags & bit) for bit in _FLAGS.values()]
    return Header(
        State(flags & 3), ready, begun, bequest, lost, rested, accounts, legacy, (theirs, ours)
    ), at


Message = tuple[Header, Array]
"""A header, and the estimate and the force in one row."""


class Channel:
    """`ours` is this robot's recent curvatures, with roots of `shape`. `leads` differs at the ends.

    `write_all` and `read_all` do the arithmetic for all of a robot's channels at once.
    """

    def __init__(
        self, box: Mailbox, shape: tuple[int, ...], ours: Mapping[int, Curvature], leads: bool
    ) -> None:
        size, self._shape = shape[0], shape
        self.box, self.header = box, Header()
        self.theirs, self.pair = Header(), np.zeros(2 * size)
        """The peer's newest message."""
        self.lost = False
        self.curvature: Curvature | None = None
        """The peer's newest."""
        self.versions = (0, 0)
        self.spring: Stiffness | None = None
        """From the curvatures that both ends have. On a one-way link, that is the heard end's."""
        self._size, self._ours, self._leads = size, ours, leads
        self._curvatures: dict[int, Curvature] = {}
        self._springs: dict[tuple[int, int], Stiffness] = {}
        self._told: dict[int, Message] = {}
        self._heard: dict[int, Message] = {}

    def agree(self) -> None:
        """Bring `spring` up to date with the curvatures that mail has exchanged."""
        box = self.box
        if box.edition and box.edition not in self._curvatures:
            self.curvature = (
                read_curvature(box.edition, box.bulletin, self._shape) or self.curvature
            )
            if self.curvature:
                _keep(self._curvatures, self.curvature.version, self.curvature, VERSIONS_KEPT)
        held = box.holds if box.holds in self._ours else 0
        self.versions = (held, self.curvature.version if self.curvature else 0)
        self.spring = self._spring(*self.versions)

    def shed(self) -> None:
        """Drop what only a working link needs."""
        self.spring, self.curvature, self.versions = None, None, (0, 0)
        for cache in (self._curvatures, self._springs, self._told):
            cache.clear()
        _drop_before(self._heard, self.box.number)

    def _spring(self, ours: int, theirs: int) -> Stiffness | None:
        spring = self._springs.get((ours, theirs))
        if spring is None:
            ends = self._ours.get(ours), self._curvatures.get(theirs)
            if (ours or theirs) and (bool(ours), bool(theirs)) == (bool(ends[0]), bool(ends[1])):
                # In the same order at both ends, so that they round alike.
                spring = spring_between(*(ends if self._leads else ends[::-1]))
                _keep(self._springs, (ours, theirs), spring, 3)
        return spring

    def write_whole(self, x: Array, force: Array, priority: Priority) -> None:
        """Write the numbers in full, but for an estimate or a force that is zero or of no use."""
        pair = np.concatenate((x if self.header.ready else 0 * x, force))
        has_x, has_force = self.header.ready and x.any(), force.any()
        first, last = 0 if has_x else 1, 2 if has_force else 1
        numbers = pair[first * self._size : last * self._size].astype("<f8").tobytes()
        self._send(
            varints(_HEADED) + self.header.packed() + varints(first) + numbers, pair, priority
        )

    def _send(self, text: bytes, pair: Array, priority: Priority) -> None:
        box, told = self.box, self._told
        box.write(text, priority)
        told[box.written] = self.header, pair
        if len(told) > 8:
            _drop_before(told, max(box.acknowledged, box.written - _WINDOW))

    def base(self) -> Message | None:
        """What a change may refer to. The grid needs the peer's estimate, and the spring."""
        usable = self.theirs.ready and self.spring and not (self.lost or self.theirs.lost)
        return self._told.get(self.box.acknowledged) if usable else None

    def _open(self) -> _Change | None:
        """Read a whole message, or as much of a change as needs no arithmetic."""
        text, number, size = self.box.text, self.box.number, self._size
        lead, at = text[0], 1
        if lead > 127:
            (lead,), at = read_varints(text, 0, 1)
        base = self._heard.get(number - (lead >> 1))
        if lead & _HEADED:
            header, at = _read_header(text, at)
        elif base:
            header = base[0]
        if lead == _HEADED:
            pair, first = np.zeros(2 * size), text[at] * size
            numbers = np.frombuffer(text[at + 1 :], "<f8")
            if first + len(numbers) not in (size, 2 * size) or not finite(numbers):
                raise ValueError
            pair[first : first + len(numbers)] = numbers
            self._accept(header, pair, number - _WINDOW)
            return None
        spring = base and self._spring(header.versions[1], header.versions[0])
        if not (base and spring):
            self.lost = True
            return None
        (power,), at = read_varints(text, at, 1)
        counts, step = unpack_counts(text[at:], 2 * size), 2.0 ** min(signed(power), 400)
        return self, header, number - (lead >> 1), base[1], spring, counts, step

    def _accept(self, header: Header, pair: Array, oldest: int) -> None:
        self.theirs, self.pair, self.lost = header, pair, False
        self._heard[self.box.number] = header, pair
        if len(self._heard) > 8:
            _drop_before(self._heard, oldest)


Draft = tuple[Channel, Array, Message, Priority]
"""A change to write: its channel, the force, the channel's `base`, and how urgent it is."""
_Change = tuple[Channel, Header, int, Array, Stiffness, list[int], float]


class Stacks:
    """The whitening maps of some springs in two arrays, kept while the springs stay the same."""

    def __init__(self) -> None:
        self._springs: Sequence[Stiffness] = ()

    def of(self, springs: tuple[Stiffness, ...]) -> tuple[Array, Array]:
        if springs != self._springs:
            both = np.array([spring.whitening for spring in springs])
            self._springs, self._maps = springs, (both[:, 0], both[:, 1])
        return self._maps


def read_all(channels: Sequence[Channel], stacks: Stacks) -> None:
    """Read each channel's new message. One that cannot be read leaves its channel `lost`."""
    changes = []
    for channel in channels:
        try:
            if change := channel._open():
                changes.append(change)
        except MALFORMED:
            channel.lost = True
    if changes:
        readers, headers, numbers, bases, springs, counts, steps = zip(*changes, strict=True)
        white = (np.array(counts, float).T * steps).T
        pairs = np.array(bases) + mapped(white[:, None], stacks.of(springs)[1])[:, 0]
        good = finite(pairs)
        for channel, header, number, pair in zip(readers, headers, numbers, pairs, strict=True):
            if good or finite(pair):
                channel._accept(header, pair, number)
            else:
                channel.lost = True


def write_all(x: Array, drafts: Sequence[Draft], stacks: Stacks) -> None:
    rows: list[Array] = []
    springs, size = [], len(x)
    for channel, force, base, _ in drafts:
        assert channel.spring
        rows += (x, force, base[1], channel.pair)
        springs.append(channel.spring)
    there, back = stacks.of(tuple(springs))
    table = np.concatenate(rows).reshape(len(drafts), 3, -1)
    table[:, 2, size:] *= -1  # At rest, the peer's force is the opposite of ours.
    white = mapped(table[:, :1] - table[:, 1:], there)
    squares, grid = np.einsum("ijk,ijk->ij", white, white).tolist(), _GRID**2 / (2 * size)
    powers = [math.frexp(max(grid * gap, 2.0**-80 * change))[1] - 1 >> 1 for change, gap in squares]
    steps = np.array([2.0**power for power in powers])[:, None, None]
    counts = np.rint(white[:, :1] / steps)
    pairs = table[:, 1] + mapped(counts * steps, back)[:, 0]
    for (channel, _, base, priority), pair, power, row in zip(
        drafts, pairs, powers, counts[:, 0].astype(np.int64).tolist(), strict=True
    ):
        lead = channel.box.written + 1 - channel.box.acknowledged << 1
        if channel.header == base[0]:
            head = varints(lead, unsigned(power))
        else:
            head = varints(lead | _HEADED) + channel.header.packed() + varints(unsigned(power))
        channel._send(head + pack_counts(row), pair, priority)


def _keep(cache: dict[Key, Value], key: Key, value: Value, most: int) -> None:
    cache[key] = value
    if len(cache) > most:
        del cache[next(iter(cache))]


def _drop_before(messages: dict[int, Message], number: int) -> None:
    for old in [each for each in messages if each < number]:
        del messages[old]
