"""Map landmarks from range and bearing, written as a user would: a gradient and a size.

x holds each landmark's position. A sighting at distance d from its landmark costs
sqrt(scale^2 + d^2), which grows only linearly, so wrong sightings count for little.
"""

import numpy as np


def make(robot):
    landmarks, scale = robot.options["landmarks"], robot.options["scale"]
    east, north, heading, number, distance, bearing = robot.rows.T
    which = np.searchsorted(landmarks, number)
    angle = heading + bearing
    seen = np.column_stack([east + distance * np.cos(angle), north + distance * np.sin(angle)])

    def gradient(x):
        misses = x.reshape(-1, 2)[which] - seen
        pulls = misses / np.sqrt(scale**2 + (misses**2).sum(axis=1, keepdims=True))
        sums = [np.bincount(which, pull, len(landmarks)) for pull in pulls.T]
        return np.column_stack(sums).ravel()

    return gradient, 2 * len(landmarks)
