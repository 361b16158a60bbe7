"""The part of a robot's cost that is not smooth: its constraints, and an L1 term.

A Newton step under limits is a small quadratic programme. Whitened, that is the nearest point of a
polyhedron, which SciPy's non-negative least squares finds exactly.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from dgt_swarm.arrays import Array

Prox = Callable[[Array, float], Array]
"""From v and a step, the x that minimises step r(x) + |x - v|^2 / 2."""

_MOST_TURNS = 100
_ROUNDING = 1e-13


class Infeasible(Exception):
    """No point obeys all the limits."""


@dataclass(frozen=True, eq=False)
class Limits:
    """sum l1 |x|, with lower <= x <= upper, inside the discs, and under the linear constraints."""

    l1: Array
    lower: Array
    upper: Array
    inequalities: Array
    """Rows (a, b) that mean a . x <= b."""
    equalities: Array
    discs: Array
    """Rows of a centre and a radius."""
    proxes: tuple[Prox, ...] = ()

    @classmethod
    def none(cls, size: int) -> Limits:
        rows, endless = np.empty((0, size + 1)), np.full(size, np.inf)
        return cls(np.zeros(size), -endless, endless, rows, rows, rows)

    @classmethod
    def joined(cls, parts: Sequence[Limits]) -> Limits:
        """The limits of the sum of several costs."""

        def rows(name: str) -> Array:
            return np.unique(np.concatenate([getattr(part, name) for part in parts]), axis=0)

        return cls(
            np.sum([part.l1 for part in parts], axis=0),
            np.max([part.lower for part in parts], axis=0),
            np.min([part.upper for part in parts], axis=0),
            rows("inequalities"),
            rows("equalities"),
            rows("discs"),
            tuple(prox for part in parts for prox in part.proxes),
        )

    def placed(self, first: int, size: int) -> Limits:
        """The same limits on those of `size` unknowns that follow the `first`. None has discs."""
        part, wider = slice(first, first + len(self.l1)), Limits.none(size)
        wider.l1[part], wider.lower[part], wider.upper[part] = self.l1, self.lower, self.upper

        def rows(narrow: Array) -> Array:
            wide = np.zeros((len(narrow), size + 1))
            wide[:, part], wide[:, -1] = narrow[:, :-1], narrow[:, -1]
            return wide

        def prox(narrow: Prox, v: Array, step: float) -> Array:
            return np.concatenate([v[:first], narrow(v[part], step), v[part.stop :]])

        return replace(
            wider,
            inequalities=rows(self.inequalities),
            equalities=rows(self.equalities),
            proxes=tuple(functools.partial(prox, each) for each in self.proxes),
        )

    @functools.cached_property
    def linear(self) -> bool:
        """Whether there are only bounds, inequalities and equalities."""
        return not (self.l1.any() or len(self.discs) or self.proxes)

    @functools.cached_property
    def separable(self) -> bool:
        """Whether each unknown has only limits of its own."""
        return not (
            len(self.inequalities) or len(self.equalities) or len(self.discs) or self.proxes
        )

    def inside(self, x: Array) -> Array:
        """The nearest point that obeys the constraints."""
        if self._allow(x):
            return x
        for disc in self.discs:
            away = x - disc[:-1]
            edge = disc[:-1] + away * disc[-1] / max(np.linalg.norm(away), disc[-1])
            if len(self.discs) == 1 and self._allow(edge, discs=False):
                return np.asarray(edge)
        return self.prox(x, np.full(len(x), 1e-30))

    def _allow(self, x: Array, discs: bool = True) -> bool:
        """Whether `x` is plainly inside. Most points are, and then no solver is needed."""
        if self.proxes or len(self.equalities) or (x < self.lower).any() or (x > self.upper).any():
            return False
        outside = discs and any(math.dist(x, disc[:-1]) > disc[-1] for disc in self.discs)
        return not (outside or (_slack(self.inequalities, x) < 0.0).any())

    def prox(self, v: Array, steps: Array) -> Array:
        """The proximal step, of a length for each unknown. With `proxes`, they must be equal."""
        if self.separable:
            shrunk = np.sign(v) * np.maximum(np.abs(v) - steps * self.l1, 0.0)
            return np.asarray(np.clip(shrunk + 0.0, self.lower, self.upper))
        if not self.proxes:
            unit = steps.max()
            scaled = replace(self, l1=unit * self.l1)
            return scaled.solve(v, np.diag(np.sqrt(steps / unit)), np.eye(len(v)), 0 * v)
        # Dykstra's method: each term takes its turn, and gives back what it took the last time.
        rest = replace(self, proxes=())
        terms = [lambda u, _: rest.prox(u, steps), *self.proxes]
        taken = np.zeros((len(terms), len(v)))
        for _ in range(10 * _MOST_TURNS):
            before = taken.copy()
            for term, its in zip(terms, taken, strict=True):
                u, v = v + its, term(v + its, float(steps[0]))
                its[:] = u - v
            if np.abs(taken - before).max() <= _ROUNDING * np.abs(v).max():
                break
        return v

    def unopposed(self, x: Array, gradient: Array, stiffness: Array) -> Array:
        """The part of a `gradient` that the limits do not bear, given a diagonal curvature."""
        steps = 1.0 / (np.full(len(x), stiffness.max()) if self.proxes else stiffness)
        return (x - self.prox(x - steps * gradient, steps)) / steps

    def solve(self, x: Array, basis: Array, hessian: Array, slope: Array) -> Array:
        """The x + basis u that minimises slope . u + u' hessian u / 2 under the limits."""
        if not self.l1.any() and self._allow(
            free := x - basis.dot(np.linalg.solve(hessian, slope))
        ):
            return np.asarray(free)
        point, cuts = x, np.empty((0, len(x) + 1))
        pulls, owners = np.zeros(len(self.discs)), np.empty(0, int)
        for turn in range(_MOST_TURNS):
            bent, tilted = hessian, slope
            # A disc is its tangent at the last point, plus its curvature if it was pressed on.
            for index, (disc, pull) in enumerate(zip(self.discs, pulls, strict=True)):
                away = point - disc[:-1]
                normal = away / np.linalg.norm(away) if away.any() else np.eye(len(x))[0]
                kept = (owners != index) | (cuts[:, :-1].dot(normal) < 0.999)
                cuts = np.vstack([cuts[kept], np.append(normal, normal.dot(disc[:-1]) + disc[-1])])
                owners = np.append(owners[kept], index)
                bend = pull / disc[-1] * basis.T.dot(np.eye(len(x)) - np.outer(normal, normal))
                bent, tilted = bent + bend.dot(basis), tilted + bend.dot(x - point)
            back = np.linalg.inv(np.linalg.cholesky(bent))
            last, rows = point, np.concatenate([cuts, self.inequalities])
            point, pressures = self._polyhedral(x, basis.dot(back.T), back.dot(tilted), rows)
            if not len(self.discs):
                break
            pulls[:] = np.bincount(owners, pressures[: len(owners)])
            outside = np.linalg.norm(point - self.discs[:, :-1], axis=1) - self.discs[:, -1]
            noise = _ROUNDING * (np.abs(point).max() + self.discs[:, -1].max())
            # The first turn leaves out a disc's curvature, so even a short step of it is wrong.
            short = turn > 0 and np.abs(point - last).max() <= 1e-7 * self.discs[:, -1].min()
            settled = short or not pulls.any()
            if settled and outside.max() <= noise:
                break
        return point

    def normals(self, x: Array) -> Array:
        """A row for each constraint that `x` presses on."""
        pinned = (x <= self.lower) | (x >= self.upper) | ((x == 0.0) & (self.l1 > 0.0))
        rows, away = self.inequalities, x - self.discs[:, :-1]
        slack, size = rows[:, -1] - rows[:, :-1].dot(x), np.abs(rows).dot(np.append(np.abs(x), 1))
        edge = np.linalg.norm(away, axis=1) >= (1 - 1e-6) * self.discs[:, -1]
        parts = [rows[slack <= 10 * _ROUNDING * size, :-1], self.equalities[:, :-1], away[edge]]
        return np.concatenate([np.eye(len(x))[pinned], *parts])

    def _polyhedral(self, x: Array, basis: Array, slope: Array, rows: Array) -> tuple[Array, Array]:
        """As `solve` with an identity for the Hessian, and `rows` for inequalities and discs.

        Within one orthant the L1 term is linear. An unknown that presses on zero harder than that
        term can bear changes its sign, which lowers the cost, so no orthant comes twice.
        """
        size, signed = len(x), self.l1 > 0.0
        signs = np.where((x < 0.0) & (self.lower < 0.0) | (self.upper <= 0.0), -1.0, 1.0)
        signs[self.lower >= 0.0] = 1.0
        fixed = np.eye(size)[self.lower == self.upper]
        level = np.concatenate([self.equalities, np.column_stack([fixed, fixed.dot(self._floor)])])
        for _ in range(_MOST_TURNS):
            lower = np.where(signed & (signs > 0), np.maximum(self.lower, 0.0), self.lower)
            upper = np.where(signed & (signs < 0), np.minimum(self.upper, 0.0), self.upper)
            low, high = np.isfinite(lower), np.isfinite(upper)
            u, pressures = nearest(
                -slope - (self.l1 * signs).dot(basis),
                np.concatenate([rows[:, :-1].dot(basis), -basis[low], basis[high]]),
                np.concatenate([_slack(rows, x), (x - lower)[low], (upper - x)[high]]),
                level[:, :-1].dot(basis),
                _slack(level, x),
            )
            below, above = np.zeros((2, size))
            pressures, below[low], above[high] = np.split(
                pressures, len(rows) + np.cumsum([0, low.sum()])
            )
            point = np.clip(x + basis.dot(u), lower, upper)
            point = np.where(below > 0.0, lower, np.where(above > 0.0, upper, point))
            pressed = np.where(signs > 0, below * (self.lower < 0.0), above * (self.upper > 0.0))
            flips = signed & (pressed > 2.000000001 * self.l1)
            if not flips.any():
                break
            signs[flips] *= -1
        return point, pressures

    @functools.cached_property
    def _floor(self) -> Array:
        return np.where(np.isfinite(self.lower), self.lower, 0.0)


