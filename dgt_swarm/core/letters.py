"""The letters of one link. Each holds an x and a force, and replaces all earlier ones.

A lean letter is the change from a letter that the peer has acknowledged, so any may be lost. The
change is whitened by the link's spring and rounded to a grid that shrinks with the link's
disagreement, so rounding leaves no error floor.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from dgt_swarm.arrays import Array
from dgt_swarm.core.method.stiffness import Curvature, Stiffness, mapped, spring_between
from dgt_swarm.core.packing import (
    finite,
    pack_counts,
    read_varints,
    signed,
    unpack_counts,
    unsigned,
    varints,
)

# What a letter says of its author.
HEARS = 1  # It hears the addressee directly.
WANTS = 2  # It would work on this link.
OPEN = 4  # Its force follows the update.
BEGUN = 8  # Its x is a group's estimate.
WAITS = 16  # It needs this letter acknowledged.
_LEAN = 32
NEEDS = 64  # It may have no other way to the addressee.
BLANK = 128  # It has no account yet, and will take the opposite of the addressee's force.
FAREWELL = 256  # It has forgotten the addressee, and no longer counts the account.
EVEN = 512  # The link is closed, and this force is what it left. The addressee takes the opposite.
_LEGACY, _X, _FORCE = 1024, 2048, 4096

VERSIONS_KEPT = 8
_WINDOW = 128  # How many letters back a change may refer to.
_GRID = 0.5  # The coarsest step, as a part of the disagreement.


class Letter(NamedTuple):
    flags: int
    x: Array
    force: Array
    legacy: int
    """How many accounts the addressee held before it restarted."""


Draft = tuple["Channel", int, Array, Array, int, bool]
"""A letter to write: its channel, flags, x, force and legacy, and whether it may be rounded."""


class Channel:
    """`ours` is this robot's recent curvatures by version. `leads` differs at the two ends.

    `write_all` and `read_all` do the arithmetic for all of a robot's channels at once.
    """

    def __init__(
        self, size: int, slot: int, first: int, ours: Mapping[int, Curvature], leads: bool
    ) -> None:
        self.slot, self.their_slot = slot, -1
        self.text = b""
        """Our last letter, whose number is `written`."""
        self.written = self._before_first = first
        self.acknowledged = 0
        self.theirs: Letter | None = None
        self.newest = 0
        """The highest number that has come from the peer."""
        self.unread = b""
        self.held: Curvature | None = None
        """Our newest curvature that the peer has."""
        self.curvature: Curvature | None = None
        """The peer's newest."""
        self.spring: Stiffness | None = None
        """From the curvatures that both ends have. On a one-way link, that is the heard end's."""
        self._size, self._ours, self._leads = size, ours, leads
        self._curvatures: dict[int, Curvature] = {}
        self._springs: dict[tuple[int, int], Stiffness] = {}
        self._versions = (0, 0)
        self._usable = 0
        self._told: dict[int, Array] = {}
        self._heard: dict[int, Array] = {}

    def learn(self, curvature: Curvature) -> None:
        if self.curvature is None or curvature.version > self.curvature.version:
            self.curvature = self._curvatures[curvature.version] = curvature
            if len(self._curvatures) > VERSIONS_KEPT:
                del self._curvatures[next(iter(self._curvatures))]

    def agree(self) -> Stiffness | None:
        """Bring `spring` up to date. That waits until it is needed, since most links close."""
        held, theirs = self.held, self.curvature
        versions = (held.version if held else 0, theirs.version if theirs else 0)
        if versions != self._versions:
            self._versions, self.spring = versions, self._spring(versions, held, theirs)
        return self.spring

    def shed(self) -> None:
        """Drop what only a working link needs."""
        self.spring, self._versions = None, (0, 0)
        self._springs.clear()
        self._told.clear()
        self._heard.clear()

    def _spring(
        self, versions: tuple[int, int], ours: Curvature | None, theirs: Curvature | None
    ) -> Stiffness | None:
        spring = self._springs.get(versions)
        if spring is None and (ours or theirs) and (bool(ours), bool(theirs)) == _given(versions):
            # In the same order at both ends, so that they round alike.
            ends = (ours, theirs) if self._leads else (theirs, ours)
            spring = self._springs[versions] = spring_between(*ends)
            if len(self._springs) > 3:
                del self._springs[next(iter(self._springs))]
        return spring

    def _seal(self, pair: Array, flags: int, more: tuple[int, ...], numbers: bytes) -> None:
        self.written = number = self.written + 1
        self._told[number] = pair
        self._told.pop(number - _WINDOW, None)
        ack = unsigned(number - self._usable) + 1 if self._usable else 0
        holds = self.curvature.version if self.curvature else 0
        self.text = varints(self.slot, number) + varints(flags, ack, holds, *more) + numbers

    def _write_plain(self, flags: int, x: Array, force: Array, legacy: int) -> None:
        parts = {flag: part for flag, part in ((_X, x), (_FORCE, force)) if np.count_nonzero(part)}
        numbers = b"".join(part.astype("<f8").tobytes() for part in parts.values())
        flags |= sum(parts) | _LEGACY * bool(legacy)
        self._seal(np.concatenate((x, force)), flags, (legacy,) * bool(legacy), numbers)

    def _open(self) -> _Change | None:
        """Read a plain letter, or as much of a lean one as needs no arithmetic."""
        data, self.unread, size = self.unread, b"", self._size
        (self.their_slot, number), at = read_varints(data, 0, 2)
        (flags, ack, holds), at = read_varints(data, at, 3)
        ack = number - signed(ack - 1) if ack else 0
        ack = self.acknowledged = ack if self._before_first < ack <= self.written else 0
        _drop_before(self._told, ack)
        if not (self.held and self.held.version == holds):
            self.held = self._ours.get(holds)
        # Acknowledging nothing asks for a plain letter, which needs nothing else to be read.
        self._usable = legacy = 0
        if flags & _LEAN:
            (back, used, power), at = read_varints(data, at, 3)
            base = self._heard.get(number - back)
            spring = self._spring((holds, used), self.held, self._curvatures.get(used))
            if base is None or spring is None:
                return None
            _drop_before(self._heard, number - back)
            counts = unpack_counts(data[at:], 2 * size)
            return self, flags, base, spring.whitening[1], counts, 2.0 ** min(signed(power), 400)
        if flags & _LEGACY:
            (legacy,), at = read_varints(data, at, 1)
        pair, first = np.zeros(2 * size), 0 if flags & _X else size
        last = 2 * size if flags & _FORCE else size
        pair[first:last] = np.frombuffer(data[at:], "<f8").reshape(last - first)
        if not finite(pair):
            raise ValueError("a letter holds a number that is not finite")
        _drop_before(self._heard, number - _WINDOW)
        self._accept(flags, pair, legacy)
        return None

    def _accept(self, flags: int, pair: Array, legacy: int) -> None:
        self._heard[self.newest], self._usable = pair, self.newest
        self.theirs = Letter(flags, pair[: self._size], pair[self._size :], legacy)


