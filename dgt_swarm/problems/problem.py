"""What a scenario asks its robots to solve: everything between its files and their costs."""

from __future__ import annotations

import copy
import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from dgt_swarm.arrays import Array, Mask
from dgt_swarm.core.method.cost import Cost
from dgt_swarm.core.method.limits import Infeasible, Limits
from dgt_swarm.errors import InputError
from dgt_swarm.files.datasets import HUGE
from dgt_swarm.files.remarks import Remarks
from dgt_swarm.problems.custom import Custom
from dgt_swarm.problems.learning import Learning
from dgt_swarm.problems.limits import shared_limits
from dgt_swarm.problems.meeting import Meeting
from dgt_swarm.problems.moments import Moments, Pooled
from dgt_swarm.problems.plans import Plans, supply_of
from dgt_swarm.problems.rows import key_error
from dgt_swarm.scenario.keys.problem import LEARNERS
from dgt_swarm.scenario.keys.root import Scenario


class Problem:
    """Each robot's cost. Building it reads and checks all of the input.

    With `only`, it keeps just those robots' rows, and the other robots' files need not exist.
    A `live` argument is a table of rows that `check_rows` has passed.
    """

    def __init__(self, scenario: Scenario, only: Sequence[str] | None = None) -> None:
        self.kind = scenario.problem.kind
        self.robots = scenario.robots if only is None else tuple(only)
        self.learning: Learning | None = None
        """The rows and features, for the kinds that fit a model."""
        self.supply = supply_of(scenario.problem)
        """What the robots share if each has a plan of its own. x is then its prices."""
        self._task: Learning | Meeting | Custom
        if self.kind in LEARNERS:
            self._task = self.learning = Learning(scenario, self.robots, alone=only is not None)
        elif self.kind == "rendezvous":
            self._task = Meeting(scenario, self.robots)
        elif self.supply:
            self._task = Plans(scenario, self.robots, self.supply)
        else:
            self._task = Custom(scenario, self.robots)
        self.size: int = self._task.size
        self.row_width: int | None = self._task.row_width
        """How many numbers a live row holds, or None if the problem takes no samples."""
        self._limits = None if self.supply else shared_limits(scenario, self._weights())
        self._tolerance, keys = scenario.stop.tolerance, scenario.problem
        self._check_limits(scenario)
        shared = (keys.l1, keys.lower, keys.upper) if self._limits else ()
        identity = repr((self.size, self._task.identity(), *shared))
        self.fingerprint: str = hashlib.sha256(identity.encode()).hexdigest()[:16]
        """Equal on all robots that solve the same problem, whatever their rows and paths."""
        self.particulars: str = self.learning.particulars() if self.learning else ""
        """What to add to a warning that another robot's fingerprint differs."""
        self.pools: bool = self.learning is not None and self.learning.weighing.pools
        """Whether the robots must also agree on `Pooled` values."""
        self.remarks = Remarks() if isinstance(self._task, Meeting) else self._task.remarks
        if scenario.samples.field and self.row_width != 3:
            raise InputError(
                f"{scenario.source}: samples.field: the sensor gives rows of x, y and a reading, "
                "which this problem does not take; give it two inputs, or remove the key"
            )

    def cost(self, robot: str, live: Array | None = None, pooled: Pooled | None = None) -> Cost:
        """The cost of a robot's own rows and its `live` rows.

        A robot passes what it has agreed as `pooled`. Without that, the files of all the robots
        here are pooled with these `live` rows, which only a report may do.
        """
        if isinstance(self._task, Plans):
            return self._task.prices(robot, live)
        cost: Cost
        limits = self._limits
        if self.learning:
            pooled = pooled or self.learning.pooled_here({robot: live})
            cost = self.learning.cost(robot, live, pooled)
            if limits and self.learning.keys.standardize_l1:
                limits = replace(limits, l1=self.learning.l1(pooled))
        else:
            cost = self._task.cost(robot, live)
        if limits:
            cost = copy.copy(cost)
            if cost.lacks and np.isfinite((limits.lower, limits.upper)[cost.lacks - 1][-1]):
                cost.lacks = 0  # A bound on the intercept gives it a minimum.
            cost.limits = Limits.joined([limits, cost.limits]) if cost.limits else limits
        return cost

    def costs(self, robots: Sequence[str], live: Mapping[str, Array]) -> dict[str, Cost]:
        """The costs that these robots come to hold when no other is running."""
        pooled = None
        if self.learning and self.pools and robots:
            pooled = self.learning.pooled(robots, live)
        return {robot: self.cost(robot, live.get(robot), pooled) for robot in robots}

    def moments(self, robot: str, live: Array | None = None) -> Moments:
        """What a robot brings to the agreement, in a problem that `pools`."""
        assert self.learning is not None
        return self.learning.moments(robot, live)

    def rows(self, robot: str, live: Array | None = None) -> tuple[Array, Array] | None:
        """A robot's raw inputs and targets, if the problem fits a model."""
        return self.learning.rows(robot, live) if self.learning else None

    def goal(self, robot: str, x: Array) -> Array | None:
        """Where a robot belongs if the swarm meets at `x`, or None if this is no rendezvous."""
        return x + self._task.offsets[robot] if isinstance(self._task, Meeting) else None

    def pruned(self, x: Array) -> Array:
        """`x` with exact zeros for the weights that an L1 term has left unused.

        A robot can rest on the very edge of using a weight, and so come ever nearer to zero.
        """
        if not (self.learning and self._limits and self._limits.l1.any()):
            return x
        design = np.concatenate([self.learning.cost(robot, None).design for robot in self.robots])
        spreads = design.std(axis=0) if len(design) else np.ones(1)
        effects = np.abs(x) * np.resize(spreads, len(x))
        slight = (np.abs(x) <= self._tolerance * np.linalg.norm(x)) & (
            effects <= 1e-3 * effects.max()
        )
        return np.where(slight & (self._limits.l1 > 0.0), 0.0, x)

    def _weights(self) -> Mask:
        """Which unknowns are not intercepts."""
        width = self.size // self.learning.outputs if self.learning else self.size + 1
        return np.asarray(np.arange(1, self.size + 1) % width != 0)

    def _check_limits(self, scenario: Scenario) -> None:
        own = [robot for robot in self.robots if not self.learning and self.cost(robot).limits]
        if not (self._limits or own):
            return
        keys = scenario.problem
        given = (key for key in ("lower", "upper") if getattr(keys, key) is not None)
        name = "zones" if keys.zones else "l1" if keys.l1 else next(given, "kind")
        if scenario.method.kind != "auto":
            method = scenario.method.name
            fix = f"method {method} takes only smooth costs with no constraints; use method auto"
            raise key_error(scenario, name, fix)
        for robot in own:
            try:
                self.cost(robot).first_estimate()
            except Infeasible:
                fix = f"no point obeys all of the constraints and bounds of {robot}; loosen them"
                raise key_error(scenario, name, fix) from None

    def check_rows(self, flat: Array) -> Array:
        """Live rows, each the raw inputs and then the target, as a table. All pass or none."""
        if self.row_width is None:
            hint = "" if self.kind == "rendezvous" else "; name their columns in problem.columns"
            raise InputError(f"this problem takes no samples{hint}")
        values = np.array(flat, dtype=float)
        if values.size % self.row_width or values.shape[1:] not in ((), (self.row_width,)):
            raise InputError(
                f"{values.size} numbers do not make whole samples; each has {self.row_width}: the "
                "inputs, then the target"
            )
        if not (good := np.abs(values) <= HUGE).all():
            raise InputError(
                f"a sample holds {values[~good][0]:g}; every value must be finite and within "
                f"{HUGE:g} of zero"
            )
        rows = values.reshape(-1, self.row_width)
        if self.learning:
            self.learning.check_labels(rows[:, -1])
        return rows
