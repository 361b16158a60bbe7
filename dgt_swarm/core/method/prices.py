"""Private plans as a problem of agreement, in which x is the price of each shared resource.

A robot chooses a plan u within its limits, at a cost g(u), and uses A u of the resources. It
claims c of each, which is at most its share of the supply, and exactly that for a demand. Its
gradient in x is c - A u, so a link's force is supply that one robot passes to the other, and the
update needs only another local step. With the summed spring K, and the point a to which springs
and forces pull:

    u, c = the minimiser, within the limits, of  g(u) + a.r + r'K^-1 r / 2,  where r = A u - c
    x    = a + K^-1 r

A linear cost has no curvature, so plans and prices would circle the answer. The step therefore
also has a damper: a weak spring to a point that trails the plan. It does nothing at rest.
"""

from __future__ import annotations

import contextlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dgt_swarm.arrays import Array, Mask
from dgt_swarm.core.method.cost import DENSE_LIMIT, Cost, Settling
from dgt_swarm.core.method.hessian import Hessian
from dgt_swarm.core.method.limits import Infeasible, Limits
from dgt_swarm.core.method.newton import minimise
from dgt_swarm.core.method.stiffness import Stiffness, definite, summed

DAMPER = 0.15
"""The damper's stiffness, as a part of that which the springs give each unknown."""
TRAIL = 0.15
"""The part of the way to the plan that the damper's far end goes in each step."""
_LEAST_DAMPER, _NAMED = 1e-3, 6


@dataclass(frozen=True, eq=False)
class Supply:
    amounts: Array
    exact: Mask
    """Which resources are demands, to be met exactly. The rest are capped."""
    names: tuple[str, ...]

    def misses(self, total: Array) -> Array:
        """By how much a `total` use of each resource is over its cap, or off its demand."""
        over = total - self.amounts
        return np.where(self.exact, np.abs(over), np.maximum(over, 0.0))

    def listed(self, which: Mask) -> str:
        names = [name for name, chosen in zip(self.names, which, strict=True) if chosen]
        if len(names) > _NAMED:
            names[_NAMED - 1 :] = [f"{len(names) - _NAMED + 1} more"]
        return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


