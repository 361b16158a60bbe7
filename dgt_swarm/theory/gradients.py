"""Every robot's gradient in one call, for the matrix form."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from dgt_swarm.arrays import Array
from dgt_swarm.core.method.cost import Cost
from dgt_swarm.costs.linear import LinearCost

Gradients = Callable[[Array], Array]
"""From estimates to gradients, both with a row for each robot."""


def stack_gradients(costs: Sequence[Cost]) -> Gradients:
    """Vectorised over robots for linear models with one loss; for other costs, a loop."""
    linear = [cost for cost in costs if type(cost) is LinearCost]
    if len(linear) == len(costs) and all(cost.loss == linear[0].loss for cost in linear):
        rows = [len(cost.targets) for cost in linear]
        # Padding every robot to the longest pays unless it is most of the work.
        if max(rows) * len(rows) <= 4 * sum(rows):
            return _padded(linear, max(rows))
    return lambda x: np.array([cost.gradient(row) for cost, row in zip(costs, x, strict=True)])


def _padded(costs: Sequence[LinearCost], rows: int) -> Gradients:
    # A row of zeros adds nothing to the gradient, whatever the loss says of it.
    designs = np.zeros((len(costs), rows, costs[0].size))
    targets = np.zeros((len(costs), rows))
    for robot, cost in enumerate(costs):
        designs[robot, : len(cost.targets)] = cost.design
        targets[robot, : len(cost.targets)] = cost.targets
    penalties = np.array([cost.penalty for cost in costs])
    loss = costs[0].loss

    def gradients(x: Array) -> Array:
        slopes = loss.derivatives((designs @ x[:, :, None]).ravel(), targets.ravel())[0]
        stacked: Array = (slopes.reshape(len(x), 1, rows) @ designs)[:, 0] + penalties * x
        return stacked

    return gradients
