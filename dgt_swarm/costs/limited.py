"""The central optimum of costs that have constraints or an L1 term."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from dgt_swarm.arrays import Array
from dgt_swarm.core.method.cost import Cost
from dgt_swarm.core.method.limits import Infeasible, Limits
from dgt_swarm.core.method.newton import minimise
from dgt_swarm.core.method.stiffness import Stiffness, definite, summed

_MOST_STEPS, _NOISE = 300, 3e-8


class _Sum(Cost):
    def __init__(self, costs: Sequence[Cost]) -> None:
        self.size, self.limits, self._costs = costs[0].size, joined_limits(costs), costs

    def gradient(self, x: Array) -> Array:
        return np.asarray(sum(cost.gradient(x) for cost in self._costs))

    def curvature_in(self, x: Array, basis: Array) -> Array:
        return np.asarray(sum(cost.curvature_in(x, basis) for cost in self._costs))

    def hessian_diagonal(self, x: Array) -> Array:
        return np.asarray(sum(cost.hessian_diagonal(x) for cost in self._costs))

    def hessian_times(self, x: Array, direction: Array, gradient: Array) -> Array:
        products = (cost.hessian_times(x, direction, cost.gradient(x)) for cost in self._costs)
        return np.asarray(sum(products))


def joined_limits(costs: Sequence[Cost]) -> Limits | None:
    parts = [cost.limits for cost in costs if cost.limits]
    return Limits.joined(parts) if parts else None


def pooled_bound(costs: Sequence[Cost]) -> Stiffness:
    return Stiffness(definite(summed([cost.bound_root() for cost in costs])))


def overlap(costs: Sequence[Cost]) -> bool:
    """Whether some point obeys the constraints of all these costs."""
    try:
        _inside_all(costs, costs[0].first_estimate())
    except Infeasible:
        return False
    return True


def limited_optimum(costs: Sequence[Cost], guess: Array) -> Array:
    """By proximal steps on the whole sum, with a spring that weakens until it hardly acts."""
    total, root = _Sum(costs), pooled_bound(costs).root
    x, nothing = _inside_all(costs, guess), np.zeros(len(guess))
    gradient, springs = total.gradient(x), [Stiffness(0.1**step * root) for step in range(5)]
    move = math.inf
    with np.errstate(all="ignore"):
        for step in range(_MOST_STEPS):
            spring, last = springs[min(step, len(springs) - 1)], x
            x, gradient = minimise(total, x, gradient, spring, nothing)
            before, move, size = move, np.abs(x - last).max(), np.abs(x).max()
            # Along a tie, so weak a spring turns rounding into small steps that never shrink.
            if step > 4 and (move <= 1e-13 * size or before <= move <= _NOISE * size):
                break
    return x


def _inside_all(costs: Sequence[Cost], guess: Array) -> Array:
    limits = joined_limits(costs)
    x = limits.inside(guess) if limits else guess
    # Users' proximal steps cannot say that they exclude each other, but only fail to agree.
    allowed = 1e-6 * np.linalg.norm(x - guess) + 1e-10 * np.linalg.norm(x)
    if any(cost.limits and np.linalg.norm(cost.limits.inside(x) - x) > allowed for cost in costs):
        raise Infeasible
    return x
