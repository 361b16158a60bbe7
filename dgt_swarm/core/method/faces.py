"""Newton's steps under linear limits, for as long as one Hessian is kept.

From one tick to the next a step mostly ends on the same face of the limits. That face is tried
first, which takes a few products, and only a step that leaves it needs the full solver.
"""

from __future__ import annotations

import numpy as np

from dgt_swarm.arrays import Array, Mask
from dgt_swarm.core.method.limits import Limits, nearest

_ROUNDING, _LOOSELY = 1e-14, 100


class Faces:
    """`solve` is `Limits.solve` for this `basis` and `hessian`. The limits must be `linear`."""

    def __init__(self, limits: Limits, basis: Array, hessian: Array) -> None:
        self.limits = limits
        self._diagonal = np.count_nonzero(basis) == len(basis)
        self._whiten = np.linalg.inv(np.linalg.cholesky(hessian))
        self._back = basis.dot(self._whiten.T)
        unit, free = np.eye(len(basis)), limits.lower < limits.upper
        lows, highs = np.column_stack([unit, limits.lower]), np.column_stack([unit, limits.upper])
        low, high = free & np.isfinite(limits.lower), free & np.isfinite(limits.upper)
        level = np.concatenate([limits.equalities, lows[~free]])
        table = np.concatenate([level, limits.inequalities, -lows[low], highs[high]])
        self._level, self._bounds = len(level), len(level) + len(limits.inequalities)
        self._unknowns = np.concatenate([np.flatnonzero(low), np.flatnonzero(high)])
        self._ends = np.concatenate([limits.lower[low], limits.upper[high]])
        rows = table[:, :-1].dot(self._back)
        lengths = np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-300)
        self._rows, self._table = rows / lengths, table / lengths
        self._choose(np.zeros(len(table) - len(level), bool))

    def solve(self, x: Array, slope: Array) -> Array:
        wish, level = -self._whiten.dot(slope), self._level
        caps = self._table[:, -1] - self._table[:, :-1].dot(x)
        point, noise = self._on_face(slope, caps)
        pressures = (wish - point).dot(self._inverse)[level:]
        excess = (self._rows.dot(point) - caps)[~self._face]
        pulled = pressures.min(initial=0.0) < -_ROUNDING * np.abs(wish).max()
        if pulled or excess.max(initial=0.0) > noise:
            rows = self._rows
            near, pressures = nearest(wish, rows[level:], caps[level:], rows[:level], caps[:level])
            self._choose(pressures > 0.0)
            point, noise = self._on_face(slope, caps)
            # A face that rounding has left one row short would give a point outside.
            if (rows.dot(point) - caps)[level:].max(initial=0.0) > _LOOSELY * noise:
                point = near
        target: Array = x + self._back.dot(point)
        target[self._pinned] = self._pins
        return np.minimum(np.maximum(target, self.limits.lower), self.limits.upper)

    def _choose(self, pressed: Mask) -> None:
        self._face = np.concatenate([np.ones(self._level, bool), pressed])
        self._normals = self._rows[self._face]
        self._inverse = np.linalg.pinv(self._normals, 1e-11)
        bounds = self._face[self._bounds :]
        self._pinned, self._pins = self._unknowns[bounds], self._ends[bounds]
        # A pinned unknown's slope moves nothing, and a huge one would bring only its rounding.
        self._heeded = np.ones(len(self._back))
        if self._diagonal:
            self._heeded[self._pinned] = 0.0

    def _on_face(self, slope: Array, caps: Array) -> tuple[Array, float]:
        """The best point on the face, whatever the other limits say, and its rounding."""
        point, heights = -self._whiten.dot(self._heeded * slope), caps[self._face]
        noise = _ROUNDING * np.abs(point).max()
        for _ in range(2):  # The second pass takes out the rounding of a long first one.
            point = point - self._inverse.dot(self._normals.dot(point) - heights)
        return point, noise
