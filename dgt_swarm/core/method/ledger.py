"""All of a robot's accounts on one topic, kept in step with its links and its mail."""

from __future__ import annotations

import numpy as np

from dgt_swarm.arrays import Array
from dgt_swarm.core.ids import rank
from dgt_swarm.core.mail.mailbox import Priority
from dgt_swarm.core.mail.topic import Topic
from dgt_swarm.core.members.group import Group
from dgt_swarm.core.members.link import Link, LinkState
from dgt_swarm.core.method.account import Account, Outlook, Role, State, Word
from dgt_swarm.core.method.curvatures import VERSIONS_KEPT, pack_curvature
from dgt_swarm.core.method.inheritance import Inheritance
from dgt_swarm.core.method.messages import Channel, Header, Stacks, read_all, write_all
from dgt_swarm.core.method.rule import Balance
from dgt_swarm.core.method.stiffness import Curvature, Stiffness


class Edge:
    """A link, with this topic's account of it and its messages."""

    def __init__(self, link: Link, channel: Channel, role: Role, size: int) -> None:
        self.link, self.channel, self.role = link, channel, role
        self.state, self.force = State.NONE, np.zeros(size)
        self.spring: Stiffness | None = None
        self.fresh = False
        """Whether the peer's newest estimate has yet to be used."""
        self.bequest, self.legacy, self.rested = False, 0, False
        """What the header says to a peer that has restarted."""
        self.told: tuple[Array | None, Array | None] = (None, None)
        """The estimate and the force that we last wrote."""


