"""x log x + c x, smooth and convex for x > 0, with c = 1, 2, 3. Optimum: exp(-3) = 0.0497871."""

import math
from types import SimpleNamespace

import numpy as np


def make(robot):
    log = np.log if robot.options.get("numpy") else math.log
    c = 1 + int(robot.name[-1])
    return SimpleNamespace(
        size=1, start=lambda: np.ones(1), gradient=lambda x: np.array([log(x[0]) + 1 + c])
    )
