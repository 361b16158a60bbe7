"""A fleet on the rig of namespaces: its scenario, and the wait for its optimum."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from rig import Rig, wait

from dgt_swarm import InputError, load_model, load_scenario
from dgt_swarm.costs.central import central_optimum
from dgt_swarm.files.settings import format_settings
from dgt_swarm.problems.problem import Problem

Rows = Iterator[tuple[str, str]]


def prepare(rig: Rig, **keys: object) -> Problem:
    """Write field.yaml. With no `problem`, that is the paper's SVM."""
    keys = {"manager": False, "radio": {"range": "unlimited"}, **keys}
    (rig.folder / "field.yaml").write_text(format_settings(keys))
    return Problem(load_scenario(rig.folder / "field.yaml"))


def optima(problem: Problem, *groups: Sequence[int], live: Mapping | None = None) -> dict:
    """Each robot's goal, which is its group's optimum."""
    goals = {}
    for group in groups:
        costs = problem.costs([f"robot_{robot}" for robot in group], live or {})
        goals |= dict.fromkeys(group, central_optimum(list(costs.values())))
    return goals


def within(goals: Mapping, estimates: Mapping) -> bool:
    return goals.keys() <= estimates.keys() and all(
        math.dist(estimates[robot], x) <= 1e-6 * np.linalg.norm(x) for robot, x in goals.items()
    )


def kept(rig: Rig, goals: Mapping) -> str:
    """The time until the robots' saved models are at their goals. Nothing listens to them."""

    def done() -> bool:
        with contextlib.suppress(InputError):
            return within(goals, {r: load_model(rig.folder / f"robot_{r}").x for r in goals})
        return False

    return f"{wait(done):.1f} s"


def running_apart(rig: Rig, robots: Sequence[int]) -> None:
    rig.impair([[robot] for robot in robots], 0)
    for robot in robots:
        rig.robot(robot)
    wait(lambda: all("alone" in rig.said(robot) for robot in robots))
