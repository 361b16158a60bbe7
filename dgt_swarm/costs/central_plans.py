"""The best plans of all the robots together. Reports and tests use them; no robot ever does."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from dgt_swarm.arrays import Array, Mask
from dgt_swarm.core.method.cost import Cost
from dgt_swarm.core.method.limits import Infeasible, Limits
from dgt_swarm.core.method.newton import gradient_or_nan
from dgt_swarm.core.method.prices import Prices, Shortfall, Supply
from dgt_swarm.core.method.stiffness import Stiffness
from dgt_swarm.costs.limited import limited_optimum
from dgt_swarm.errors import InputError

_SOLVED, _INFEASIBLE, _UNBOUNDED = 0, 2, 3
_MOST_ROUNDS, _SETTLED = 5000, 1e-9
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)


class Best:
    """The `plans` of these robots that cost least in all, and the `prices` there.

    It raises `Infeasible` if none meet the supply.
    """

    def __init__(self, robots: Sequence[Prices], supply: Supply) -> None:
        self._robots, self._supply, stack = robots, supply, _Stack(robots, supply)
        u = stack.start()
        slope = stack.gradient(u)
        linear = stack.programme(slope)
        if linear.status == _INFEASIBLE:
            raise Infeasible
        if linear.status == _UNBOUNDED and not (stack.proxes or stack.hessian(u).any()):
            raise InputError("the plans' cost falls without end; give them bounds")
        if stack.proxes:
            if _shortfall(robots).any():
                raise Infeasible
            traders = [Prices(robot.own, robot.uses, supply) for robot in robots]
            self.prices, self.plans = _auction(traders), [trader.plan for trader in traders]
        else:
            # Where the gradient is still the same, the linear programme's answer is the answer.
            if linear.status == _SOLVED and np.array_equal(gradient_or_nan(stack, linear.x), slope):
                u = linear.x
            else:
                u = limited_optimum([stack, _Rationed(stack)], u)
                linear = stack.programme(stack.gradient(u))
            self.prices, self.plans = stack.prices(linear), [u[part] for part in stack.parts]
        used = sum(np.abs(r.uses).dot(np.abs(u)) for r, u in zip(robots, self.plans, strict=True))
        typical = np.where(used > 1e-9 * stack.units, used, stack.units)
        self._units = np.where(supply.amounts != 0.0, np.abs(supply.amounts), typical)

    def error(self, plans: Sequence[Array]) -> float:
        """The larger of the cost's distance from the least, and the worst miss of the supply.

        Each is relative to its own size.
        """
        gap = sum(map(_rise, (robot.own for robot in self._robots), self.plans, plans))
        total = sum(robot.uses.dot(u) for robot, u in zip(self._robots, plans, strict=True))
        misses = self._supply.misses(np.asarray(total)) / self._units
        return float(np.max([abs(gap) / self._cost_scale, *misses]))

    @cached_property
    def _cost_scale(self) -> float:
        """The least cost. If that is zero or unknown, what the plans cost at the margin."""
        pairs = list(zip((robot.own for robot in self._robots), self.plans, strict=True))
        margin = sum(np.abs(own.gradient(u)).dot(np.abs(u)) for own, u in pairs)
        gained = abs(sum(_rise(own, u, own.first_estimate()) for own, u in pairs))
        least = abs(sum(own.value(u) or 0.0 for own, u in pairs))
        noise = 1e-6 * max(margin, gained)
        return float(next((scale for scale in (least, margin, gained) if scale > noise), 1.0))


def short_resources(robots: Sequence[Prices], supply: Supply) -> Mask:
    """Resources whose supplies cannot all be met, of which none can be left out."""
    chosen = np.ones(len(supply.amounts), bool)
    if _Stack(robots, supply).can_be_met():
        return _shortfall(robots)
    for index in range(len(chosen)):
        chosen[index] = False
        chosen[index] = _Stack(robots, supply, chosen).can_be_met()
    return chosen


def _shortfall(robots: Sequence[Prices]) -> Mask:
    traders = [Shortfall(robot) for robot in robots]
    x = _auction(traders)
    return np.asarray(np.any([trader.short(x, _SETTLED**0.75) for trader in traders], axis=0))


def _auction(traders: Sequence[Prices]) -> Array:
    """The prices, by ADMM in lock-step with one auctioneer. SciPy has no solver for a `prox`."""
    for trader in traders:
        trader.share_among(len(traders))
    guesses = [Stiffness(trader.bound_root()).diagonal for trader in traders]
    spring = Stiffness(np.exp(np.log(guesses).mean(axis=0) / 2))
    x, forces = np.zeros(traders[0].size), np.zeros((len(traders), traders[0].size))
    for _ in range(_MOST_ROUNDS):
        last, plans = x, [trader.plan for trader in traders]
        bids = np.array([t.settle(x, spring, f)[0] for t, f in zip(traders, forces, strict=True)])
        x = bids.mean(axis=0)
        forces += spring.diagonal * (bids - x)
        moves = [np.abs(bids - last).max(axis=0) / traders[0].scales(x)[0]]
        moves += [np.abs(t.plan - u) / t.scales(x)[2] for t, u in zip(traders, plans, strict=True)]
        if np.concatenate(moves).max() <= _SETTLED:
            break
    return x


def _rise(own: Cost, start: Array, end: Array) -> float:
    """The cost at `end` less that at `start`. One with no `value` is integrated."""
    first, last = own.value(start), own.value(end)
    if first is not None and last is not None:
        return last - first
    slopes = [own.gradient(start + (1 + at) / 2 * (end - start)) for at in _NODES]
    return float(_WEIGHTS.dot(slopes).dot(end - start) / 2)


class _Stack(Cost):
    """All the plans as one vector, under their own limits. Only `counted` resources are shared."""

    def __init__(self, robots: Sequence[Prices], supply: Supply, counted: Mask | None = None):
        ends = [0, *accumulate(robot.own.size for robot in robots)]
        self.size, self.parts = ends[-1], [slice(*pair) for pair in pairwise(ends)]
        self._owns = list(zip((robot.own for robot in robots), self.parts, strict=True))
        self._each = [robot.own_limits for robot in robots]
        self.proxes = any(limits.proxes for limits in self._each)
        self.units = np.max([robot.amounts for robot in robots], axis=0)
        rows = np.column_stack([*(robot.uses for robot in robots), supply.amounts])
        counted = np.ones(len(rows), bool) if counted is None else counted
        self._capped, self._exact = counted & ~supply.exact, counted & supply.exact
        rows /= self.units[:, None]
        self.caps, self.demands = rows[self._capped], rows[self._exact]

    @cached_property
    def limits(self) -> Limits:  # type: ignore[override]
        pairs = zip(self._each, self.parts, strict=True)
        return Limits.joined([limits.placed(part.start, self.size) for limits, part in pairs])

    def start(self) -> Array:
        return np.concatenate([own.first_estimate() for own, _ in self._owns])

    def gradient(self, x: Array) -> Array:
        return np.concatenate([own.gradient(x[part]) for own, part in self._owns])

    def hessian(self, x: Array) -> Array:
        hessian = np.zeros((self.size, self.size))
        for own, part in self._owns:
            hessian[part, part] = own.hessian(x[part])
        return hessian

    def curvature(self, x: Array) -> Array:
        return self.hessian(x)

    def can_be_met(self) -> bool:
        return bool(self.programme(np.zeros(self.size)).status != _INFEASIBLE)

    def programme(self, slope: Array) -> Any:
        """SciPy's answer for a linear cost with this `slope`, leaving out any `prox`."""
        from scipy import optimize, sparse

        def stacked(shared: Array, own: list[Array]) -> tuple[Any, Array]:
            blocks = sparse.block_diag([sparse.coo_matrix(rows[:, :-1]) for rows in own])
            ends = np.concatenate([rows[:, -1] for rows in (shared, *own)])
            return sparse.vstack([sparse.coo_matrix(shared[:, :-1]), blocks]), ends

        self._worth = np.abs(slope).max() or 1.0
        return optimize.linprog(
            slope / self._worth,
            *stacked(self.caps, [limits.inequalities for limits in self._each]),
            *stacked(self.demands, [limits.equalities for limits in self._each]),
            np.concatenate([np.column_stack([each.lower, each.upper]) for each in self._each]),
            method="highs",
            options={"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9},
        )

    def prices(self, answer: Any) -> Array:
        prices = np.full(len(self.units), np.nan)
        if answer.status == _SOLVED:
            prices[self._capped] = answer.ineqlin.marginals[: len(self.caps)]
            prices[self._exact] = answer.eqlin.marginals[: len(self.demands)]
        return np.asarray(0.0 - prices * self._worth / self.units)


class _Rationed(Cost):
    """The supply, as constraints with no cost."""

    def __init__(self, stack: _Stack) -> None:
        self.size, none = stack.size, Limits.none(stack.size)
        self.limits = replace(none, inequalities=stack.caps, equalities=stack.demands)

    def gradient(self, x: Array) -> Array:
        return np.zeros(self.size)

    def curvature_in(self, x: Array, basis: Array) -> Array:
        return np.zeros((self.size, self.size))

    def bound_root(self) -> Array:
        return np.zeros((1, self.size))