class Ledger:
    def __init__(self, topic: Topic, group: Group, shape: tuple[int, ...], rounded: bool) -> None:
        """`shape` is that of a spring's root."""
        size, self._shape = shape[0], shape
        self.edges: dict[int, Edge] = {}
        self.open: list[Edge] = []
        self.left = Balance(size)
        """The forces of the links that are closing or closed."""
        self.unsettled: dict[int, Edge] = {}
        """Those of them whose force the peer has yet to match, and working links not yet open."""
        self._topic, self._group, self._size, self._rounded = topic, group, size, rounded
        self._changed = group.links.watch()
        self._due: dict[int, Edge] = {}
        self._curvatures: dict[int, Curvature] = {}
        self._read_stacks, self._write_stacks = Stacks(), Stacks()
        self.inheritance = Inheritance(group)

    def read(self, resting: bool) -> bool:
        """Take in what has happened to the links, and new messages. Returns whether any has."""
        if not (self._changed or self._topic.unread):
            return bool(self._due)
        for link in self._changed.values():
            if link.state is LinkState.DISCARDED:
                self._discard(link.peer)
            elif link.peer in self.edges or link.predecessor or link.state is LinkState.WORKING:
                self._due[link.peer] = self.edges.get(link.peer) or self._begin(link, resting)
        self._changed.clear()
        links, boxes = self._group.links, self._topic.collect()
        edges = [
            self.edges.get(box.contact.peer) or self._begin(links.link(box.contact), resting)
            for box in boxes
        ]
        before = [edge.channel.theirs for edge in edges]
        read_all([edge.channel for edge in edges], self._read_stacks)
        for edge, header in zip(edges, before, strict=True):
            channel = edge.channel
            edge.fresh = not channel.lost
            usual = edge.state is State.OPEN and channel.theirs is header
            if not usual or channel.lost or channel.header.lost:
                self._due[edge.link.peer] = edge
                if channel.theirs.legacy or channel.theirs.rested:
                    self.inheritance.hear(edge.link.peer, channel.theirs)
        return True

    def _begin(self, link: Link, resting: bool) -> Edge:
        leads = rank(self._group.id) < rank(link.peer)
        channel = Channel(self._topic.box(link.contact), self._shape, self._curvatures, leads)
        edge = self.edges[link.peer] = Edge(
            link, channel, Role.LEADER if leads else Role.FOLLOWER, self._size
        )
        past = self.edges.get(link.predecessor or 0)
        if past and past.state not in (State.NONE, State.DORMANT):
            edge.state, edge.force, edge.spring = past.state, past.force, past.spring
            last = past.channel.theirs
            edge.bequest, edge.legacy = True, last.accounts if last.begun else past.legacy
            if past.state is State.OPEN:
                self.open.append(edge)
        edge.rested = resting and link.predecessor is not None
        return edge

    def _discard(self, peer: int) -> None:
        if edge := self.edges.pop(peer, None):
            self.open = [each for each in self.open if each is not edge]
            self.left.put(peer, None)
            self.inheritance.discard(peer)
            self.unsettled.pop(peer, None)
            self._due.pop(peer, None)

    @property
    def inherited(self) -> bool:
        """Whether a restarted robot has all its accounts back that are to be had."""
        heard = [edge.channel for edge in self.unsettled.values() if edge.channel.box.number]
        new = [c for c in heard if not (c.theirs.begun or c.theirs.bequest)]
        return self.inheritance.is_complete(lost=len(new))

    def estimates(self) -> list[Array]:
        """Those of the neighbours that are in a group already."""
        channels = [e.channel for e in self._due.values() if e.link.state is LinkState.WORKING]
        return [c.pair[: self._size] for c in channels if c.theirs.ready and c.theirs.begun]

    def review(self, ready: bool, begun: bool) -> None:
        """Move each account that anything has happened to."""
        for edge in self.open:
            box, channel = edge.channel.box, edge.channel
            if (box.holds, box.edition) != channel.versions:
                self._due[edge.link.peer] = edge
        for peer, edge in self._due.items():
            channel, was = edge.channel, edge.state
            outlook = self._outlook(edge, ready, begun)
            if was is State.OPEN and outlook is Outlook.READY:
                continue  # By far the commonest case, and the table has no row for it.
            theirs = Word(channel.theirs.state, channel.pair[self._size :], channel.theirs.bequest)
            edge.state, edge.force = Account(was, edge.force).after(outlook, theirs, edge.role)
            self._file(peer, edge, was, theirs)

    def _outlook(self, edge: Edge, ready: bool, begun: bool) -> Outlook:
        link, channel = edge.link, edge.channel
        if link.state is not LinkState.WORKING:
            edge.spring = None
            channel.shed()
            return Outlook.IDLE if link.state is LinkState.IDLE else Outlook.GONE
        channel.agree()
        edge.spring = channel.spring or edge.spring
        # A newcomer's start says nothing about the answer.
        heeded = channel.theirs.ready and (channel.theirs.begun or not begun)
        edge.fresh = edge.fresh and heeded
        return Outlook.READY if ready and heeded and edge.spring else Outlook.WAITING

    def _file(self, peer: int, edge: Edge, was: State, theirs: Word) -> None:
        state = edge.state
        if state is State.OPEN and was is not State.OPEN:
            self.open.append(edge)
        elif was is State.OPEN and state is not State.OPEN:
            self.open.remove(edge)
        closed = state in (State.CLOSING, State.CLOSED)
        self.left.put(peer, edge.force if closed else None)
        waiting = edge.link.state is LinkState.WORKING and state is not State.OPEN
        if waiting or (closed and (edge.force + theirs.force).any()):
            self.unsettled[peer] = edge
        else:
            self.unsettled.pop(peer, None)

    def publish(self, curvature: Curvature) -> None:
        if curvature.version not in self._curvatures:
            self._curvatures[curvature.version] = curvature
            self._curvatures.pop(curvature.version - VERSIONS_KEPT, None)
            self._topic.publish(curvature.version, pack_curvature(curvature))

    def write(self, x: Array, ready: bool, begun: bool, quiet: bool) -> None:
        """Tell each peer what has changed. If `quiet`, small moves alone are not worth telling."""
        due, self._due, changes = self._due, {}, []
        accounts = self._accounts
        for edge in self.open:
            channel, priority = edge.channel, Priority.ROUTINE
            if edge.link.peer in due or channel.header.accounts != accounts:
                priority = self._restate(edge, ready, begun) or priority
            elif quiet or (x is edge.told[0] and edge.force is edge.told[1]):
                continue
            if priority is Priority.ROUTINE and channel.box.backed_up:
                continue
            edge.told = x, edge.force
            if self._rounded and (base := channel.base()):
                changes.append((channel, edge.force, base, priority))
            else:
                channel.write_whole(x, edge.force, priority)
        if changes:
            write_all(x, changes, self._write_stacks)
        for peer, edge in due.items():
            if edge.state not in (State.OPEN, State.DORMANT):
                self._write_closed(edge, x, ready, begun)
                if edge.link.state is LinkState.WORKING:
                    self._due[peer] = edge
            elif edge.state is State.DORMANT:
                edge.told = None, None
                edge.channel.box.withdraw()

    def _write_closed(self, edge: Edge, x: Array, ready: bool, begun: bool) -> None:
        channel, (told_x, told_force) = edge.channel, edge.told
        priority = self._restate(edge, ready, begun)
        if edge.state is not State.NONE and not (
            told_force is not None and np.array_equal(told_force, edge.force)
        ):
            priority = Priority.URGENT
        elif channel.header.ready and x is not told_x and channel.box.waiting is None:
            priority = priority or Priority.ROUTINE
        if priority:
            edge.told = x, edge.force
            channel.write_whole(x, edge.force, priority)

    @property
    def _accounts(self) -> int:
        return len(self.open) + len(self.left.terms)

    def _restate(self, edge: Edge, ready: bool, begun: bool) -> Priority | None:
        """Renew the header. Returns how urgent that is, if the peer must hear of it."""
        channel, old = edge.channel, edge.channel.header
        working, is_open = edge.link.state is LinkState.WORKING, edge.state is State.OPEN
        unanswered = channel.theirs.state is State.NONE
        new = channel.header = Header(
            edge.state,
            ready and working,
            begun,
            edge.bequest,
            channel.lost and working,
            edge.rested and unanswered,
            0 if edge.state is State.NONE else self._accounts,
            edge.legacy if unanswered else 0,
            channel.versions if is_open else (0, 0),
        )
        changed = (new.state, new.ready, new.lost) != (old.state, old.ready, old.lost)
        changed = changed or (new.rested and not old.rested) or (working and new.begun != old.begun)
        return Priority.URGENT if changed else None
