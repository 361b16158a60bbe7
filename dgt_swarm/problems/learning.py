"""A problem that fits a linear model to rows: svm, logistic, softmax, least_squares or huber."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from dgt_swarm.arrays import Array
from dgt_swarm.costs.features import Features
from dgt_swarm.costs.linear import LinearCost, RowCost
from dgt_swarm.costs.losses import Huber, Loss, SoftHinge, Squared
from dgt_swarm.costs.softmax import SoftmaxCost
from dgt_swarm.errors import InputError
from dgt_swarm.files.cells import folded
from dgt_swarm.files.settings import as_setting
from dgt_swarm.files.tables import MAX_CELLS
from dgt_swarm.problems.grids import grid_features, written
from dgt_swarm.problems.labels import ManyLabels
from dgt_swarm.problems.moments import Moments, Pooled, merged
from dgt_swarm.problems.rows import Rows, joined, key_error
from dgt_swarm.problems.sources import gather, is_generated
from dgt_swarm.problems.suspects import suspect_inputs
from dgt_swarm.problems.weighing import Weighing
from dgt_swarm.scenario.keys.problem import MAX_UNKNOWNS, ProblemKeys
from dgt_swarm.scenario.keys.root import Scenario


class Learning:
    """The rows, the features and the loss."""

    def __init__(self, scenario: Scenario, robots: Sequence[str], alone: bool) -> None:
        self._scenario, self.keys = scenario, scenario.problem
        self._loss = _loss(self.keys)
        self.data = data = gather(scenario, robots, alone)
        self.remarks = data.remarks
        sensed = scenario.samples.field and not self.keys.data
        usual = "quadratic" if is_generated(scenario) else "rbf" if sensed else "linear"
        kind = self.keys.features or usual
        self.features = grid_features(scenario, data, alone) if kind == "rbf" else Features(kind)
        self.outputs = len(data.labels.names) if isinstance(data.labels, ManyLabels) else 1
        self.size = self.outputs * (self.features.count(len(data.columns)) + 1)
        self.row_width: int | None = len(data.columns) + 1
        self._check_size()
        self.weighing = Weighing(scenario, data, self.features)
        if self.keys.data:
            self.remarks.warnings += suspect_inputs(self.keys, data, kind, alone)
        self._check_l1()

    def identity(self) -> object:
        keys, labels = self.keys, self.data.labels
        columns = [folded(str(column)) for column in keys.columns or self.data.columns]
        named = labels.identity() if labels else None
        more = self.weighing.identity() + ("from 0",) * (self.data.reading.first_index == 0)
        if keys.l1 and keys.standardize_l1:
            more += ("standardized l1",)
        return keys.kind, columns, self.features, self._loss, keys.ridge, named, *more

    def particulars(self) -> str:
        labels = self.data.labels
        columns = self.data.columns
        # Positions are in the same order everywhere, and only their number can differ.
        named = self.keys.columns or isinstance(columns[0], str)
        said = {"columns": as_setting(columns)} if named else {"inputs": str(len(columns))}
        if isinstance(labels, ManyLabels):
            said["labels"] = as_setting(labels.names)
        elif labels:
            said["positive"] = as_setting([labels.positive])[1:-1]
        if self.features.bounds:
            said["bounds"] = written(self.features.bounds)
        if self.data.reading.first_index is not None:
            said["first_index"] = str(self.data.reading.first_index)
        settings = ", ".join(f"problem.{key}: {value}" for key, value in said.items())
        return (
            f"If it is the files that differ, set the same on each robot; this one has {settings}"
        )

    def cost(self, robot: str, live: Array | None, pooled: Pooled | None = None) -> RowCost:
        inputs, targets = self.rows(robot, live)
        phi, pooled = self.features(inputs), pooled or self.pooled_here({robot: live})
        ridge, weights = self.weighing.ridge(pooled, phi), self.weighing.weights(targets, pooled)
        if self.outputs > 1:
            return SoftmaxCost(phi, targets, self.outputs, self.keys.C, ridge, weights)
        return LinearCost(phi, targets, self._loss, ridge, weights)

    def l1(self, pooled: Pooled | None) -> Array:
        """The weight of the L1 term on each unknown, under `standardize_l1`."""
        return np.tile(np.append(self.keys.l1 * self.weighing.spreads(pooled), 0.0), self.outputs)

    def pooled_here(self, live: Mapping[str, Array | None]) -> Pooled | None:
        """What all the robots whose files were read would agree on, if they need to agree."""
        return self.pooled(list(self.data.by_robot), live) if self.weighing.pools else None

    def moments(self, robot: str, live: Array | None) -> Moments:
        if live is None or not len(live):
            return self._stored[robot]
        return self.weighing.moments(self.rows(robot, live))

    def pooled(self, robots: Sequence[str], live: Mapping[str, Array | None]) -> Pooled:
        """What these robots would agree on, worked out from their rows."""
        return merged([self.moments(robot, live.get(robot)) for robot in robots]).pooled

    def rows(self, robot: str, live: Array | None) -> Rows:
        rows, labels = self.data.by_robot[robot], self.data.labels
        if live is None or not len(live):
            return rows
        targets = labels.live_targets(live[:, -1]) if labels else live[:, -1]
        return joined([rows, Rows(live[:, :-1], targets)])

    def check_labels(self, targets: Array) -> None:
        if self.data.labels:
            valid, rule = self.data.labels.rule(targets)
            if not valid.all():
                raise InputError(f"a sample ends with the label {targets[~valid][0]:g}; use {rule}")

    @cached_property
    def _stored(self) -> dict[str, Moments]:
        return {robot: self.weighing.moments(rows) for robot, rows in self.data.by_robot.items()}

    def _check_l1(self) -> None:
        keys = self.keys
        if not (keys.l1 and keys.standardize) or keys.standardize_l1 is not None:
            return
        # Rows that have yet to come may have any spread.
        unknown = self.weighing.pools and not any(part.rows for part in self._stored.values())
        spreads = self.weighing.spreads(self.pooled_here({}))
        if self.features.kind != "rbf" and (unknown or not np.allclose(spreads, 1.0, atol=0.05)):
            self.remarks.warnings.append(
                "problem.l1 acts on the weights in your own units, though the inputs are "
                "standardised, so their units decide which are dropped; set "
                "problem.standardize_l1: true to treat them alike, or false to keep it so"
            )

    def _check_size(self) -> None:
        if self.size > MAX_UNKNOWNS:
            raise key_error(
                self._scenario,
                "features",
                f"gives {self.size:,} unknowns, past the limit of {MAX_UNKNOWNS:,}; use fewer "
                "columns or a coarser grid",
            )
        rows = sum(len(held.targets) for held in self.data.by_robot.values())
        if rows * self.size > MAX_CELLS:
            raise key_error(
                self._scenario,
                "features",
                f"{rows:,} rows of {self.size:,} features pass the limit of {MAX_CELLS:,} numbers; "
                "use fewer of either",
            )


def _loss(keys: ProblemKeys) -> Loss:
    if keys.kind == "svm":
        return SoftHinge(keys.C, keys.mu)
    if keys.kind in ("logistic", "softmax"):
        return SoftHinge(keys.C, margin=0.0)
    return Huber(keys.delta) if keys.kind == "huber" else Squared()
