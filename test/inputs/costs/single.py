"""A right gradient and value, in float32 as JAX and PyTorch give by default. Optimum: 301, 2."""

from types import SimpleNamespace

import numpy as np


def make(robot):
    goal = np.array([300 + int(robot.name[-1]), 2], dtype=np.float32)
    return SimpleNamespace(
        size=2,
        value=lambda x: ((x.astype(np.float32) - goal) ** 2).sum(),
        gradient=lambda x: 2 * (x.astype(np.float32) - goal),
    )