def _slack(rows: Array, x: Array) -> Array:
    slack: Array = rows[:, -1] - rows[:, :-1].dot(x)
    return slack


def nearest(
    wish: Array, rows: Array, caps: Array, level: Array, heights: Array
) -> tuple[Array, Array]:
    """The point nearest to `wish` with rows u <= caps and level u = heights; and multipliers."""
    from scipy.optimize import nnls

    lengths = full = np.linalg.norm(rows, axis=1)
    free = rows
    if len(level):
        units = np.maximum(np.linalg.norm(level, axis=1), 1e-300)
        level, heights = level / units[:, None], heights / units
        inverse = np.linalg.pinv(level, 1e-11)
        scale = np.abs(wish).max() + np.abs(heights).max()
        wish = wish + inverse.dot(heights - level.dot(wish))
        if np.abs(level.dot(wish) - heights).max() > 1e-7 * scale > 1e-20:
            raise Infeasible
        free = rows - rows.dot(inverse).dot(level)
        lengths = np.linalg.norm(free, axis=1)
    excess, pressures = rows.dot(wish) - caps, np.zeros(len(rows))
    movable = lengths > 1e-11 * full
    if (
        excess[~movable] > 1e-7 * (full * np.abs(wish).max() + np.abs(caps))[~movable] + 1e-13
    ).any():
        raise Infeasible
    normals, excess = free[movable] / lengths[movable, None], excess[movable] / lengths[movable]
    if not (unit := excess.max(initial=0.0)) > 0.0:
        return wish, pressures
    # Lawson and Hanson's least-distance programming.
    system, target = np.vstack([normals.T, excess / unit]), np.eye(len(wish) + 1)[-1]
    weights, left = nnls(system, target, maxiter=30 * (len(system) + len(normals)))
    if left < 1e-7:
        raise Infeasible
    weights *= unit / left**2
    pressures[movable] = weights / lengths[movable]
    return wish - weights.dot(normals), pressures
