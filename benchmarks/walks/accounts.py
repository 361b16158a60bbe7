"""The two ends of one link: the real tables of wishes and accounts, over mail's promise.

Mail may deliver any message on its way, and so lose all before it. Wishes and accounts travel
apart, so either may overtake the other. Up to `events` times, an end changes its wish, forgets the
other, moves its force, or restarts.
"""

from __future__ import annotations

import functools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dgt_swarm.core.members.link import LinkState, Wish, state_of
from dgt_swarm.core.method.account import Account, Outlook, Role, State, Word
from walks.walker import Move

COUNTED = (State.CLOSING, State.CLOSED)


class Said(NamedTuple):
    state: State = State.NONE
    force: float = 0.0
    ready: bool = False
    bequest: bool = False


class End(NamedTuple):
    role: Role
    wish: Wish = Wish.NONE
    said: Said = Said()
    their_wish: Wish = Wish.NONE
    heard: Said = Said()
    wishes: tuple[Wish, ...] = ()
    """On their way to the other end, as are the `words`."""
    words: tuple[Said, ...] = ()


class World(NamedTuple):
    ends: tuple[End, End]
    events: int
    kept: float | None = None
    """The first end's force, while a restart at rest is all that has happened since."""


class Accounts:
    def __init__(self, events: int) -> None:
        self._events, self._react = events, functools.cache(react)

    def starts(self) -> list[World]:
        """Strangers, an open link and a closed one, each with either end leading."""
        worlds = []
        for roles in (tuple(Role), tuple(Role)[::-1]):
            worlds.append(World(tuple(End(role) for role in roles), self._events))
            for wish, state in ((Wish.WANT, State.OPEN), (Wish.NONE, State.CLOSED)):
                said = [Said(state, force, state is State.OPEN) for force in (4.0, -4.0)]
                ends = (End(roles[k], wish, said[k], wish, said[1 - k]) for k in range(2))
                worlds.append(World(tuple(ends), self._events))
        return worlds

    def moves(self, world: World) -> Iterator[Move]:
        for k, (name, end) in enumerate(zip("AB", world.ends, strict=True)):
            other = world.ends[1 - k]

            def then(end: End, other: End, events: int, kept: float | None, k: int = k) -> World:
                ends = self._react(end), self._react(other)
                return World(ends[::-1] if k else ends, events, kept)

            for at, wish in enumerate(other.wishes):
                ends = end._replace(their_wish=wish), other._replace(wishes=other.wishes[at + 1 :])
                yield Move(f"{name} reads {wish.name}", then(*ends, *world[1:]), True)
            for at, word in enumerate(other.words):
                ends = end._replace(heard=word), other._replace(words=other.words[at + 1 :])
                yield Move(f"{name} reads {word.state.name}", then(*ends, *world[1:]), True)
            if not world.events:
                continue
            left = world.events - 1
            for wish in (Wish.FORGOTTEN, Wish.NONE, Wish.SPARE, Wish.WANT):
                if wish is not end.wish:
                    changed = end._replace(wish=wish, wishes=(*end.wishes, wish))
                    yield Move(
                        f"{name} wishes {wish.name}", then(changed, other, left, None), False
                    )
            if end.said.state is State.OPEN:
                moved = say(end, end.said._replace(force=end.said.force + 1))
                yield Move(f"{name}'s force moves", then(moved, other, left, None), False)
            if k and Wish.FORGOTTEN not in (other.wish, other.their_wish):
                still = self.at_rest(world) and end.said.force == -other.said.force
                kept = other.said.force if still else None
                yield Move(f"{name} restarts", then(*restart(end, other), left, kept), False)

    def broken(self, world: World) -> str | None:
        a, b = (end.said for end in world.ends)
        if world.kept is not None and a.force != world.kept:
            return "a restart at rest moved the other end's force"
        if any(end.wishes or end.words for end in world.ends):
            return None
        if State.OPEN in (a.state, b.state):
            if world.kept is not None and b.force != -a.force:
                return "a restart at rest lost a force"
            return None if a.state is b.state else "one end is open, and the other is not"
        terms = [end.force for end in (a, b) if end.state in COUNTED]
        return "the two forces do not cancel" if sum(terms) else None

    def at_rest(self, world: World) -> bool:
        """Nothing is on its way, and the accounts are as the link asks."""
        a, b = world.ends
        allowed = {
            LinkState.WORKING: [{State.OPEN}],
            LinkState.IDLE: [{State.NONE}, {State.CLOSED}],
            LinkState.GONE: [{State.NONE}, {State.DORMANT}, {State.NONE, State.DORMANT}],
        }[state_of(a.wish, b.wish)]
        quiet = not (a.wishes or a.words or b.wishes or b.words)
        return quiet and {a.said.state, b.said.state} in allowed


def react(end: End) -> End:
    link = state_of(end.wish, end.their_wish)
    outlook = {LinkState.IDLE: Outlook.IDLE, LinkState.GONE: Outlook.GONE}.get(link)
    outlook = outlook or (Outlook.READY if end.heard.ready else Outlook.WAITING)
    theirs = Word(end.heard.state, np.array([end.heard.force]), end.heard.bequest)
    state, force = Account(end.said.state, np.array([end.said.force])).after(
        outlook, theirs, end.role
    )
    ready = link is LinkState.WORKING
    return say(end, Said(state, round(force[0], 9) + 0.0, ready, end.said.bequest))


def say(end: End, said: Said) -> End:
    silent = said == end.said or said.state is State.DORMANT
    return end._replace(said=said, words=end.words if silent else (*end.words, said))


def restart(end: End, other: End) -> tuple[End, End]:
    """A new life has a new id, so nothing that was on its way counts."""
    wish = Wish.WANT if state_of(other.wish, other.their_wish) is LinkState.WORKING else Wish.NONE
    said = other.said._replace(bequest=other.said.state is not State.NONE)
    holder = End(other.role, wish, said, wish, wishes=(wish,), words=(said,))
    return End(end.role, wishes=(Wish.NONE,)), holder
