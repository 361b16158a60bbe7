"""What a step rule is given each tick, and what it returns."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from dgt_swarm.arrays import Array
from dgt_swarm.core.cost import Cost
from dgt_swarm.core.link import Link, Weights


@dataclass(slots=True)
class View:
    """Everything that a robot knows of the others at one tick."""

    balance: Array
    """The ledger's sum, so that y = gradient + balance."""
    links: list[Link]
    weights: Mapping[int, Weights] | None
    """A manager's weights by peer id, or None when the robot derives its own."""
    degree: int
    depth: float
    """Roughly, the most hops between two members of the group."""
    round_trip: int
    """Ticks until the slowest link confirms a total."""
    hold: bool
    """Keep x still: out of touch, a robot's own cost may have no minimum."""


class Step(NamedTuple):
    x: Array
    gradient: Array
    """At the new x."""
    links: list[Link]
    amounts: Array
    """What is handed over on each of `links`."""


class Rule(Protocol):
    curvature: Array
    """What this rule tells its neighbours about curvature."""

    def curvature_shape(self, size: int) -> tuple[int, ...]:
        """The shape of `curvature`, for a cost of `size` unknowns."""

    def use(self, cost: Cost) -> None:
        """Start on a cost, or carry on with a changed one."""

    def step(self, x: Array, gradient: Array, view: View) -> Step:
        """One tick from `x`, where the cost's gradient is `gradient`."""
