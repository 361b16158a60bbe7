"""What a robot has to send: its letters, its curvature, and other robots' parcels and pulses."""

from __future__ import annotations

import struct

from dgt_swarm.arrays import Array
from dgt_swarm.core import wire
from dgt_swarm.core.letters import HEARS, VERSIONS_KEPT, Draft, write_all
from dgt_swarm.core.link import Manner
from dgt_swarm.core.neighbourhood import Neighbourhood
from dgt_swarm.core.outbox import Outbox
from dgt_swarm.core.packing import pack_root, varints
from dgt_swarm.core.post import Backoff
from dgt_swarm.core.rule import Rule
from dgt_swarm.core.wire import Parcel, Standing

_NAME_EVERY = 32  # Rounds, for a listener that we do not hear.


class Dispatch:
    def __init__(self, name: str, others: Neighbourhood, rule: Rule, outbox: Outbox) -> None:
        self._name, self._others, self._rule, self._outbox = name, others, rule, outbox
        self._standing = Standing()
        self._pieces: list[bytes] = []
        self._lacking: set[int] = set()
        self._retry = Backoff()
        self._last = 0.0

    def round(self, x: Array, standing: Standing, place: tuple[float, float, float]) -> None:
        """End a round."""
        others, self._standing = self._others, standing
        items = self._curvature() + self._letters(x) + self._parcels()
        items += others.relay.repeats(others.round) + self._pulses()
        strangers = any(link.hears and not link.flags for link in others.busy.values())
        named = strangers or not others.engaged or others.round % _NAME_EVERY == 0
        self._outbox.put(self._name * (named or not standing.eager), standing, place, items)

    def forward(self, place: tuple[float, float, float]) -> None:
        """Between a resting robot's rounds, only pass on what others have sent."""
        self._outbox.put("", self._standing, place, self._parcels())

    def _letters(self, x: Array) -> list[bytes]:
        others, rule, frame = self._others, self._rule, self._outbox.frame
        items, bulk = [], wire.piece_room(frame)
        drafts: list[Draft] = []
        manner = Manner(rule.begun, rule.lean, rule.rounded, bulk)
        posts = [(link, link.post(x, manner, drafts)) for link in others.busy.values()]
        write_all(drafts)
        for link, reach in posts:
            if reach is None:
                if link.idle:
                    others.busy.pop(link.peer).channel.shed()
                continue
            text = link.channel.text
            if not reach and link.channel.acknowledged and len(text) <= bulk:
                items.append(wire.item(wire.LETTER, text))
                continue
            address = (others.id, link.peer, reach, self._outbox.sequence + 1, self._standing)
            for parcel in (Parcel(*address, part) for part in wire.cut(text, frame)):
                if reach == wire.FLOOD and others.relay.copies > 1:
                    others.relay.offer(parcel)
                else:
                    items.append(wire.parcel_item(parcel))
        return items

    def _curvature(self) -> list[bytes]:
        """Each version goes out once, and again while a robot that can hear it lacks it."""
        others, curvature = self._others, self._rule.curvature
        if new := curvature.version not in others.curvatures:
            others.curvatures[curvature.version] = curvature
            if len(others.curvatures) > VERSIONS_KEPT:
                del others.curvatures[next(iter(others.curvatures))]
            text = varints(curvature.version) + struct.pack("<d", curvature.share)
            pieces = wire.cut(text + pack_root(curvature.root), self._outbox.frame)
            self._pieces = [wire.item(wire.CURVATURE, wire.piece_bytes(part)) for part in pieces]
        lacking = {
            link.peer
            for link in others.busy.values()
            if link.wanted
            and link.channel.held is not curvature
            and (link.flags & HEARS or not link.flags)
        }
        # Those who were there when it last went out may only need time to answer.
        joined = not lacking <= self._lacking and self._retry.wait > 3
        self._lacking = lacking
        due = self._retry.due(new or joined, 8 + 2 * len(self._pieces))
        return self._pieces if new or (due and lacking) else []

    def _parcels(self) -> list[bytes]:
        return self._others.relay.take(2 * self._outbox.frame, self._others.round)

    def _pulses(self) -> list[bytes]:
        others = self._others
        elapsed, self._last = others.now - self._last, others.now
        count = self._standing.members
        # A still group waits to hear from every member before it says converged.
        hurry = 0 < self._standing.calm < wire.SETTLED and self._standing.eager
        hurry = hurry or any(
            link.standing.members < count and link.answered and link.flags & HEARS
            for link in others.engaged.values()
        )
        ticks = 1.0 if self._standing.eager else elapsed / others.period
        pulses = others.roster.pulses(
            elapsed / others.pulse_period, ticks, hurry, others.now - others.grace
        )
        return list(wire.pulse_items(pulses, self._outbox.frame))
