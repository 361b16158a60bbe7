"""One problem on one topic: a cost, the rule that steps it, and whether it has converged."""

from __future__ import annotations

import contextlib

import numpy as np

from dgt_swarm.arrays import Array
from dgt_swarm.core.members.calm import Progress
from dgt_swarm.core.members.group import Group
from dgt_swarm.core.members.status import SETTLED
from dgt_swarm.core.method.cost import Cost
from dgt_swarm.core.method.packing import LARGEST, finite
from dgt_swarm.core.method.rule import Conditions, Rule, Step

RUNAWAY = "the estimate grew without bound"

_GROWTH = 1e15  # A runaway is this much larger than the first estimate that was not zero.
_SAFE = LARGEST / 1e10  # Far enough below what peers refuse that totals stay below it too.
_STALL_ROUNDS = 200


class Solver:
    """One that is not `awake` costs nothing, until this robot or another has a use for it."""

    def __init__(self, group: Group, cost: Cost, rule: Rule, tolerance: float, awake: bool) -> None:
        self.x: Array = cost.first_estimate()
        self.rule, self.conditions, self.awake = rule, Conditions(), awake
        self.fault = ""
        """Why the last round failed. It then writes nothing, so it cannot harm the rest."""
        self._y: Array = np.zeros(cost.size)
        self._group, self._topic, self._calm = group, group.office.new_topic(), group.new_calm()
        self._stillness = rule.stillness(tolerance, self.x)
        self._joined, self._limit, self._told_at = False, 0.0, 0.0
        self._progress, self._stalled = (0, 0, 0), 0
        self.use(cost)

    def use(self, cost: Cost) -> None:
        """Change the cost at any time. y is derived, so it follows with no further work."""
        self.cost = cost
        self._gradient: Array | None = None
        self._stillness.disturb()
        self._group.office.woken = True

    @property
    def converged(self) -> bool:
        return self._calm.converged

    @property
    def eager(self) -> bool:
        """Whether the full rate is of any use to it."""
        # A neighbour that has yet to say converged needs our messages to judge by.
        settled = self.converged and self._calm.around == SETTLED
        busy = not settled and self._stalled < _STALL_ROUNDS
        return self.awake and (busy or not self.rule.thrifty)

    @property
    def y(self) -> Array:
        """The gradient tracker: the gradient plus all forces, less what constraints bear."""
        if self.cost.limits and self._gradient is not None:
            with contextlib.suppress(Exception):  # A failing prox is reported by the next round.
                return self.cost.limits.unopposed(self.x, self._y, self.rule.stiffness())
        return self._y

    def round(self) -> None:
        self.awake = self.awake or bool(self._topic.unread)
        if not self.awake:
            return
        if not self._joined:
            self._joined = True
            self.rule.join(self._topic, self._group, self.cost.size)
        try:
            with np.errstate(all="ignore"):
                step = self._step()
                self.rule.write(step.x)
                progress = self._stillness.judge(step.x, step.informed, self.rule, self.converged)
        except Exception as error:  # A user's cost can raise anything, and must not stop the node.
            self.fault, self._gradient = str(error) or type(error).__name__, None
            self._calm.count = 0
            return
        self.x, self._gradient, self._y, self.fault = step.x, step.gradient, step.y, ""
        if self.conditions.provisional and progress is not Progress.MOVING:
            progress = Progress.UNSURE
        self._group.judge(self._calm, progress)
        before, self._progress = self._progress, (self._calm.count, *self._stillness.progress)
        self._stalled = self._stalled + 1 if before == self._progress else 0

    def _conditions_now(self) -> Conditions:
        if not self._stillness.steady:
            return self.conditions
        office = self._group.office
        needed = self.eager or (self.converged and self._calm.around != SETTLED)
        quiet = not needed and office.now - self._told_at < office.heartbeat - office.period
        self._told_at = self._told_at if quiet else office.now
        return self.conditions._replace(resting=True, quiet=quiet)

    def _step(self) -> Step:
        if self._gradient is None:
            if self.cost.limits:
                self.x = self.cost.limits.inside(self.x)
            self._gradient = self.cost.gradient(self.x)
            if not finite(self._gradient, _SAFE):
                raise FloatingPointError("the cost's gradient is not finite")
            self.rule.use(self.cost)
        step = self.rule.step(self.x, self._gradient, self._conditions_now())
        if step.x is self.x and step.y is self._y:
            return step
        if not self._limit and step.x.any():
            self._limit = min(_SAFE, _GROWTH * max(1.0, np.abs(step.x).max()))
        if not finite(step.x, self._limit or _SAFE):
            raise FloatingPointError(RUNAWAY)
        if not finite(step.y, _SAFE):
            raise FloatingPointError("the cost's gradient is not finite")
        return step
