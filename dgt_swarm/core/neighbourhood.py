"""A robot's side of the conversation: its links, its ledger, and the records that it passes on."""

from __future__ import annotations

from collections.abc import Mapping

from dgt_swarm.arrays import Array
from dgt_swarm.core.depth import Depth
from dgt_swarm.core.ledger import Ledger
from dgt_swarm.core.link import Link, Weights
from dgt_swarm.core.roster import Roster
from dgt_swarm.core.rule import View
from dgt_swarm.core.wire import HEARS, MOST_ENTRIES, Codec, Entry, Packet, Record, name_tag

_FAR_ENTRIES = 6
_LISTEN_TICKS = 10  # A new robot listens for this long before it takes itself to be alone.


class Neighbourhood:
    def __init__(self, own_id: int, size: int, forget_after: float) -> None:
        self.id = own_id
        self.tick = 0
        self.ledger = Ledger(size)
        self.roster = Roster(own_id, self.ledger, forget_after)
        self.depth = Depth(own_id)
        self.links: dict[int, Link] = {}

    def receive(self, packet: Packet) -> None:
        sender, sequence = packet.near[:2]
        for record in packet.far:
            if self.roster.hear(record, self.tick):
                self._take(record, packet.near if record.author == sender else None, packet.x)
        if sender in self.roster.members:
            link = self._link(sender)
            if link.packet is None or sequence > link.packet.near.sequence:
                link.take(packet, self.tick)
                if sequence > link.account.received_at and self.id in packet.near.peers:
                    self._take(packet.far[0], packet.near, packet.x)  # A relay got here first.

    def _take(self, record: Record, near: Record | None, x: Array) -> None:
        """Read what a member's newest record, and its `near` one if it came directly, tells us."""
        author, sequence = record[:2]
        link = self.links.get(author)
        if link is not None and near is None:
            link.lost = False
        source = near if near is not None and self.id in near.peers else record
        flags = 0
        if self.id in source.peers:
            k = source.peers.index(self.id)
            flags = source.flags[k]
            entry = Entry(self.id, source.acks[k], flags, source.totals[k])
            self.ledger.credit(author, sequence, entry, self.tick + 1)
        else:
            self.ledger.excuse(author, sequence)
        if near is not None:
            self._link(author).answer(flags, x, self.tick)
        elif flags & HEARS and record.x is not None:
            self._link(author).answer(flags, record.x, self.tick)

    def _link(self, member: int) -> Link:
        if member not in self.links:
            self.links[member] = Link(self.ledger.account(member))
        return self.links[member]

    def advance(self, now: float, period: float, given: Mapping[str, Weights] | None) -> View:
        """Begin a tick: close what has fallen silent, and say what is left."""
        self.tick = tick = self.tick + 1
        gap = max((link.hearing.gap for link in self.links.values() if link.hears), default=1.0)
        self.roster.expire(now, period * max(gap, 1.0))
        members = self.roster.members
        weights = None if given is None else self._by_id(given)
        headers, degree, round_trip = [], 0, 0
        for peer, link in list(self.links.items()):
            link.refresh(tick)
            if peer not in members:
                del self.links[peer]
            elif link.hears or link.engaged:
                degree += 1
                if link.hears and link.packet:
                    headers.append(link.packet.header)
                if link.engaged and link.account.acknowledged:
                    round_trip = max(round_trip, tick - link.account.acknowledged)
            elif link.idle(tick) and not (weights and peer in weights):
                del self.links[peer]
        self.depth.update(headers, len(members))
        links = list(self.links.values())
        in_touch = any(link.engaged for link in links) if weights is None else degree > 0
        hold = not in_touch and (tick <= _LISTEN_TICKS or self.ledger.in_use())
        return View(self.ledger.balance, links, weights, degree, self.depth.depth, round_trip, hold)

    def _by_id(self, given: Mapping[str, Weights]) -> dict[int, Weights]:
        weights = {}
        for name, weight in given.items():
            peer = self.roster.id_of(name_tag(name))
            if peer is not None:
                weights[peer] = weight
                self._link(peer)
        return weights

    def records(self, codec: Codec, x: Array) -> list[bytes]:
        """End a tick: this robot's near and far records, and the ones that it relays."""
        near, echoes = {}, []
        for peer, link in self.links.items():
            link.fresh = False
            if link.hears or link.engaged or link.account.sent_at == self.tick:
                near[peer] = link.account.entry(link.flags)
                if link.one_way_in:
                    echoes.append(near[peer])
        far = echoes + [
            account.entry() for peer, account in self.ledger.pending.items() if peer not in near
        ]
        far += self.ledger.farewells()
        if len(far) > _FAR_ENTRIES:
            first = self.tick // 8 * _FAR_ENTRIES % len(far)
            far = (far + far)[first : first + _FAR_ENTRIES]
        echo = x if any(entry.flags & HEARS for entry in far) else None
        return [
            codec.encode_record(self.id, self.tick, list(near.values())[:MOST_ENTRIES]),
            codec.encode_record(self.id, self.tick, far, echo),
            *self.roster.relay(),
        ]
