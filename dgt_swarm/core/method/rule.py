"""What a step rule must do, and what it is given."""

from __future__ import annotations

from typing import NamedTuple, Protocol

import numpy as np

from dgt_swarm.arrays import Array
from dgt_swarm.core.mail.topic import Topic
from dgt_swarm.core.members.group import Group
from dgt_swarm.core.method.cost import Cost
from dgt_swarm.core.method.stillness import Measured, Stillness

LISTEN_ROUNDS = 10
"""A new robot listens for this long before it takes itself to be alone."""


class Conditions(NamedTuple):
    paused: bool = False
    """The members' constraints have no point in common."""
    one_sided: bool = False
    """The members' rows all have one label, so their costs have no minimum."""
    provisional: bool = False
    """The cost rests on another topic, which has yet to begin."""
    resting: bool = False
    """The estimate has not moved for a while."""
    quiet: bool = False
    """Routine messages can wait: the robot makes this round only for the sake of other layers."""


class Step(NamedTuple):
    x: Array
    gradient: Array
    """At the new x."""
    y: Array
    informed: bool
    """Whether it used any new message."""


class Rule(Measured, Protocol):
    thrifty: bool
    """Whether its links may be limited, and its rate lowered at rest."""
    stillness: type[Stillness]
    begun: bool
    """Whether its x is a group's estimate."""

    @property
    def waiting(self) -> str:
        """Whose message it has long been unable to step without. Usually empty."""

    def join(self, topic: Topic, group: Group, size: int) -> None:
        """Called once, before all else."""

    def use(self, cost: Cost) -> None:
        """Start on a cost, or carry on with a changed one."""

    def step(self, x: Array, gradient: Array, conditions: Conditions) -> Step:
        """Read the new messages, and move from `x`, where the cost's gradient is `gradient`."""

    def write(self, x: Array) -> None:
        """Tell the neighbours. It follows each step that gave a sound `x`."""

    def stiffness(self) -> Array:
        """The curvature along each unknown, to judge which constraints are pressed on."""


class Balance:
    """A sum with one term for each peer. It is added afresh, so no rounding builds up."""

    def __init__(self, size: int) -> None:
        self.terms: dict[int, Array] = {}
        self._zero = np.zeros(size)
        self._total: Array | None = None

    def put(self, peer: int, term: Array | None) -> None:
        if term is not self.terms.get(peer):
            self._total = None
            if term is None:
                del self.terms[peer]
            else:
                self.terms[peer] = term

    @property
    def total(self) -> Array:
        if self._total is None:
            self._total = np.array([self._zero, *self.terms.values()]).sum(axis=0)
        return self._total
