"""The rule that runs a method which only says and steps. See docs/guides/comparing.md."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Mapping
from typing import NamedTuple, Protocol

import numpy as np

from dgt_swarm.arrays import Array
from dgt_swarm.core.ids import name_tag, tag_of
from dgt_swarm.core.mail.mailbox import Mailbox
from dgt_swarm.core.mail.topic import Topic
from dgt_swarm.core.members.group import Group
from dgt_swarm.core.members.link import Link, LinkState
from dgt_swarm.core.method.cost import Cost
from dgt_swarm.core.method.own.peer import Peer
from dgt_swarm.core.method.own.words import Word, pack_word, read_letter
from dgt_swarm.core.method.rule import LISTEN_ROUNDS, Conditions, Step
from dgt_swarm.core.method.stillness import Disagreement, Stillness
from dgt_swarm.core.varints import MALFORMED

_LONGEST_LISTEN = 10 * LISTEN_ROUNDS
_LINGER_ROUNDS = 100
_CATCH_UP = 50
"""A group that is further behind a new neighbour, in rounds, adopts its count."""
_QUIET_SECONDS, _QUIET_TICKS = 1.0, 10
"""A round that takes longer than both of these is reported."""


class Heard(NamedTuple):
    numbers: Array
    weight: float
    fresh: bool
    """False if the method has had this word before."""


class Method(Protocol):
    name: str
    """The robot's."""
    x: Array
    lockstep: bool

    def use(self, cost: Cost) -> None:
        """Start on a cost, or carry on with a changed one."""

    def say(self, listeners: tuple[str, ...]) -> Array | Mapping[str, Array] | None:
        """Called once before each step."""

    def step(self, heard: dict[str, Heard]) -> None:
        """Move `x`."""


class _Neighbour(NamedTuple):
    box: Mailbox | None
    weight: float | None
    listens: bool


