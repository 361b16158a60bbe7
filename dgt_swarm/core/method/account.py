"""One end's account of a link: a force, and one named state. `TABLE` is every way that it changes.

| State   | In the update                                                    |
|---------|------------------------------------------------------------------|
| NONE    | Nothing                                                          |
| OPEN    | Its spring and its force, even while the link is silent          |
| CLOSING | Its last force                                                   |
| CLOSED  | Its half of the force that the two ends have agreed              |
| DORMANT | Nothing, until the peer returns                                  |

A transition depends only on how things stand: the link, and the state in the peer's newest
message. So it does not matter which earlier messages were lost. One end leads: it decides the
force of a closed link, and the other takes the opposite.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable
from enum import Enum, IntEnum, auto
from typing import NamedTuple

from dgt_swarm.arrays import Array


class State(IntEnum):
    NONE = 0
    OPEN = 1
    CLOSING = 2
    CLOSED = 3
    DORMANT = 4
    """Never sent: the link tells the peer."""


class Outlook(Enum):
    """What the link allows."""

    READY = auto()
    """It works, and both ends have an estimate to share."""
    WAITING = auto()
    """It works, but one end has none yet."""
    IDLE = auto()
    GONE = auto()


class Role(Enum):
    LEADER = auto()
    FOLLOWER = auto()


class Word(NamedTuple):
    """What the peer's newest message says of its account."""

    state: State
    force: Array
    bequest: bool
    """It had this account with our last life."""


def keep(ours: Array, theirs: Word) -> Array:
    return ours


def drop(ours: Array, theirs: Word) -> Array:
    """Both groups have since found their rest without it, and no spring would hold it now."""
    return 0 * ours


def mirror(ours: Array, theirs: Word) -> Array:
    return -theirs.force


def inherit(ours: Array, theirs: Word) -> Array:
    """A restarted robot takes back the force that it had, so that nothing moves."""
    return -theirs.force if theirs.bequest else ours


def compromise(ours: Array, theirs: Word) -> Array:
    """The weakest force between the two ends' views of it.

    No spring will hold it, so a strong one could carry a robot with a flat cost far away.
    """
    gap = ours + theirs.force
    share = ours.dot(gap) / gap.dot(gap) if gap.dot(gap) > 0 else 0.0
    return ours - min(max(float(share), 0.0), 1.0) * gap


Action = Callable[[Array, Word], Array]

NONE, OPEN, CLOSING, CLOSED, DORMANT = State
READY, WAITING, IDLE, GONE = Outlook
_COUNTED, _UNREADY = (READY, WAITING, IDLE), (WAITING, IDLE)
_BEGUN, _ANY = (OPEN, CLOSING, CLOSED), (NONE, OPEN, CLOSING, CLOSED)
_LEADER, _FOLLOWER, _BOTH = (Role.LEADER,), (Role.FOLLOWER,), tuple(Role)

# fmt: off
TABLE = (
    # From               Link       The peer's  Role       To       The force
    ((NONE,),            (READY,),  (NONE,),    _BOTH,     OPEN,    keep),
    ((NONE,),            _COUNTED,  _BEGUN,     _BOTH,     CLOSING, inherit),
    ((CLOSING, CLOSED),  (READY,),  _ANY,       _BOTH,     OPEN,    keep),
    ((OPEN,),            (IDLE,),   _ANY,       _BOTH,     CLOSING, keep),
    ((CLOSING,),         _UNREADY,  _BEGUN,     _LEADER,   CLOSED,  compromise),
    ((CLOSING, CLOSED),  _UNREADY,  (CLOSED,),  _FOLLOWER, CLOSED,  mirror),
    (_BEGUN,             (GONE,),   _ANY,       _BOTH,     DORMANT, keep),
    ((DORMANT,),         _COUNTED,  _ANY,       _BOTH,     CLOSING, drop),
)
# fmt: on

TRANSITIONS: dict[tuple[object, ...], tuple[State, Action]] = {
    case: row[4:] for row in TABLE for case in itertools.product(*row[:4])
}


class Account(NamedTuple):
    state: State
    force: Array

    def after(self, outlook: Outlook, theirs: Word, role: Role) -> Account:
        """Follow the table until the state stays."""
        state, force = self
        while step := TRANSITIONS.get((state, outlook, theirs.state, role)):
            before, state, force = state, step[0], step[1](force, theirs)
            if state is before:
                break
        return Account(state, force)
