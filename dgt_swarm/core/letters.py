"""The letters of one link. Each holds an x and a force, and replaces all earlier ones.

A lean letter is the change from a letter that the peer has acknowledged, so any may be lost. The
change is whitened by the link's spring and rounded to a grid that shrinks with the link's
disagreement, so rounding leaves no error floor.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from dgt_swarm.arrays import Array
from dgt_swarm.core import packing
from dgt_swarm.core.stiffness import Curvature, Stiffness, spring_between

# What a letter says of its author.
HEARS = 1  # It hears the addressee directly.
WANTS = 2  # It would work on this link.
OPEN = 4  # Its force follows the update.
BEGUN = 8  # Its x is a group's estimate.
WAITS = 16  # It needs this letter acknowledged.
_LEAN = 32
NEEDS = 64  # It has no other way to the addressee.
BLANK = 128  # It has no account yet, and will take the opposite of the addressee's force.
FAREWELL = 256  # It has forgotten the addressee, and no longer counts the account.
_LEGACY, _X, _FORCE = 512, 1024, 2048

VERSIONS_KEPT = 8
_WINDOW = 128  # How many letters back a change may refer to.
_GRID = 0.5  # The coarsest step, as a part of the disagreement.


class Letter(NamedTuple):
    flags: int
    x: Array
    force: Array
    legacy: int
    """How many accounts the addressee held before it restarted."""


class Channel:
    """`ours` is this robot's recent curvatures by version. `leads` differs at the two ends."""

    def __init__(
        self, size: int, slot: int, first: int, ours: Mapping[int, Curvature], leads: bool
    ) -> None:
        self.slot = slot
        self.their_slot = -1
        self.written = self._before_first = first
        """The number of our last letter."""
        self.acknowledged = 0
        self.theirs: Letter | None = None
        self.held: Curvature | None = None
        """Our newest curvature that the peer has."""
        self.curvature: Curvature | None = None
        """The peer's newest."""
        self._size, self._ours, self._leads = size, ours, leads
        self._curvatures: dict[int, Curvature] = {}
        self._springs: dict[tuple[int, int], Stiffness] = {}
        self._newest = self._usable = 0
        self._told: dict[int, Array] = {}
        self._heard: dict[int, Array] = {}

    @property
    def spring(self) -> Stiffness | None:
        """From the curvatures that both ends have. On a one-way link, that is the heard end's."""
        return self._spring(self.held, self.curvature)

    def learn(self, curvature: Curvature) -> None:
        if self.curvature is None or curvature.version > self.curvature.version:
            self.curvature = self._curvatures[curvature.version] = curvature
            if len(self._curvatures) > VERSIONS_KEPT:
                del self._curvatures[next(iter(self._curvatures))]

    def write(self, flags: int, x: Array, force: Array, legacy: int, lean: bool) -> bytes:
        self.written = number = self.written + 1
        pair, base = np.concatenate((x, force)), self._told.get(self.acknowledged)
        spring = self.spring if lean and not legacy else None
        if spring and self.theirs and base is not None and number - self.acknowledged < _WINDOW:
            gap = np.concatenate((x - self.theirs.x, force + self.theirs.force))
            change, gap = spring.whiten(np.array((pair - base, gap)))
            largest = float(abs(change).max())
            step = max(_GRID * math.sqrt(gap.dot(gap) / len(gap)), 2.0**-40 * largest, 1e-200)
            power = math.frexp(step)[1] - 1 if largest else 0
            counts = np.rint(change * 2.0**-power)
            pair = base + spring.unwhiten(counts * 2.0**power)
            flags |= _LEAN
            used = self.held.version if self.held else 0
            more = [number - self.acknowledged, used, packing.unsigned(power)]
            numbers = packing.pack_counts(counts, round(largest * 2.0**-power))
        else:
            parts = {flag: part for flag, part in ((_X, x), (_FORCE, force)) if part.any()}
            flags |= sum(parts) | _LEGACY * bool(legacy)
            more = [legacy] * bool(legacy)
            numbers = b"".join(part.astype("<f8").tobytes() for part in parts.values())
        self._told[number] = pair
        self._told.pop(number - _WINDOW, None)
        ack = packing.unsigned(number - self._usable) + 1 if self._usable else 0
        holds = self.curvature.version if self.curvature else 0
        return packing.varints(self.slot, number, flags, ack, holds, *more) + numbers

    def read(self, data: bytes) -> tuple[int, bool]:
        """Take a letter. Returns its flags, and whether it is the new `theirs`.

        Raises ValueError or IndexError, with nothing changed, if it is malformed.
        """
        (slot, number, flags, ack, holds), at = packing.read_varints(data, 0, 5)
        if number <= self._newest:
            return flags if number == self._newest else 0, False
        held = self.held if self.held and self.held.version == holds else self._ours.get(holds)
        size, legacy, oldest = self._size, 0, number - _WINDOW
        pair: Array | None = None
        if flags & _LEAN:
            (back, used, power), at = packing.read_varints(data, at, 3)
            counts, oldest = packing.unpack_counts(data[at:], 2 * size), number - back
            base, theirs = self._heard.get(oldest), self._curvatures.get(used)
            known = bool(held) == bool(holds) and bool(theirs) == bool(used)
            if known and base is not None and (spring := self._spring(held, theirs)):
                pair = base + spring.unwhiten(counts * 2.0 ** min(packing.signed(power), 400))
        else:
            if flags & _LEGACY:
                (legacy,), at = packing.read_varints(data, at, 1)
            sent = [bool(flags & _X), bool(flags & _FORCE)]
            pair = np.zeros(2 * size)
            pair.reshape(2, size)[sent] = np.frombuffer(data[at:], "<f8").reshape(sum(sent), size)
        if pair is not None and not packing.finite(pair):
            raise ValueError("a letter holds a number that is not finite")

        ack = number - packing.signed(ack - 1) if ack else 0
        self.acknowledged = ack if self._before_first < ack <= self.written else 0
        self.their_slot, self._newest, self.held = slot, number, held
        _drop_before(self._told, self.acknowledged)
        # Acknowledging nothing asks for a plain letter, which needs nothing to be read.
        self._usable = 0 if pair is None else number
        if pair is not None:
            _drop_before(self._heard, oldest)
            self._heard[number] = pair
            self.theirs = Letter(flags, pair[:size], pair[size:], legacy)
        return flags | WAITS * (pair is None), pair is not None

    def shed(self) -> None:
        """Drop what only a working link needs."""
        self._springs.clear()
        self._told.clear()
        self._heard.clear()

    def _spring(self, ours: Curvature | None, theirs: Curvature | None) -> Stiffness | None:
        key = (ours.version if ours else 0, theirs.version if theirs else 0)
        spring = self._springs.get(key)
        if spring is None and (ours or theirs):
            # In the same order at both ends, so that they round alike.
            ends = [end for end in ((ours, theirs) if self._leads else (theirs, ours)) if end]
            spring = self._springs[key] = spring_between(ends)
            if len(self._springs) > 3:
                del self._springs[next(iter(self._springs))]
        return spring


def _drop_before(pairs: dict[int, Array], number: int) -> None:
    while pairs and (oldest := next(iter(pairs))) < number:
        del pairs[oldest]