class OwnRule:
    thrifty, begun = False, True
    stillness = Stillness

    def __init__(self, method: Method) -> None:
        self._method = method
        self._peers: dict[str, Peer] = {}
        self._neighbours: dict[str, _Neighbour] = {}
        self._named_at: dict[str, float] = {}
        self._heard_at: dict[Link, float] = {}
        self._names: dict[int, str] = {}
        """By tag, of those that only relays bring us."""
        self._round = self._degree = self._edition = 0
        self._said_at: float | None = None
        """When it gave its word of this round, if it has."""
        self._listening = True

    def join(self, topic: Topic, group: Group, size: int) -> None:
        self._topic, self._group, self._nothing = topic, group, np.zeros(size)

    def use(self, cost: Cost) -> None:
        self._method.use(cost)

    def step(self, x: Array, gradient: Array, conditions: Conditions) -> Step:
        self._listening = self._listening and self._still_meeting()
        for box in self._topic.collect():
            if not box.contact.name:
                self._learn_name(box)
        if not self._listening:
            self._meet()
            if self._said_at is not None and not self._awaited():
                self._method.step(self._heard())
                self._peers = {n: p for n, p in self._peers.items() if n in self._neighbours}
                self._round, self._said_at = self._next_round(), None
        return Step(self._method.x, gradient, self._nothing, informed=False)

    def write(self, x: Array) -> None:
        if self._said_at is None and not self._listening:
            self._say()
        if self._method.lockstep:
            for peer in self._peers.values():
                peer.deliver(self._group.office.clock, self._method.name)

    @property
    def waiting(self) -> str:
        """For whom this round has been waiting too long, if it has."""
        if self._said_at is None:
            return ""
        office, names = self._group.office, self._awaited()
        quiet = max(_QUIET_SECONDS, _QUIET_TICKS * office.period)
        if not names or office.now - self._said_at < quiet:
            return ""
        return f"its round waits for a word from {', '.join(sorted(names))}"

    def _learn_name(self, box: Mailbox) -> None:
        with contextlib.suppress(*MALFORMED):
            name = read_letter(box.text).name
            if name_tag(name) == (tag := tag_of(box.contact.peer)):
                self._names[tag] = name

    def _still_meeting(self) -> bool:
        """With no manager, the first round waits until those in range have become links."""
        group, links = self._group, self._group.links
        if group.weights is not None or links.round > _LONGEST_LISTEN:
            return False
        heard = group.office.heard.keys()
        return links.round <= LISTEN_ROUNDS or not (heard and heard <= links.working.keys())

    def _meet(self) -> None:
        """A new neighbour, or the new life of one, joins from the next word on."""
        self._neighbours = self._linked() if self._group.weights is None else self._managed()
        for name, neighbour in self._neighbours.items():
            peer = self._peers.get(name)
            if peer is None or peer.box not in (None, neighbour.box):
                since = self._round if self._said_at is None else self._round + 1
                peer = self._peers[name] = Peer(neighbour.box, since)
            peer.box = neighbour.box
        for peer in self._peers.values():
            peer.read(late_too=self._method.lockstep)

    def _linked(self) -> dict[str, _Neighbour]:
        """The working links. Lock-step also keeps one that a burst of loss may have closed."""
        group, clock = self._group, self._group.office.clock
        links = list(group.links.working.values())
        if self._method.lockstep:
            self._heard_at = {
                link: clock if link.contact.hears else at
                for link, at in (dict.fromkeys(links, -math.inf) | self._heard_at).items()
                if link.state is LinkState.WORKING
                or (link.state is LinkState.IDLE and clock < at + _LINGER_ROUNDS)
            }
            links = list(self._heard_at)
        else:
            links = [link for link in links if group.present(link.contact)]
        return {
            name: _Neighbour(self._topic.box(link.contact), None, True)
            for link in links
            if (name := link.contact.name or self._names.get(tag_of(link.peer)))
        }

    def _managed(self) -> dict[str, _Neighbour]:
        """Those that the manager names, but for any that have been silent for too long."""
        group, now, found = self._group, self._group.office.now, {}
        weights = group.weights or {}
        links = {tag_of(link.peer): link for link in group.weighted_links()}
        self._named_at = {name: self._named_at.get(name, now) for name in weights}
        for name, given in weights.items():
            link = links.get(name_tag(name))
            if link and link.state is not LinkState.GONE:
                found[name] = _Neighbour(self._topic.box(link.contact), given.w_ij, given.w_ji > 0)
            elif not link and now < self._named_at[name] + group.patience:
                found[name] = _Neighbour(None, given.w_ij, given.w_ji > 0)
        return found

    def _awaited(self) -> list[str]:
        if not self._method.lockstep:
            return []
        return [name for name in self._neighbours if self._peers[name].holds_up(self._round)]

    def _heard(self) -> dict[str, Heard]:
        heard = {}
        for name, peer in sorted(self._peers.items()):
            if self._method.lockstep:
                word = peer.words.get(self._round) if self._round >= peer.start else None
            else:
                word = peer.words.get(peer.newest)
            if word and word.numbers is not None and peer.weight != 0:
                weight = peer.weight or 1 / (1 + max(self._degree, word.degree))
                heard[name] = Heard(word.numbers.copy(), weight, word.round > peer.used)
                peer.used = word.round
        return heard

    def _next_round(self) -> int:
        if not self._method.lockstep:
            return self._round + 1
        starts = [peer.start for peer in self._peers.values()]
        if not starts:
            return self._round  # Alone it is quick, and the others could never catch up.
        if max(starts) <= self._round + _CATCH_UP:
            return max(self._round + 1, min(starts))
        for peer in self._peers.values():
            peer.since = max(starts)
        return max(starts)

    def _say(self) -> None:
        office, lockstep = self._group.office, self._method.lockstep
        listeners = [name for name, each in self._neighbours.items() if each.listens]
        said = self._method.say(tuple(sorted(listeners)))
        self._said_at, self._degree = office.now, len(self._neighbours)
        broadcast = isinstance(said, np.ndarray)
        by_name = said if isinstance(said, Mapping) else dict.fromkeys(listeners, said)
        if isinstance(said, np.ndarray):
            self._edition += 1
            self._topic.publish(self._edition, pack_word(Word(self._round, self._degree, said)))
        for name, (box, weight, listens) in self._neighbours.items():
            peer = self._peers[name]
            peer.weight = weight
            word = Word(self._round, self._degree, by_name.get(name) if listens else None)
            # A bulletin goes one hop. With no manager, a working link may need relays.
            in_range = weight is not None or (box is not None and box.contact.hears_us)
            reached = broadcast and listens and in_range
            if lockstep:
                peer.owe(word, self._edition if reached else None, office.clock)
            elif word.numbers is not None and not reached:
                peer.tell(word)

    def disagreement(self, x: Array) -> Disagreement:
        """Nothing here shows that such a method is at the optimum, so it never says converged."""
        return Disagreement(math.inf)

    def noise(self) -> float:
        return 0.0

    def stiffness(self) -> Array:
        return self._nothing + 1.0
