"""How much each input's penalty and each label's rows count: `standardize` and `class_weights`."""

from __future__ import annotations

import numpy as np

from dgt_swarm.arrays import Array, Indices
from dgt_swarm.costs.features import Features
from dgt_swarm.files.cells import canonical, folded
from dgt_swarm.problems.labels import TwoLabels, listed, places_of
from dgt_swarm.problems.moments import Moments, Pooled, moments_of
from dgt_swarm.problems.rows import Data, Rows, key_error
from dgt_swarm.scenario.keys.root import Scenario


class Weighing:
    """Dividing an input by its spread is the same as multiplying its ridge by the variance.

    So x stays in the user's units. A centre would only move nu, which the ridge leaves free.
    """

    def __init__(self, scenario: Scenario, data: Data, features: Features) -> None:
        keys = scenario.problem
        self._scenario, self._data, self._features = scenario, data, features
        # A grid's bumps already count each input in spacings.
        self._scales = keys.standardize is True and features.kind != "rbf"
        self._balances = keys.class_weights == "balanced"
        self.pools = self._scales or self._balances
        """Whether costs depend on the other robots' rows."""
        self._variances = self._stated_variances()
        self._weights = self._stated_weights()

    def identity(self) -> tuple[object, ...]:
        stated = [
            None if part is None else part.tolist() for part in (self._variances, self._weights)
        ]
        return (self._scales, self._balances, *stated) if self.pools or any(stated) else ()

    def moments(self, rows: Rows) -> Moments:
        counts: Indices = np.zeros(0, np.intp)
        if self._balances and self._data.labels:
            counts = np.bincount(places_of(rows.targets), minlength=len(self._data.labels.names))
        return moments_of(rows.inputs[:, : None if self._scales else 0], counts.astype(float))

    def ridge(self, pooled: Pooled | None, phi: Array) -> float | Array:
        """The weight of the ridge on each feature, for a robot whose rows give `phi`."""
        ridge, variances = self._scenario.problem.ridge, self._variances_of(pooled)
        if variances is None:
            return ridge
        # The intercept does a constant's work, so its weight belongs at zero. A ridge to match its
        # size holds it there, where the rounding in its column could otherwise be learned from.
        constant = self._features.products(np.where(variances > 0.0, 0.0, 1.0)) > 0.0
        ridges = ridge * self.spreads(pooled) ** 2
        ridges[constant] = max(ridge, 1.0) * (phi[:, constant] ** 2).max(axis=0, initial=1.0)
        return ridges

    def spreads(self, pooled: Pooled | None) -> Array:
        """What standardising would divide each feature by."""
        if (variances := self._variances_of(pooled)) is None:
            return np.ones(self._features.count(len(self._data.columns)))
        # As in scikit-learn, an input that never changes is left as it is.
        return self._features.products(np.sqrt(np.where(variances > 0.0, variances, 1.0)))

    def weights(self, targets: Array, pooled: Pooled | None) -> float | Array:
        if pooled and self._balances:
            return 1.0 / (len(pooled.shares) * pooled.shares[places_of(targets)])
        return 1.0 if self._weights is None else self._weights[places_of(targets)]

    def _variances_of(self, pooled: Pooled | None) -> Array | None:
        """Those of the inputs, or None where nothing is standardised."""
        if self._features.kind == "rbf":
            return None
        return pooled.variances if pooled and self._scales else self._variances

    def _stated_variances(self) -> Array | None:
        stated = self._scenario.problem.standardize
        if isinstance(stated, bool):
            return None
        columns = [folded(str(column)) for column in self._data.columns]
        variances = np.ones(len(columns))
        for name, (_, spread) in stated.items():
            if folded(name) not in columns:
                inputs = listed(map(str, self._data.columns), 30)
                raise key_error(
                    self._scenario, "standardize", f"'{name}' is no input; use {inputs}"
                )
            variances[columns.index(folded(name))] = spread**2
        return variances

    def _stated_weights(self) -> Array | None:
        stated, labels = self._scenario.problem.class_weights, self._data.labels
        if not isinstance(stated, dict) or labels is None:
            return None
        names = list(map(canonical, labels.names))
        # A robot by itself cannot know what the others call the negative label.
        unnamed = isinstance(labels, TwoLabels) and not (labels.negative or self._data.whole)
        weights, given = np.ones(len(names)), set()
        for name, weight in stated.items():
            place = names.index(canonical(name)) if canonical(name) in names else None
            if place is None and unnamed:
                place = 0
            if place is None or place in given:
                problem = f"'{name}' is not a label of its own; use {listed(labels.names)}"
                raise key_error(self._scenario, "class_weights", problem)
            given.add(place)
            weights[place] = weight
        return weights
