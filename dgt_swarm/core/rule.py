"""What a step rule is given each round, and what it returns."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import NamedTuple, Protocol

import numpy as np

from dgt_swarm.arrays import Array
from dgt_swarm.core.link import Link, Weights
from dgt_swarm.core.method.cost import Cost
from dgt_swarm.core.method.stiffness import Curvature

LISTEN_ROUNDS = 10
"""A new robot listens for this long before it takes itself to be alone."""


class View(NamedTuple):
    """Everything that a robot knows of the others at one round."""

    round: int
    links: list[Link]
    """Every link that works, or on which anything has changed."""
    weights: Mapping[int, Weights] | None
    """A manager's weights by peer id, or None when the robot derives its own."""
    degree: int
    depth: Callable[[], int]
    """The hops to the farthest member."""
    paused: bool = False
    """The members' constraints have no point in common."""
    one_sided: bool = False
    """The members' rows all have one label, so their costs have no minimum."""


class Step(NamedTuple):
    x: Array
    gradient: Array
    """At the new x."""
    y: Array


class Rule(Protocol):
    """A rule keeps the account of each link: its `force`, `blank`, `open` and `spring`."""

    lean: bool
    """Whether its links may be limited, and its rate lowered at rest."""
    rounded: bool
    """Whether its letters may be."""
    begun: bool
    """Whether its x is a group's estimate."""
    accounts: int
    """How many accounts it would take over after a restart."""

    @property
    def curvature(self) -> Curvature:
        """What it tells its neighbours. Valid after `use`."""

    def root_shape(self, size: int) -> tuple[int, ...]:
        """The shape of the curvature's root, for a cost of `size` unknowns."""

    def use(self, cost: Cost) -> None:
        """Start on a cost, or carry on with a changed one."""

    def inherit(self, old: Link, new: Link) -> None:
        """A peer has restarted, and `new` is the link to its new life."""

    def step(self, x: Array, gradient: Array, view: View) -> Step:
        """One round from `x`, where the cost's gradient is `gradient`."""


class Balance:
    """A sum with one term for each account. It is added afresh, so no rounding builds up."""

    def __init__(self) -> None:
        self.terms: dict[Link, Array] = {}
        self._total: Array | None = None

    def put(self, link: Link, term: Array | None) -> None:
        if term is not None:
            self.terms[link], self._total = term, None
        elif self.terms.pop(link, None) is not None:
            self._total = None

    def total(self, size: int) -> Array:
        if self._total is None:
            self._total = np.array([np.zeros(size), *self.terms.values()]).sum(axis=0)
        return self._total
