"""Which of a shared set of rows each robot holds."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

import numpy as np

from dgt_swarm.arrays import Array, Indices
from dgt_swarm.files.cells import Label, canonical
from dgt_swarm.problems.labels import in_order, listed
from dgt_swarm.problems.rows import key_error
from dgt_swarm.scenario.keys.root import Scenario
from dgt_swarm.scenario.seeds import stream

OVERLAP = 0.8
"""The share of all rows that the paper gives to each node."""


def file_of(pattern: str, robot: str) -> str:
    return pattern.replace("{robot}", robot)


def rows_by_robot(counts: Mapping[str, int]) -> str:
    return "Rows: " + listed(f"{robot} ({count:,})" for robot, count in counts.items())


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


def owned(scenario: Scenario, owners: Sequence[str], robots: Sequence[str]) -> dict[str, Indices]:
    """The rows of each of `robots`, by what the column `problem.owner` says."""
    value_of = {word: canonical(word) for word in dict.fromkeys(owners)}
    values = in_order(set(value_of.values()))
    value = _owner_values(scenario.robots, values)
    for robot in robots:
        if robot not in scenario.robots and canonical(robot) in values:  # A guest in the field.
            value[robot] = canonical(robot)
        elif values and robot not in value:
            raise key_error(
                scenario,
                "owner",
                f"cannot tell which of {listed(value_of)} is {robot}; list the {len(values)} "
                "robots in robots, by those names or in their sorted order",
            )
    places = {each: place for place, each in enumerate(values)}
    whose = np.fromiter((places[value_of[word]] for word in owners), np.intp, len(owners))
    return {robot: np.flatnonzero(whose == places.get(value.get(robot, ""))) for robot in robots}


def _owner_values(robots: Sequence[str], values: list[Label]) -> dict[str, Label]:
    """What stands for each robot: its name, the number that ends it, or else a value in turn."""
    names = {robot: canonical(robot) for robot in robots}
    numbers = {robot: canonical(re.sub(r".*\D", "", robot)) for robot in robots}
    for way in (names, numbers):
        if set(values) <= set(way.values()) and len(set(way.values())) == len(robots):
            return way
    if len(values) == len(robots) and not set(values) & set(names.values()):
        return dict(zip(robots, values, strict=True))
    return {}
