"""One robot's view of its group. This is all that the layers above use."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from dgt_swarm.core.ids import name_tag, tag_of
from dgt_swarm.core.items import HEARTBEATS, NOTICES, Content, Item, Readers
from dgt_swarm.core.mail.hearing import MISSED_HEARTBEATS
from dgt_swarm.core.mail.mailbox import Contact, Priority
from dgt_swarm.core.mail.office import Office
from dgt_swarm.core.members.board import Board, read_pages
from dgt_swarm.core.members.calm import Calm, Progress
from dgt_swarm.core.members.link import Link, Wish
from dgt_swarm.core.members.links import Links
from dgt_swarm.core.members.roster import BEATS_A_TICK, Roster, least_patience, read_beats
from dgt_swarm.core.members.status import Status, pack_status, read_status

READERS: Readers = {HEARTBEATS: read_beats, NOTICES: read_pages}

HEARTBEAT = 1.0
"""The usual seconds between a resting robot's frames."""
_SLOWEST_CYCLE = 4.0
_BURST_TICKS = 1000
_ASK_EVERY = 4  # Rounds.
_LONGEST_BEAT = 20  # Bytes.
_STALE_HOPS = 1  # Hop counts lag behind links that close.


class Weights(NamedTuple):
    """A topology manager's weights between this robot, i, and a neighbour, j. 0 means no link."""

    w_ij: float
    w_ji: float
    a_ji: float


