"""Costs for the campaign that supply only a gradient. No robot's own has a single minimum."""

import numpy as np


def _rows(robot):
    """Rows that touch a few unknowns each. Together, the robots' rows determine all of them."""
    size, count = robot.options["size"], robot.options["robots"]
    index = int(robot.name.split("_")[1])
    shared = np.random.default_rng(robot.options["seed"])
    answer, units = shared.normal(size=size), 10 ** shared.uniform(-0.5, 0.5, size)
    random = np.random.default_rng([robot.options["seed"], index])
    # Three robots touch each unknown, so that the sum keeps its minimum when two are lost.
    own = [k for k in range(size) if (k - index) % count < 3]
    own = own[1:] if len(own) == size and index == count - 1 and count > 3 else own
    rows = np.zeros((len(own), size))
    for row, unknown in zip(rows, own, strict=True):
        row[random.choice(own)] = random.uniform(-0.6, 0.6)
        row[unknown] = 1.0
    return rows * units, rows @ answer + 0.3 * random.normal(size=len(own))


def sparse(robot):
    """A quadratic."""
    rows, targets = _rows(robot)
    return lambda x: 2 * (rows @ x - targets) @ rows, rows.shape[1]


def flat(robot):
    """The sum of sqrt(1 + residual^2), which has no curvature far away."""
    rows, targets = _rows(robot)

    def gradient(x):
        residuals = 2 * (rows @ x - targets)
        return residuals / np.hypot(1, residuals) @ rows

    return gradient, rows.shape[1]
