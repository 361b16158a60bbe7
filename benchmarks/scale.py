"""The topology manager's weights and the matrix form at 10,000 robots, beside their floors."""

from __future__ import annotations

import itertools
import time
from collections.abc import Callable

import numpy as np
from figures import Figure, show
from scipy.spatial import cKDTree

from dgt_swarm.costs.linear import LinearCost
from dgt_swarm.costs.losses import SoftHinge
from dgt_swarm.costs.paper_data import paper_points, quadratic
from dgt_swarm.graphs.topology import build_topology
from dgt_swarm.scenario.load import load_scenario
from dgt_swarm.theory.gradients import stack_gradients
from dgt_swarm.theory.matrix_form import euler, laplacians

ROBOTS = 10_000
SIDE, RANGE = 100.0, 1.8  # About ten neighbours each.
ROWS = 10
REPEATS = 30


def fastest(*tasks: Callable[[], object]) -> list[float]:
    """The best milliseconds of each task. They take turns, so a busy machine slows all alike."""
    best = [np.inf] * len(tasks)
    for _, (index, task) in itertools.product(range(REPEATS), enumerate(tasks)):
        began = time.perf_counter()
        task()
        best[index] = min(best[index], 1000 * (time.perf_counter() - began))
    return best


def weights(rule: str) -> Figure:
    """Every robot has moved at each call, so no graph is reused. Both sides build their tree."""
    network = {"network": {"weights": rule}, "radio": {"range": RANGE}}
    topology = build_topology(
        load_scenario({"robots": ROBOTS, "motion": {"arena": [SIDE, SIDE]}, **network})
    )
    places = np.random.default_rng(0).uniform(0, SIDE, (REPEATS, ROBOTS, 2))
    ours, floor = iter(places), iter(places)
    times = fastest(
        lambda: topology.at(0, next(ours)),
        lambda: cKDTree(next(floor)).query_pairs(RANGE, output_type="ndarray"),
    )
    return Figure(f"Weights ({rule}) of {ROBOTS:,} robots, to a k-d tree's pairs", *times, "ms", 5)


def matrix_round() -> Figure:
    random = np.random.default_rng(0)
    graph = build_topology(load_scenario({"robots": ROBOTS, "network": "geometric"})).at(0)
    shares = (paper_points(random, ROWS) for _ in range(ROBOTS))
    gradients = stack_gradients(
        [LinearCost(quadratic(points), labels, SoftHinge(1.5, 3.0)) for points, labels in shares]
    )
    x, y = random.random((2, ROBOTS, 4))
    w_bar, a_bar = laplacians(graph)
    states = euler(gradients, lambda step: graph, x, alpha=0.01, eta=0.5)
    next(states)  # The start is not a round.
    times = fastest(lambda: next(states), lambda: (gradients(x), w_bar @ x, a_bar @ y))
    what = f"A matrix-form round of {ROBOTS:,} robots, to its gradients and two sparse products"
    return Figure(what, *times, "ms", 2)


def measure() -> list[Figure]:
    return [weights("metropolis"), weights("distance"), matrix_round()]


if __name__ == "__main__":
    show(measure())