class Prices(Settling):
    """One robot's part in setting the prices. It holds the `plan`, so each robot needs its own."""

    def __init__(self, own: Cost, uses: Array, supply: Supply) -> None:
        self.size, self.own, self.uses, self.supply = len(uses), own, uses, supply
        self.own_limits = own.limits or Limits.none(own.size)
        # Claims are counted in the plan's units, since a `prox` takes one step for all unknowns.
        lengths = np.linalg.norm(uses, axis=1)
        self._units = np.where(
            lengths > 0.0, lengths, self.amounts * (lengths / self.amounts).max()
        )
        self._units[self._units == 0.0] = 1.0
        self._taken = np.hstack([uses, -np.diag(self._units)])
        self.share_among(1)
        self.resume(own.start())

    @property
    def plan(self) -> Array:
        return self._z[: self.own.size]

    def resume(self, plan: Array) -> None:
        """Carry on from the allowed plan that is nearest to this one."""
        self._allowed = False
        with contextlib.suppress(Infeasible):
            plan, self._allowed = self.own_limits.inside(plan), True
        self._z = self._trailing = np.append(plan, self.uses.dot(plan) / self._units)
        self._held_back = np.zeros(len(self._z))

    def share_among(self, members: int) -> None:
        self.members, size = members, self.own.size
        share = self.supply.amounts / members / self._units
        self._limits = self.own_limits.placed(0, size + self.size)
        self._limits.lower[size:] = np.where(self.supply.exact, share, -np.inf)
        self._limits.upper[size:] = share
        self._local: _Local | None = None

    def gradient(self, x: Array) -> Array:
        """That at the last step's prices, which is the only one that the update needs."""
        if not self._allowed:
            raise ValueError("no plan obeys all of this robot's own limits")
        return np.asarray(-self._taken.dot(self._z))

    def settle(self, x: Array, springs: Stiffness, force: Array) -> tuple[Array, Array]:
        local, z = self._local, self._z
        if local is None:
            z = np.clip(z, self._limits.lower, self._limits.upper)  # The share may have changed.
        if local is None or local.springs is not springs:
            local = self._local = _Local(self.own, self._taken, self._limits, springs, z)
        local.anchor = x - springs.give(force)
        drag = local.damper.times(z - self._trailing)
        self._z, _ = minimise(local, z, local.gradient(z), local.damper, drag)
        self._held_back = local.damper.times(self._z - self._trailing)
        self._trailing = self._trailing + TRAIL * (self._z - self._trailing)
        return local.prices(self._z), self.gradient(x)

    def bound_root(self) -> Array:
        """A first guess at how much use a change in each price moves, in that resource's units."""
        root = np.sqrt(self.amounts / self.worths)
        return np.diag(root) if self.size <= DENSE_LIMIT else root

    def scales(self, x: Array) -> tuple[Array, Array, Array]:
        """What a tolerance is a part of: for each price, force, and unknown of the plan."""
        share = np.abs(self.supply.amounts) / self.members
        amounts = np.where(share > 0.0, np.minimum(share, self.amounts), self.amounts)
        # Every price may be zero, so a small part of the first guess stands in for them.
        value = np.abs(x).dot(amounts) + 1e-3 * (self.worths * amounts).min()
        spans = self.own_limits.upper - self.own_limits.lower
        with np.errstate(divide="ignore"):  # An unknown may use no resource.
            sizes = np.minimum(spans, 1.0 / np.abs(self.uses.T / amounts).max(axis=1))
        usual = max(np.abs(self.plan).max(), np.abs(self.own.start()).max()) or 1.0
        return value / amounts, amounts, np.where((sizes > 0.0) & (sizes < np.inf), sizes, usual)

    def restraint(self, prices: Array, amounts: Array, sizes: Array) -> float:
        """The most that the damper costs this robot, as a part of what is at stake.

        A stiff damper can keep a plan still that is not the best. The arguments are the `scales`.
        """
        stake = (prices * amounts).max() + np.abs(self.own.gradient(self.plan) * self.plan).sum()
        return float(
            (np.abs(self._held_back) * np.append(sizes, amounts / self._units)).max() / stake
        )

    @cached_property
    def worth(self) -> float:
        """A first guess at what the resources are worth to this robot."""
        return float(self.worths.dot(self.amounts))

    @cached_property
    def amounts(self) -> Array:
        """A typical amount of each resource: the supply, or what the plan can vary if less."""
        spans = self.own_limits.upper - self.own_limits.lower
        reach = (np.abs(self.uses) * np.where(self.uses != 0.0, spans, 0.0)).sum(axis=1)
        known = np.array([reach, np.abs(self.supply.amounts)])
        least = np.where(known > 0.0, known, np.inf).min(axis=0)
        lengths = np.linalg.norm(self.uses, axis=1)
        return np.where(least < np.inf, least, np.where(lengths > 0.0, lengths, 1.0))

    @cached_property
    def worths(self) -> Array:
        """A typical price of each: what the unknowns that use it cost, for each unit used."""
        plan, sizes = self.plan, np.abs(self.uses)
        slopes, bends = np.abs(self.own.gradient(plan)), self.own.hessian(plan).diagonal()
        squares = (sizes**2).sum(axis=1)
        squares[squares == 0.0] = np.inf
        direct = (sizes.dot(slopes) + (sizes**2).dot(bends) * self.amounts / squares) / squares
        values = (direct * self.amounts)[direct > 0.0]
        value = np.exp(np.log(values).mean()) if len(values) else slopes.dot(np.abs(plan)) or 1.0
        return np.where(direct > 0.0, direct, value / self.amounts)


