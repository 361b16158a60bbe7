"""Which of a shared set of rows each robot holds."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from dgt_swarm.arrays import Array, Indices
from dgt_swarm.scenario.keys.root import Scenario
from dgt_swarm.scenario.seeds import stream

OVERLAP = 0.8
"""The share of all rows that the paper gives to each node."""


def file_of(pattern: str, robot: str) -> str:
    return pattern.replace("{robot}", robot)


def shares(
    scenario: Scenario, split: str, labels: Array, robots: Sequence[str]
) -> dict[str, Indices]:
    """The rows of each of `robots`. One that the scenario does not list holds them all."""
    count = len(labels)
    if split == "overlap":
        draws = {robot: stream(scenario.seed, "overlap", robot) for robot in robots}
        size = round(OVERLAP * count)
        return {robot: np.sort(draw.permutation(count)[:size]) for robot, draw in draws.items()}
    dealt = {}
    if split != "none":
        by_label = split == "by_label"
        random = stream(scenario.seed, "split")
        order = np.argsort(labels, kind="stable") if by_label else random.permutation(count)
        dealt = dict(zip(scenario.robots, np.array_split(order, len(scenario.robots)), strict=True))
    return {
        robot: np.sort(dealt[robot]) if robot in dealt else np.arange(count) for robot in robots
    }
