"""Robot i holds (x[i+1] - x[i] - 1)^2 + (x[i] - i)^2. The optimum is x = (0, 1, ..., n)."""

import numpy as np


def make(robot):
    i, size = int(robot.name.split("_")[1]), robot.options["n"] + 1

    def gradient(x):
        g, step = np.zeros(size), 2 * (x[i + 1] - x[i] - 1)
        g[i], g[i + 1] = 2 * (x[i] - i) - step, step
        return g

    return gradient, size