class Shortfall(Prices):
    """Prices that are zero if the supply can be met, and otherwise show which resources fall short.

    Plans cost nothing, and any robot may buy more of a resource at a price that rises with the
    amount. Such a market always clears.
    """

    _STRICTER = 0.01
    _MISSED = 3.0  # Tolerances.

    def __init__(self, prices: Prices) -> None:
        super().__init__(_Free(prices.own), prices.uses, prices.supply)
        self._given: Stiffness | None = None

    def settle(self, x: Array, springs: Stiffness, force: Array) -> tuple[Array, Array]:
        seller = self.amounts**2
        if springs is not self._given:
            root = np.diag(self.amounts) if springs.dense else self.amounts
            self._given, self._both = springs, Stiffness(summed([springs.root, root]))
        return super().settle(x, self._both, force + seller * x)

    def gradient(self, x: Array) -> Array:
        return super().gradient(x) + self.amounts**2 * x

    def scales(self, x: Array) -> tuple[Array, Array, Array]:
        _, amounts, sizes = super().scales(x)
        prices = self._STRICTER / self.amounts * (1.0 + np.abs(x).dot(self.amounts))
        return prices, self._STRICTER * amounts, sizes

    def short(self, x: Array, tolerance: float) -> Mask:
        """The resources that fall short by more than an `x` good to `tolerance` can explain."""
        parts = np.abs(x) * self.amounts
        return np.asarray(parts > max(self._MISSED * tolerance, 1e-4 * parts.max()))


class _Free(Cost):
    """A plan's limits, with no cost."""

    def __init__(self, own: Cost) -> None:
        self.size, self.limits, self._start = own.size, own.limits, own.start()

    def start(self) -> Array:
        return self._start

    def gradient(self, x: Array) -> Array:
        return np.zeros(self.size)

    def hessian(self, x: Array) -> Array:
        return np.zeros((self.size, self.size))


class _Local(Cost):
    """The local step's cost, in z: the plan and then the claims."""

    def __init__(
        self, own: Cost, taken: Array, limits: Limits, springs: Stiffness, z: Array
    ) -> None:
        self.size, self.limits, self.springs = taken.shape[1], limits, springs
        self.anchor = np.zeros(len(taken))
        self._own, self._taken = own, taken
        self._white = springs.basis.T.dot(taken) if springs.dense else (springs.basis * taken.T).T
        felt, hessian = np.linalg.norm(self._white, axis=0), self.hessian(z)
        # The cost's own curvature does a damper's work.
        wanted = DAMPER * felt**2 - (hessian.diagonal() - felt**2)
        root = np.sqrt(np.maximum(wanted, _LEAST_DAMPER * _filled(felt, limits) ** 2))
        self.damper = Stiffness(np.diag(root))
        self.kept = Hessian(hessian / np.outer(root, root), self.damper)

    def prices(self, z: Array) -> Array:
        return self.anchor + self.springs.give(self._taken.dot(z))

    def gradient(self, x: Array) -> Array:
        gradient: Array = self.prices(x).dot(self._taken)
        gradient[: self._own.size] += self._own.gradient(x[: self._own.size])
        return gradient

    def hessian(self, x: Array) -> Array:
        hessian: Array = self._white.T.dot(self._white)
        size = self._own.size
        hessian[:size, :size] += self._own.hessian(x[:size])
        return hessian


def _filled(scales: Array, limits: Limits) -> Array:
    """With a scale for each unknown that uses no resource, such as a battery's charge.

    It may be in any unit. Its constraints tell that unit, or failing those, its bounds.
    """
    if scales.all():
        return scales
    rows = np.abs(np.concatenate([limits.equalities, limits.inequalities])[:, :-1])
    spans, found = limits.upper - limits.lower, np.where(scales > 0.0, scales, np.inf)

    def least(values: Array, axis: int) -> Array:
        return np.asarray(np.where(values > 0.0, values, np.inf).min(axis, initial=np.inf))

    with np.errstate(all="ignore"):
        while True:
            tied = least(rows * least(found / rows, 1)[:, None], 0)
            if not (new := np.isinf(found) & np.isfinite(tied)).any():
                break
            found[new] = tied[new]
        found = np.where(np.isinf(found), least(found * spans, 0) / spans, found)
    return definite(np.where(np.isfinite(found), found, 0.0))