class Group:
    """`room` is the longest item that fits a frame."""

    def __init__(
        self, office: Office, forget_after: float, room: int, heartbeat: float = HEARTBEAT
    ) -> None:
        self._heartbeat = heartbeat
        self.id, self.office = office.id, office
        self.board = Board(self.id)
        self.roster = Roster(self.id, self.board)
        self.links = Links(office, self.roster)
        self.weights: Mapping[str, Weights] | None = None
        """A manager's, by neighbour."""
        self._allowed: set[int] | None = None
        self._calms: list[Calm] = []
        self._judged, self._asking = self.roster.digest, False
        self._told: tuple[bytes, tuple[int, ...]] = (self._judged, ())
        self._forget_after, self._beats_an_item = forget_after, max(1, room // _LONGEST_BEAT)
        self._sweep_at = self._sent_at = 0.0
        self._pace()

    def new_calm(self) -> Calm:
        """For one more topic. Every robot must make them in the same order."""
        self._calms.append(Calm())
        return self._calms[-1]

    def receive(self, sender: Contact, sequence: int, content: Content) -> None:
        """Heartbeats count only over working links, so they show who can reach us, and how."""
        if not sender.close:
            return
        via, roster, office = sender.peer, self.roster, self.office
        beats = [(via, sequence, 0, read_status(sender.status).edition << 1)]
        beats += content.get(HEARTBEATS, ())
        for member in roster.hear(beats, via, self.links.working, office.now):
            office.woken = True
            if tag_of(member) in self.links.by_tag:
                office.contact(member)  # It has restarted, and we may hold what it needs.
        for member, edition, notices, item in content.get(NOTICES, ()):
            known = member in roster.members or member == self.id
            if known and self.board.take(member, edition, notices, item, via):
                roster.news[member] = None

    def watch(self, now: float) -> None:
        """Let time pass, whether or not a round follows."""
        office = self.office
        office.now = now
        if now >= self._sweep_at:
            self._pace()
            office.relay.allow_for(office.ways_on())
            changes = self.roster.changes
            patience = self._forget_after if self._is_last_to_forget() else self.patience
            self.roster.expire(now, patience, self.links.grace)
            self.links.sweep(patience)
            office.woken = office.woken or changes != self.roster.changes
            self._sweep_at = now + office.heartbeat

    def _is_last_to_forget(self) -> bool:
        """Whether a neighbour has forgotten just those that only our slow radio still excuses."""
        if self.patience == self._forget_after:
            return False
        digest = self.roster.digest_without(silent_since=self.office.now - self._forget_after)
        theirs = [link.status.digest for link in self.links.working.values()]
        return digest != self.roster.digest and digest in theirs

    def _pace(self) -> None:
        office = self.office
        gap = max([office.period, *(contact.hearing.gap for contact in office.heard.values())])
        self.crossing = least = least_patience(len(self.roster.members)) * gap
        """The seconds that word from a member may need, on this radio."""
        self.patience = max(self._forget_after, least)
        """The seconds of silence after which a member is forgotten."""
        office.heartbeat = max(office.period, min(self._heartbeat, self.patience / 20))
        self._cycle = min(_SLOWEST_CYCLE, self.patience / 16)
        self.links.grace = max(least, 4 * self._cycle)

    def advance(self, ticks: float, weights: Mapping[str, Weights] | None, most: float) -> None:
        """Begin a round, with at most `most` working links."""
        if weights is not self.weights:
            # A manager knows of a lost link before silence can show it.
            self.weights, self._allowed = weights, None
            if weights is not None:
                self._allowed = {name_tag(name) for name, given in weights.items() if given.w_ij}
        self.office.robots, self._asking = len(self.roster.lives), False
        self.office.advance(ticks, self._allowed)
        self.links.advance(most, may_mute=weights is None)
        if self.roster.digest != self._judged:
            self._judged = self.roster.digest
            for calm in self._calms:
                calm.count = 0

    @property
    def degree(self) -> int:
        """The robots that it hears, or works with by relay."""
        heard = self.office.heard
        relayed = [c for peer, c in self.office.close.items() if peer not in heard]
        return len(heard) + len([contact for contact in relayed if self.present(contact)])

    @property
    def courting(self) -> bool:
        """Whether it wants any link."""
        return any(link.wish >= Wish.SPARE for link in self.links.active.values())

    @property
    def acquainted(self) -> bool:
        """Whether it counts the same members as its neighbours do, and holds all their notices."""
        digest, working = self.roster.digest, self.links.working.values()
        return not self.board.lacking and all(link.status.digest == digest for link in working)

    @property
    def restless(self) -> bool:
        """Whether the group has a use for the full rate, whatever the topics do."""
        if self.roster.news or self.board.owed:
            return True
        # A burst of loss is so many frames long, and only the full rate gets through it soon.
        office = self.office
        lull = office.heartbeat * MISSED_HEARTBEATS
        for contact in office.close.values():
            due = max(contact.hearing.until, contact.alive_at + lull)
            if 0 < office.now - due < _BURST_TICKS * office.period:
                return True
        return False

    def present(self, contact: Contact) -> bool:
        """Whether it is in range, or its messages have just come by relay."""
        return contact.hears or (
            contact.alive_at > contact.hearing.until
            and self.office.now - contact.alive_at < 12 * self.office.period
        )

    def places(self) -> list[tuple[float, float]]:
        """Where the others last were. One that lives on out of range has gone elsewhere."""
        members, contacts = (
            self.roster.members,
            [link.contact for link in self.links.by_tag.values()],
        )
        return [
            each.place
            for each in contacts
            if each.place
            and not (each.peer in members and members[each.peer].advanced > each.hearing.until)
        ]

    def has(self, peer: int) -> bool:
        """Whether a robot of that name is a member."""
        return tag_of(peer) in self.roster.lives

    def depth(self) -> int:
        """The hops to the farthest member."""
        return self.roster.depth(self.office.now - self.links.grace)

    def weighted_links(self) -> dict[Link, Weights]:
        """The manager's weights, for those of its neighbours that we have heard of."""
        weighted = {}
        for name, given in (self.weights or {}).items():
            link = self.links.by_tag.get(tag := name_tag(name))
            if link is None and (peer := self.roster.lives.get(tag, [self.id])[-1]) != self.id:
                link = self.links.link(self.office.contact(peer))
            if link:
                weighted[link] = given
        return weighted

    def judge(self, calm: Calm, progress: Progress) -> None:
        """Take this robot's own word on a topic."""
        working = self.links.working.values()
        if progress is Progress.MOVING or not working:  # Keeping still with nobody proves nothing.
            calm.count, calm.moved_at = 0, self.links.round
            return
        topic, digest = self._calms.index(calm), self.roster.digest
        # Each half of a split group comes to rest, at a wrong answer. A split at rest moves nobody.
        if not all(parting.was_calm(topic, calm.moved_at) for parting in self.links.partings()):
            calm.count, self._asking = 0, True
            return
        statuses = [link.status for link in working]
        around = min([each.calm(topic) if each.digest == digest else -1 for each in statuses])
        if self.board.lacking:
            progress = Progress.UNSURE
        calm.update(progress, around, self.depth() + _STALE_HOPS)

    def status(self) -> bytes:
        """What to say to all. Where a working link is deaf to us, mail must carry the news."""
        calms = tuple([calm.count for calm in self._calms])
        if (self.roster.digest, calms) != self._told:
            self._told = self.roster.digest, calms
            for link in self.links.working.values():
                if not link.contact.hears_us:
                    link.repeat(Priority.ROUTINE)
        links = self.links.spare, self.degree, self._asking
        return pack_status(Status(self.roster.digest, *links, self.board.edition, calms))

    def outgoing(self, ticks: float) -> list[Item]:
        """End a round."""
        office, roster, close = self.office, self.roster, self.office.close
        elapsed, self._sent_at = office.now - self._sent_at, office.now
        hurry = one_way = False
        for contact in close.values():
            if contact.hears_us:
                status = read_status(contact.status)
                hurry = hurry or status.asking or status.digest != roster.digest
                one_way = one_way or not contact.hears
        if self.board.lacking and not roster.news and self.links.round % _ASK_EVERY == 0:
            roster.news = dict.fromkeys(self.board.lacking)  # Its heartbeat asks for a page.
        turns = roster.turns(elapsed / self._cycle * office.relay.copies, ticks, hurry)
        pages = self.board.due(office.clock, close, BEATS_A_TICK) if self.board.owed else []
        turns += [member for member in pages if member not in turns]
        beats = roster.packed(turns, office.now - self.links.grace)
        most = self._beats_an_item
        items = [(HEARTBEATS, b"".join(beats[at : at + most])) for at in range(0, len(beats), most)]
        # A neighbour that we cannot hear cannot show what it lacks.
        return items + [(NOTICES, page) for page in self.board.items(turns if one_way else pages)]