_Change = tuple[Channel, int, Array, Array, list[int], float]


def read_all(channels: Sequence[Channel]) -> int:
    """Turn each channel's `unread` into `theirs`, if it can. Returns how many were malformed."""
    changes, malformed = [], 0
    for channel in channels:
        try:
            if change := channel._open():
                changes.append(change)
        except (ValueError, IndexError):
            malformed += 1
    if changes:
        readers, flags, bases, maps, counts, steps = zip(*changes, strict=True)
        white = (np.array(counts, float).T * steps).T
        pairs = np.array(bases) + mapped(white[:, None], maps)[:, 0]
        good = finite(pairs)
        for channel, its_flags, pair in zip(readers, flags, pairs, strict=True):
            if good or finite(pair):
                channel._accept(its_flags, pair, 0)
            else:
                malformed += 1
    return malformed


def write_all(drafts: Sequence[Draft]) -> None:
    """Give each draft's channel a new `text`."""
    lean, maps = [], []
    rows: list[Array] = []
    for channel, flags, x, force, legacy, rounded in drafts:
        base, theirs = channel._told.get(channel.acknowledged), channel.theirs
        # The grid follows the gap to the peer's x, which only a letter that wants the link holds.
        theirs = theirs if rounded and theirs and theirs.flags & WANTS else None
        if theirs and base is not None and not legacy and (spring := channel.agree()):
            lean.append((channel, flags | _LEAN))
            rows += (x, force, base, theirs.x, theirs.force)
            maps.append(spring.whitening)
        else:
            channel._write_plain(flags, x, force, legacy)
    if not lean:
        return
    there, back = zip(*maps, strict=True)
    table = np.concatenate(rows).reshape(len(lean), 3, -1)
    table[:, 2, len(x) :] *= -1  # At rest, the peer's force is the opposite of ours.
    white = mapped(table[:, :1] - table[:, 1:], there)
    lengths = np.sqrt((white * white).sum(axis=2)).tolist()
    grid = _GRID / math.sqrt(2 * len(x))
    powers = [math.frexp(max(grid * gap, 2.0**-40 * change))[1] - 1 for change, gap in lengths]
    steps = np.array([2.0**power for power in powers])[:, None, None]
    counts = np.rint(white[:, :1] / steps)
    pairs = table[:, 1] + mapped(counts * steps, back)[:, 0]
    for (channel, flags), pair, power, row in zip(
        lean, pairs, powers, counts[:, 0].astype(np.int64).tolist(), strict=True
    ):
        more = (channel.written + 1 - channel.acknowledged, channel._versions[0], unsigned(power))
        channel._seal(pair, flags, more, pack_counts(row))


def _given(versions: tuple[int, int]) -> tuple[bool, bool]:
    return bool(versions[0]), bool(versions[1])


def _drop_before(pairs: dict[int, Array], number: int) -> None:
    while pairs and (oldest := next(iter(pairs))) < number:
        del pairs[oldest]
