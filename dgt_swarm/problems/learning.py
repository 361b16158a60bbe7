"""A problem that fits a linear model to rows: svm, logistic, least_squares or huber."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from dgt_swarm.arrays import Array
from dgt_swarm.costs.features import Features
from dgt_swarm.costs.linear import LinearCost
from dgt_swarm.costs.losses import Huber, Loss, SoftHinge, Squared
from dgt_swarm.errors import InputError
from dgt_swarm.files.layout import folded
from dgt_swarm.files.tables import MAX_CELLS
from dgt_swarm.problems.labels import canonical, label_rule
from dgt_swarm.problems.rows import Rows, joined
from dgt_swarm.problems.sources import gather, is_generated
from dgt_swarm.scenario.keys.problem import MAX_UNKNOWNS, ProblemKeys
from dgt_swarm.scenario.keys.root import Scenario


class Learning:
    """The rows, the features and the loss."""

    def __init__(self, scenario: Scenario, robots: Sequence[str], alone: bool) -> None:
        self._scenario = scenario
        self._loss = _loss(scenario.problem)
        self.data = gather(scenario, robots, alone)
        self.features = self._features()
        self.size = self.features.count(len(self.data.columns)) + 1
        self.row_width: int | None = len(self.data.columns) + 1
        self._check_size()
        if self.features.kind == "rbf" and not alone:
            self._check_grid_meets_rows()

    def identity(self) -> object:
        keys, labels = self._scenario.problem, self.data.labels
        columns = [folded(str(column)) for column in keys.columns or self.data.columns]
        positive = canonical(labels.positive) if labels else None
        return keys.kind, columns, self.features, self._loss, keys.ridge, positive

    def cost(self, robot: str, live: Array | None) -> LinearCost:
        inputs, targets = self.rows(robot, live)
        return LinearCost(self.features(inputs), targets, self._loss, self._scenario.problem.ridge)

    def rows(self, robot: str, live: Array | None) -> Rows:
        rows = self.data.by_robot[robot]
        if live is None or not len(live):
            return rows
        targets = live[:, -1]
        if self.data.labels:
            targets = np.where(targets == self.data.labels.numbers[1], 1.0, -1.0)
        return joined([rows, Rows(live[:, :-1], targets)])

    def check_labels(self, targets: Array) -> None:
        if self.data.labels:
            chosen = self._scenario.problem.positive is not None
            valid, rule = label_rule(self.data.labels, chosen, targets)
            if not valid.all():
                raise InputError(f"a sample ends with the label {targets[~valid][0]:g}; use {rule}")

    def _features(self) -> Features:
        keys, inputs = self._scenario.problem, len(self.data.columns)
        generated = is_generated(self._scenario)
        sensed = self._scenario.samples.field and not keys.data
        kind = keys.features or ("quadratic" if generated else "rbf" if sensed else "linear")
        if kind != "rbf":
            return Features(kind)
        arena = tuple((0.0, side) for side in self._scenario.motion.arena)
        bounds = keys.bounds or (((-keys.scale, keys.scale),) * 2 if generated else arena)
        grid = (keys.grid,) * inputs if isinstance(keys.grid, int) else keys.grid
        if len(bounds) != inputs:
            raise self._error("bounds", f"give [lowest, highest] for each of the {inputs} inputs")
        if len(grid) != inputs:
            raise self._error("grid", f"give one count, or one for each of the {inputs} inputs")
        return Features(kind, grid, bounds, keys.width)

    def _check_size(self) -> None:
        if self.size > MAX_UNKNOWNS:
            raise self._error(
                "features",
                f"gives {self.size:,} unknowns, past the limit of {MAX_UNKNOWNS:,}; use fewer "
                "columns or a coarser grid",
            )
        rows = sum(len(held.targets) for held in self.data.by_robot.values())
        if rows * self.size > MAX_CELLS:
            raise self._error(
                "features",
                f"{rows:,} rows of {self.size:,} features pass the limit of {MAX_CELLS:,} numbers; "
                "use fewer of either",
            )

    def _check_grid_meets_rows(self) -> None:
        """A grid in the wrong place would converge, to a model that has learned nothing."""
        inputs = joined(list(self.data.by_robot.values())).inputs
        low, high = np.array(self.features.bounds).T
        margin = (high - low) / (np.array(self.features.grid) - 1)
        outside = ((inputs < low - margin) | (inputs > high + margin)).any(axis=1)
        if 2 * outside.sum() > len(inputs):
            spans = ", ".join(f"[{column.min():g}, {column.max():g}]" for column in inputs.T)
            raise self._error("bounds", f"most rows lie outside the grid; they span [{spans}]")

    def _error(self, key: str, problem: str) -> InputError:
        return InputError(f"{self._scenario.source}: problem.{key}: {problem}")


def _loss(keys: ProblemKeys) -> Loss:
    if keys.kind == "svm":
        return SoftHinge(keys.C, keys.mu)
    if keys.kind == "logistic":
        return SoftHinge(keys.C, margin=0.0)
    return Huber(keys.delta) if keys.kind == "huber" else Squared()
