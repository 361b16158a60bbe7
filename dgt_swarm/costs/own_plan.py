"""A user's cost of a private plan, and what the plan uses of the shared resources."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from dgt_swarm.arrays import Array
from dgt_swarm.core.method.limits import Limits
from dgt_swarm.costs.custom import OwnCost, check_size
from dgt_swarm.errors import InputError

MAX_PLAN = 1000


class OwnPlan(OwnCost):
    """An own cost with `uses`, and perhaps `bounds`."""

    def __init__(self, made: Any, culprit: str, resources: int) -> None:
        super().__init__(made, culprit)
        check_size(self, MAX_PLAN)
        self.uses = self._uses(resources)
        limits = _as_bounds(self.limits or Limits.none(self.size))
        self.limits = Limits.joined([limits, self._bounds()])

    def _uses(self, resources: int) -> Array:
        wanted = (
            f"a table with a row for each resource, and a column for each of the plan's "
            f"{self.size} unknowns"
        )
        if (given := self._member("uses")) is None:
            raise InputError(f"has no uses(), which problem.supply needs; return from it {wanted}")
        try:
            uses = np.array(given, float, ndmin=2)
        except (TypeError, ValueError):
            raise InputError(f"uses() must return {wanted}, all numbers") from None
        if uses.shape[1:] != (self.size,):
            raise InputError(f"uses() has shape {np.shape(given)}; return {wanted}")
        if len(uses) != resources:
            raise InputError(
                f"uses() has {len(uses)} row{'s' * (len(uses) != 1)}, but problem.supply lists "
                f"{resources}; give both one for each resource"
            )
        if not np.isfinite(uses).all():
            raise InputError("uses() holds a number that is not finite; correct it")
        return uses

    def _bounds(self) -> Limits:
        limits, given = Limits.none(self.size), self._member("bounds")
        try:
            lower, upper = (None, None) if given is None else given
            limits.lower[:] = -np.inf if lower is None else lower
            limits.upper[:] = np.inf if upper is None else upper
            if (limits.lower < np.inf).all() and (limits.upper > -np.inf).all():
                return limits
        except (TypeError, ValueError):
            pass
        raise InputError(
            f"bounds must be a pair (lower, upper), each None, one number or {self.size} numbers"
        )


def _as_bounds(limits: Limits) -> Limits:
    """With each inequality on one unknown as its bound, which also tells the unknown's scale."""
    rows, lower, upper = limits.inequalities, limits.lower.copy(), limits.upper.copy()
    single = np.count_nonzero(rows[:, :-1], axis=1) == 1
    for row in rows[single]:
        at = np.flatnonzero(row)[0]
        if row[at] > 0.0:
            upper[at] = min(upper[at], row[-1] / row[at])
        else:
            lower[at] = max(lower[at], row[-1] / row[at] + 0.0)
    return replace(limits, lower=lower, upper=upper, inequalities=rows[~single])
