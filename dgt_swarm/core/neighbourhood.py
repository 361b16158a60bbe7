"""What a robot knows of the others: it reads their frames into its links and its roster."""

from __future__ import annotations

import math
import struct
from collections import OrderedDict
from collections.abc import Mapping

from dgt_swarm.core import roster
from dgt_swarm.core.choice import choose
from dgt_swarm.core.letters import FAREWELL, Channel, read_all
from dgt_swarm.core.link import Link, Weights
from dgt_swarm.core.method.stiffness import Curvature
from dgt_swarm.core.packing import LARGEST, read_varints, unpack_root
from dgt_swarm.core.post import Relay
from dgt_swarm.core.roster import Roster, least_patience
from dgt_swarm.core.rule import Rule, View
from dgt_swarm.core.wire import (
    FLOOD,
    NEAR,
    NONCE_BITS,
    ONE_RELAY,
    Packet,
    Parcel,
    Pulse,
    Standing,
    name_tag,
)

_SLOWEST_HEARTBEAT = 1.0  # Seconds.
_SLOWEST_PULSE = 4.0
_MUTE_AFTER = 10  # Rounds.
_ALERT_FOR = 50  # Where one link breaks, others will, and their letters need relays.


class Neighbourhood:
    def __init__(
        self, own_id: int, size: int, rule: Rule, period: float, forget_after: float, most: float
    ) -> None:
        self.id, self.period = own_id, period
        self.now = 0.0
        self.round = 0
        self.roster = Roster(own_id)
        self.relay = Relay()
        self.links: dict[int, Link] = {}
        self.busy: dict[int, Link] = {}
        """The links that need a look each round."""
        self.engaged: dict[int, Link] = {}
        self.curvatures: dict[int, Curvature] = {}
        """Our own recent ones, by version."""
        self.muted: set[str] = set()
        """Robots in range that the host need not listen to."""
        self.woken = False
        """Whether something has happened that a resting robot must answer at once."""
        self.changes = 0
        """Counts the accounts that have been dropped or resumed."""
        self.spare = 2
        self.malformed = 0
        self._size, self._rule, self._most = size, rule, most
        self._forget_after, self._gap = forget_after, period
        self._unread: dict[int, Link] = {}
        self._by_tag: dict[int, Link] = {}
        self._former: OrderedDict[int, None] = OrderedDict()
        self._slots = self._quiet_since = self._roster_changes = self._alert_until = 0
        self._sweep_at = 0.0
        self._given: Mapping[str, Weights] | None = None
        self._weights: dict[int, Weights] | None = None
        self._known = (0, 0)
        self._pace()

    def receive(self, packet: Packet) -> None:
        sender = packet.sender
        if sender == self.id:
            return
        link = self.links.get(sender) or self._meet(sender)
        returning = self.now > link.hearing.until
        if link.hear(packet, self.now, self.period, self.heartbeat):
            self._sign(link, packet.sequence, packet.standing)
            if returning:
                self.woken = True
                self.relay.carry()
        try:
            for piece in packet.curvature:
                if text := link.pieces.add(piece):
                    link.channel.learn(self._read_curvature(text))
            if text := packet.letters.get(link.channel.their_slot):
                self._keep(link, text, NEAR, True)
            for parcel in packet.parcels.get(self.id, ()):
                self._unwrap(parcel, sender)
        except (struct.error, ValueError, IndexError):
            self.malformed += 1
        for parcel in packet.onward:
            useful = parcel.reach == FLOOD or self._is_near(parcel.addressee)
            if useful and self.id != parcel.author and self.id != parcel.addressee:
                self.relay.offer(parcel)
                if parcel.author == sender and link.engaged:
                    self.roster.announce(sender)  # So the addressee learns of this way round.
        if link.engaged:
            # Pulses go only the way that frames do, so they show who can reach us, and how.
            hear, engaged, now = self.roster.hear, self.engaged, self.now
            for pulse in packet.pulses:
                if hear(pulse, sender, engaged, now):
                    self._welcome(pulse)

    def _is_near(self, peer: int) -> bool:
        link = self.links.get(peer)
        return link is not None and (link.hears or link.engaged or link.name in self.muted)

    def _unwrap(self, parcel: Parcel, sender: int) -> None:
        if (author := parcel.author) != self.id:
            link = self.links.get(author) or self._meet(author)
            self._sign(link, parcel.stamp, parcel.standing)
            direct = author == sender
            # A flooded parcel comes many times, and answering each copy would start a new flood.
            if (text := link.pieces.add(parcel.piece)) and (direct or parcel.stamp > link.stamp):
                link.stamp = max(link.stamp, parcel.stamp)
                self._keep(link, text, parcel.reach or (NEAR if direct else ONE_RELAY), direct)

    def _keep(self, link: Link, text: bytes, reach: int, direct: bool) -> None:
        if link.keep(text, reach, direct):
            self._unread[link.peer] = self.busy[link.peer] = link
            self.woken |= link.urgent
        elif not direct:
            return
        link.answers.beat(self.now, self.period, 0.0 if link.standing.eager else self.heartbeat)

    def _read(self) -> None:
        links, self._unread = list(self._unread.values()), {}
        self.malformed += read_all([link.channel for link in links])
        for link in links:
            flags = link.flags
            link.take()
            if (flags ^ link.flags) & FAREWELL and not link.blank:
                self.changes += 1
            if link.replaced and link.channel.acknowledged >= link.replaced:
                link.replaced = 0  # It is a namesake, and not a past life.
                self._resume(link)

    def _read_curvature(self, text: bytes) -> Curvature:
        (version,), at = read_varints(text, 0, 1)
        (share,) = struct.unpack_from("<d", text, at)
        if not (version and (1 / LARGEST if self._rule.lean else 0) <= share < LARGEST):
            raise ValueError
        root = unpack_root(text[at + 8 :], self._rule.root_shape(self._size))
        return Curvature(version, share, root)

    def _sign(self, link: Link, sequence: int, standing: Standing) -> None:
        """Note a sign of life from the peer itself."""
        self.busy[link.peer] = link
        if sequence > link.sequence:
            self.woken |= link.engaged and standing.eager
            link.sequence, link.standing, link.alive_at = sequence, standing, self.now
            if link.forgotten and not link.replaced:
                self._resume(link)

    def _welcome(self, pulse: Pulse) -> None:
        """A new member may be one that has returned, or restarted."""
        self.woken = True
        if link := self.links.get(pulse.member):
            if link.forgotten and not link.replaced and pulse.sequence > link.sequence:
                link.alive_at = self.now
                self._resume(link)
        elif pulse.member >> NONCE_BITS in self._by_tag:
            self._meet(pulse.member)

    def _meet(self, peer: int) -> Link:
        """A new link. If a namesake had one, the peer has restarted, and takes its account."""
        self._slots += 1
        channel = Channel(self._size, self._slots, self.round, self.curvatures, self.id < peer)
        link = Link(peer, channel, self._size, 1.5 * self.period, self.now)
        link.noticed = self.round
        old = self._by_tag.get(peer >> NONCE_BITS)
        if old:
            self.muted.discard(old.name)
        if old and old.counted:
            self._rule.inherit(old, link)
            link.legacy = old.standing.accounts or old.legacy
            self._forget(old)
            old.replaced = old.channel.written + 1
        self.links[peer] = self.busy[peer] = self._by_tag[peer >> NONCE_BITS] = link
        self.woken = True
        return link

    def _forget(self, link: Link) -> None:
        link.forgotten, self.woken = True, True
        link.channel.shed()
        self.busy[link.peer], self._former[link.peer] = link, None
        self.changes += not link.blank

    def _resume(self, link: Link) -> None:
        link.forgotten, self.woken = False, True
        self._by_tag[link.peer >> NONCE_BITS], self._known = link, (-1, -1)
        link.restate()  # The peer may have discarded its side meanwhile.
        self.busy[link.peer] = link
        self._former.pop(link.peer, None)
        self.changes += not link.blank

    def watch(self, now: float) -> None:
        """Let time pass, whether or not a round follows."""
        self.now = now
        if now >= self._sweep_at:
            self._sweep_at = now + self.heartbeat
            self._sweep()

    def _pace(self) -> None:
        least = least_patience(len(self.roster.members)) * self._gap
        self.patience = max(self._forget_after, least)
        self.heartbeat = max(self.period, min(_SLOWEST_HEARTBEAT, self.patience / 20))
        self.pulse_period = min(_SLOWEST_PULSE, self.patience / 16)
        """How often each member's pulse is passed on, if the frames have room."""
        self.grace = max(least, 4 * self.pulse_period)
        """How long a running member's pulse may take."""

    def _sweep(self) -> None:
        gaps = (link.hearing.gap for link in self.busy.values() if link.hears)
        self._gap = max([self.period, *gaps])
        self._pace()
        self.relay.allow_for([link.loss for link in self.busy.values() if link.hears])
        self.roster.expire(self.now, self.patience, self.grace)
        self.woken |= self.roster.changes != self._roster_changes
        members, deadline = self.roster.members, self.now - self.patience
        for peer, link in list(self.links.items()):
            if member := members.get(peer):
                if link.forgotten and not link.replaced and member.advanced > link.alive_at:
                    self._resume(link)
                link.alive_at = max(link.alive_at, member.advanced)
            if link.alive_at < deadline and not link.forgotten:
                self._forget(link)
            elif link.forgotten and link.blank and link.alive_at < deadline and not link.wanted:
                self._discard(peer)
            self.woken |= link.engaged and link.answered and self.now > link.answers.until
            if link.name in self.muted and not link.replaced and self.is_stranger(link):
                self.muted.discard(link.name)
        for peer in list(self._former)[: -roster.MOST_FORMER]:
            self._discard(peer)

    def _discard(self, peer: int) -> None:
        link = self.links.pop(peer)
        self.busy.pop(peer, None)
        self._former.pop(peer, None)
        self.muted.discard(link.name)
        if self._by_tag.get(peer >> NONCE_BITS) is link:
            del self._by_tag[peer >> NONCE_BITS]

    def is_stranger(self, link: Link) -> bool:
        """Whether no working link brings news of the peer."""
        member = self.roster.members.get(link.peer)
        since = max(self.now - self.grace, link.engaged_at + 2 * self.period)
        return member is None or member.advanced < since or not self.engaged

    def bypassed(self, link: Link) -> bool:
        """Whether the link is silent, and other links have since brought news of the peer."""
        member = None if link.answered else self.roster.members.get(link.peer)
        return member is not None and member.advanced > link.answers.until and link.confirmed

    def depth(self) -> int:
        return self.roster.depth(self.now - self.grace)

    def advance(self, given: Mapping[str, Weights] | None) -> View:
        """Begin a round: choose the links, and say what there is to work with."""
        self.round += 1
        self._read()
        now, self.woken = self.now, False
        if given is not self._given or self._known != (self._slots, self.roster.changes):
            self._weights = None if given is None else self._by_id(given)
            self._given, self._known = given, (self._slots, self.roster.changes)
        weights = self._weights
        for peer in weights.keys() - self.busy.keys() if weights else ():
            if peer in self.links:
                self.busy[peer] = self.links[peer]
        if self.roster.changes != self._roster_changes:
            self._roster_changes, self._quiet_since = self.roster.changes, self.round
        links = list(self.busy.values())
        for link in links:
            link.hears, link.answered = now <= link.hearing.until, now <= link.answers.until
            if weights is not None:
                # A manager knows of a lost link before silence can show it.
                given_here = weights.get(link.peer)
                link.hears &= bool(given_here and given_here.w_ij)
                link.answered &= bool(given_here)
        most = self._most if self._rule.lean else math.inf
        self.spare = choose(links, self.id, most, self.round, self._quiet_since, self.is_stranger)
        engaged, degree, members = {}, 0, self.roster.members
        may_mute = weights is None and self.round >= self._alert_until
        for link in links:
            member = members.get(link.peer)
            link.review(now, member.advanced if member else -math.inf)
            degree += link.hears or (link.engaged and link.answered)
            if link.engaged:
                engaged[link.peer], link.engaged_at = link, now
                if link.ever_heard and not link.hears:
                    self._alert_until = self.round + _ALERT_FOR
                if link.peer not in self.engaged and link.hears:
                    pulse = Pulse(link.peer, link.sequence, 0, link.standing.marks)
                    self.roster.hear(pulse, link.peer, engaged, now)
            elif may_mute and link.hears and not link.wanted and self._needless(link):
                self.muted.add(link.name)
        if self.muted and (self.round < self._alert_until or self.engaged.keys() - engaged.keys()):
            self.muted = set()
        self.engaged = engaged
        return View(self.round, links, weights, degree, self.depth)

    def _needless(self, link: Link) -> bool:
        full = self.spare < 2 or link.standing.spare < 2
        waited = self.round - link.noticed > _MUTE_AFTER
        known = bool(link.name) and link.counted and not self.is_stranger(link)
        return full and waited and link.settled and known

    def _by_id(self, given: Mapping[str, Weights]) -> dict[int, Weights]:
        weights = {}
        for name, weight in given.items():
            link = self._by_tag.get(tag := name_tag(name))
            if link is None and (peer := self.roster.id_of(tag)) not in (None, self.id):
                link = self.links.get(peer) or self._meet(peer)
            if link:
                weights[link.peer] = weight
        return weights

    def complete(self, since: float) -> bool:
        """Whether every member has been heard of since then, and no older account is in doubt."""
        members, count = self.roster.members, self.roster.count
        for peer, link in self.engaged.items():
            if peer not in members or link.standing.members > count:
                return False
        return self.roster.heard_since(since) and not self.in_doubt(since)

    def in_doubt(self, since: float) -> bool:
        """Whether a closed link's force may lack its opposite, among the members."""
        for link in self.links.values():
            if link.counted and not (link.engaged or link.blank):
                owed = link.engaged_at <= since and not link.settled
                if owed or link.peer not in self.roster.members:
                    return True
        return False
