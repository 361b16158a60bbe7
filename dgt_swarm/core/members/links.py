"""All of a robot's links: making, choosing, forgetting and resuming them."""

from __future__ import annotations

import math
from collections import OrderedDict
from collections.abc import Iterable

from dgt_swarm.core.ids import tag_of
from dgt_swarm.core.mail.mailbox import Contact, Priority
from dgt_swarm.core.mail.office import Office
from dgt_swarm.core.members import roster
from dgt_swarm.core.members.choice import choose, surplus
from dgt_swarm.core.members.link import Link, LinkState, Parting, Wish, state_of
from dgt_swarm.core.members.roster import Roster

MOST_STRANGERS = 500
_REVIEW_EVERY = 4  # Ticks, when nothing has happened.
_WELL_LINKED = 3
_ONE_WAY_TRIES = 100
_INTRODUCTION = 3  # Rounds, as are the next two.
_MUTE_AFTER = 10
_ALERT_FOR = 50  # Where one link breaks, others will, and their messages need relays.


class Links:
    def __init__(self, office: Office, members: Roster) -> None:
        self.all: dict[int, Link] = {}
        self.working: dict[int, Link] = {}
        self.by_tag: dict[int, Link] = {}
        """The link to each name's newest life."""
        self.active: dict[int, Link] = {}
        """Those that are in range, or that either end wants."""
        self.muted: set[str] = set()
        """Robots in range that the host need not listen to."""
        self.round = 0
        self.spare = 2
        self.grace = 0.0
        """How long a running member's heartbeat may take."""
        self._office, self._roster, self._topic = office, members, office.new_topic()
        self._forgotten: OrderedDict[int, Link] = OrderedDict()
        self._namesakes: dict[int, Link] = {}
        self._partings: dict[int, Parting] = {}
        self._watchers: list[dict[int, Link]] = []
        self._review_at = self._most = 0.0
        self._quiet_since = self._roster_changes = self._alert_until = self._met_at = 0

    def watch(self) -> dict[int, Link]:
        """Each link is put in the result when its state changes. Clear it at will."""
        self._watchers.append(dict(self.all))
        return self._watchers[-1]

    @property
    def introducing(self) -> bool:
        """Whether a robot has just come into range, and may not know our name."""
        return self.round < self._met_at + _INTRODUCTION

    @property
    def detour(self) -> float:
        """The further seconds that it may take to make a one-way link again, by floods."""
        return _ONE_WAY_TRIES * self._office.relay.copies * self._office.period

    def link(self, contact: Contact) -> Link:
        link = self.all.get(contact.peer)
        if link is None:
            link = self.all[contact.peer] = Link(self._topic.box(contact), self._office.now)
            link.noticed = self.round
            old = self.by_tag.get(tag_of(link.peer))
            if old is None or old.state is LinkState.GONE:
                self.by_tag[tag_of(link.peer)] = link
            else:
                self.muted.discard(old.contact.name)
                # It has restarted, or this is an echo of a past life. Only the living answer.
                self._namesakes[link.peer] = link
                link.repeat(Priority.URGENT)
        return link

    def _succeed(self, new: Link) -> None:
        """Hand a link on to the peer's new life. If the old one runs too, it will answer."""
        del self._namesakes[new.peer]
        old = self.by_tag.get(tag_of(new.peer), new)
        self.by_tag[tag_of(new.peer)] = new
        if old is not new and old.state is not LinkState.GONE:
            new.predecessor = old.peer
            if old.state is LinkState.WORKING:
                new.theirs = new.theirs if new.box.number else Wish.WANT
                new.say(Wish.WANT)
            self._settle(new, tell=True)
            # The new life may not reach all those that the old one did.
            for peer, member in self._roster.members.items():
                if member.via == old.peer:
                    self._partings[peer] = Parting(self.round, member.sequence, old.status)
            if old.contact.slot:
                self._forget(old)

    def advance(self, most: float, may_mute: bool) -> None:
        """Begin a round: read what has come, and choose the links."""
        self.round += 1
        if most < self._most:  # A manager has gone, and its layout with it.
            for link in surplus(self.working.values(), self._office.id, int(most)):
                link.say(Wish.NONE)
                self._settle(link)
        self._most, changed = most, self._office.changed
        if changed or self._topic.unread:
            self._review_at = 0.0
            for contact in changed.values():
                link = self.active[contact.peer] = self.link(contact)
                if contact.hears:
                    self._met_at = self.round
                    if link.wish >= Wish.WANT and link.state is LinkState.IDLE:
                        # The peer takes an offer only from a robot that says it hears it.
                        link.repeat(Priority.TENTATIVE if link.box.tentative else Priority.URGENT)
            changed.clear()
            for box in self._topic.collect():
                link = self.active[box.contact.peer] = self.link(box.contact)
                if len(box.text) == 1 and box.text[0] <= Wish.NEED:
                    link.theirs = Wish(box.text[0])
                    self._settle(link)
        for link in list(self._namesakes.values()):
            # Relays may carry a dead robot's mail for long, so that alone proves no life.
            if link.box.acknowledged or (link.box.number and link.contact.hears):
                self._succeed(link)
        if self._roster.changes != self._roster_changes:
            self._roster_changes, self._quiet_since = self._roster.changes, self.round
        if self._office.clock >= self._review_at:
            self._review(most, may_mute)
            self._review_at = self._office.clock + _REVIEW_EVERY

    def _review(self, most: float, may_mute: bool) -> None:
        heard = len([link for link in self.working.values() if link.contact.hears])
        candidates, links = [], list(self.active.values())
        for link in links:
            if link.state is LinkState.WORKING:
                self._keep(link, heard)
            if link.wish is Wish.FORGOTTEN:
                if link.answered:
                    self._resume(link)
            elif link.state is LinkState.IDLE and self._within_reach(link):
                candidates.append(link)
            elif link.state is not LinkState.WORKING:
                link.say(Wish.NONE)
                link.noticed = self.round
                self._settle(link)
            if link.wish <= Wish.NONE and not (link.contact.hears or link.offered):
                del self.active[link.peer]
        room = most - len(self.working)
        choose(candidates, self._office.id, room, self.round, self._quiet_since, self.is_stranger)
        for link in candidates:
            self._settle(link)
        self.spare = int(max(0, min(2, most - len(self.working))))
        if self.round < self._alert_until:
            self.muted = set()
        elif may_mute:
            self.muted.update(link.contact.name for link in candidates if self._needless(link))

    def _within_reach(self, link: Link) -> bool:
        """An offer to a stranger stands through a silence, since its answer may be slow to come."""
        if link.peer in self._namesakes:
            return False
        pending = link.wish >= Wish.WANT and not (link.answered or link.box.tentative)
        return link.contact.hears or link.offered or (pending and self.is_stranger(link))

    def _keep(self, link: Link, heard: int) -> None:
        """Go on wanting a working link unless it is silent and there is another way to the peer.

        Closing the only way would split the group. Heartbeats are slow to show another in a
        crowd, so a robot that hears a few other links takes it on trust.
        """
        contact = link.contact
        if not link.box.number and link.answered:
            link.theirs = Wish.NONE  # A restarted peer has not taken the link back.
        elif contact.hears:
            link.say(Wish.WANT)
        else:
            member = self._roster.members.get(link.peer)
            bypassed = member is not None and member.advanced > contact.hearing.until
            link.say(Wish.SPARE if bypassed or heard >= _WELL_LINKED else Wish.WANT)
            if contact.hearing.sequence:
                self._alert_until = self.round + _ALERT_FOR
        link.worked_at = self._office.now
        self._settle(link)

    def _settle(self, link: Link, tell: bool = False) -> None:
        state = state_of(link.wish, link.theirs)
        if state is link.state and not tell:
            return
        link.state = state
        self._office.set_close(link.contact, state is LinkState.WORKING)
        if state is LinkState.WORKING:
            self.working[link.peer] = self.active[link.peer] = link
            if link.contact.hears:
                beat = (link.peer, link.contact.hearing.sequence, 0, link.status.edition << 1)
                self._roster.hear([beat], link.peer, self.working, self._office.now)
        elif self.working.pop(link.peer, None):
            self.muted = set()
            self._partings[link.peer] = Parting(self.round, link.contact.stamp, link.status)
        for watcher in self._watchers:
            watcher[link.peer] = link

    def partings(self) -> Iterable[Parting]:
        """Those since which no working link has brought news of the peer."""
        members = self._roster.members
        self._partings = {
            peer: parting
            for peer, parting in self._partings.items()
            if peer in members
            and members[peer].sequence <= parting.stamp
            and peer not in self.working
        }
        return self._partings.values()

    def is_stranger(self, link: Link) -> bool:
        """Whether no working link brings news of the peer."""
        member = self._roster.members.get(link.peer)
        since = max(self._office.now - self.grace, link.worked_at + 2 * self._office.period)
        return member is None or member.advanced < since or not self.working

    def _needless(self, link: Link) -> bool:
        wanted = max(link.wish, link.theirs) > Wish.NONE
        if wanted or self.round - link.noticed <= _MUTE_AFTER:
            return False
        full = self.spare < 2 or link.status.spare < 2
        served = link.status.degree > 1 and not self.is_stranger(link)
        return full and served and bool(link.contact.name)

    def sweep(self, patience: float) -> None:
        """Forget the peers that show no life, and resume those that have answered since."""
        now, members = self._office.now, self._roster.members
        for new in self._namesakes.values():
            # A peer that is back gets more time to claim its link, but it may have come back deaf.
            if old := self.by_tag.get(tag_of(new.peer)):
                old.alive_at = max(old.alive_at, min(new.alive_at, new.made_at + 2 * patience))
        for link in list(self.all.values()):
            alive_at = max(link.alive_at, link.contact.alive_at)
            if member := members.get(link.peer):
                alive_at = max(alive_at, member.advanced)
            if link.wish is not Wish.FORGOTTEN:
                newest = self.by_tag.get(tag_of(link.peer), link)
                outlived = newest is not link and link.peer not in self._namesakes
                one_way = link.state is LinkState.WORKING and not link.contact.mutual
                longest = max(patience, self.grace + self.detour) if one_way else patience
                if alive_at < now - (self.grace if outlived else longest):
                    # One that we never wrote to holds nothing of ours.
                    (self._forget if link.contact.slot else self._discard)(link)
            elif link.answered:
                self._resume(link)
            elif alive_at > link.alive_at:
                link.contact.route.hurry()
            link.alive_at = alive_at
            if link.contact.name in self.muted and self.is_stranger(link):
                self.muted.discard(link.contact.name)
        while len(self._forgotten) > roster.MOST_FORMER:
            self._discard(next(iter(self._forgotten.values())))
        self._limit_strangers()

    def _limit_strangers(self) -> None:
        """Anyone can send under any number of ids. Those silent longest make way for the next."""
        office, members = self._office, self._roster.members
        office.most_contacts = len(members) + len(self._forgotten) + 2 * MOST_STRANGERS
        if len(self.all) > MOST_STRANGERS:
            known = members.keys() | self._forgotten.keys() | self.working.keys()
            strangers = [link for peer, link in self.all.items() if peer not in known]
            for link in sorted(strangers, key=lambda link: link.alive_at)[:-MOST_STRANGERS]:
                # One that has worked with us may hold an account, which forgetting sets aside.
                (self._forget if link.worked_at > -math.inf else self._discard)(link)

    def _forget(self, link: Link) -> None:
        self._office.woken = True
        link.say(Wish.FORGOTTEN)
        self._namesakes.pop(link.peer, None)
        self._forgotten[link.peer] = link
        self._settle(link)

    def _resume(self, link: Link) -> None:
        """The peer has read that we forgot it, so it runs, and mail goes both ways."""
        del self._forgotten[link.peer]
        link.say(Wish.NONE)
        self.by_tag[tag_of(link.peer)] = self.active[link.peer] = link
        self._settle(link)
        self._office.woken = True

    def _discard(self, link: Link) -> None:
        link.state = LinkState.DISCARDED
        for watcher in self._watchers:
            watcher[link.peer] = link
        self._partings.pop(link.peer, None)
        for table in (self.all, self.working, self.active, self._forgotten, self._namesakes):
            table.pop(link.peer, None)
        if self.by_tag.get(tag_of(link.peer)) is link:
            del self.by_tag[tag_of(link.peer)]
        self.muted.discard(link.contact.name)
        self._office.discard(link.peer)
