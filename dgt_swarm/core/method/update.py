"""The update of method `auto`: relaxed ADMM, written with springs and forces.

Each end of a link holds a force f, and both use one spring K. With the peer's newest x_j and f_ji:

    anchor  = x + t (x_j - x)
    f_ij   <- f_ij - t (f_ij + f_ji)
    x      <- the solution of  gradient(x) + sum_j [K (x - anchor) + f_ij] + left = 0
    f_ij   <- f_ij + K (x - anchor)

`left` is the sum of the forces that closed links have left behind. With constraints or an L1 term,
the gradient includes their reaction. Nothing moves only when x = x_j and f_ij = -f_ji on every
link. The forces then cancel over the swarm, so the gradients sum to zero, whatever was lost on the
way. docs/how-it-works/method.md says why it gets there.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from dgt_swarm.arrays import Array
from dgt_swarm.core.method.cost import Cost
from dgt_swarm.core.method.newton import minimise
from dgt_swarm.core.method.stiffness import Stiffness, summed

THETA = 0.85
"""t for a peer's fresh word: 0.5 is plain ADMM, and 1 is undamped. For a used one, t is 0."""
SMOOTHING = 5.0


def relaxation(in_flight: float) -> float:
    """t on a link that holds this many messages at once. A long one would ring, so it smooths."""
    return min(THETA, SMOOTHING / in_flight)


class Springs:
    """The springs of a robot's open links. Arrays have one row for each."""

    def __init__(self, each: Sequence[Stiffness]) -> None:
        self.each = list(each)
        self.total = Stiffness(summed([spring.root for spring in each]))
        self._roots = np.array([spring.root for spring in each])

    def pull(self, stretch: Array) -> Array:
        """K times each link's row of `stretch`, or times the one vector that they share."""
        if not self.total.dense:
            return self._roots**2 * stretch
        white = self._roots @ stretch[..., None]
        forces: Array = (white.transpose(0, 2, 1) @ self._roots)[:, 0]
        return forces


def update(
    cost: Cost,
    x: Array,
    gradient: Array,
    springs: Springs,
    forces: Array,
    their_x: Array,
    their_forces: Array,
    t: Array,
    left: Array,
) -> tuple[Array, Array, Array]:
    """One tick from `x`, where the gradient is `gradient`. Returns x, its gradient and forces."""
    # The anchors are kept as offsets from x, so that an x far from the origin loses no digits.
    forces = forces - t[:, None] * (forces + their_forces + springs.pull(their_x - x))
    new, gradient = minimise(cost, x, gradient, springs.total, forces.sum(axis=0) + left)
    return new, gradient, forces + springs.pull(new - x)
