"""What the swarm gained: its model on held-out rows, beside robots that learn alone."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from dgt_swarm.arrays import Array
from dgt_swarm.costs.central import central_optimum
from dgt_swarm.problems.model import Model
from dgt_swarm.problems.problem import Problem

MOST_ALONE = 100
"""In a larger swarm, this many robots, evenly spread, stand for the rest."""

_LISTED = 8


def alone(problem: Problem, robot: str, live: Array | Mapping[str, Array] | None = None) -> Array:
    """What a robot learns from its own rows. `live` is its samples, or those of every robot."""
    return central_optimum(
        [problem.cost(robot, live.get(robot) if isinstance(live, Mapping) else live)]
    )


def evaluate(
    problem: Problem, x: Array, robots: Sequence[str], live: Mapping[str, Array]
) -> dict[str, Any] | None:
    """Accuracy or RMS error on the held-out rows, ready for JSON, or None if there are none."""
    data = problem.learning.data if problem.learning else None
    if data is None or data.held_out is None or not len(data.held_out.targets) or not robots:
        return None
    inputs, targets = data.held_out

    def measure(estimate: Array) -> float | None:
        with np.errstate(all="ignore"):
            scores = Model.from_problem(problem, estimate).scores(inputs)
            error = math.sqrt(np.mean((scores - targets) ** 2))
        if not math.isfinite(error):
            return None
        return float(np.mean((scores > 0.0) == (targets > 0.0))) if data.labels else error

    costs = [problem.cost(robot, live.get(robot)) for robot in robots]
    some = robots[:: math.ceil(len(robots) / MOST_ALONE)]
    return {
        "metric": "accuracy" if data.labels else "rms_error",
        "rows": len(targets),
        "swarm": measure(x),
        "central": measure(central_optimum(costs)),
        "alone": {robot: measure(alone(problem, robot, live)) for robot in some},
    }


def describe(evaluation: Mapping[str, Any] | None) -> list[str]:
    """An evaluation as lines for a terminal."""
    if evaluation is None:
        return []
    accuracy = evaluation["metric"] == "accuracy"
    figures = {"swarm": evaluation["swarm"], "central solver": evaluation["central"]}
    singles = evaluation["alone"]
    known = sorted((value for value in singles.values() if value is not None), reverse=accuracy)
    if len(singles) <= _LISTED:
        figures |= {f"{robot} alone": value for robot, value in singles.items()}
    elif known:
        picks = {"best": known[0], "median": known[len(known) // 2], "worst": known[-1]}
        figures |= {f"{word} robot alone": value for word, value in picks.items()}
    width = max(map(len, figures))
    lines = [f"{'Accuracy' if accuracy else 'RMS error'} on {evaluation['rows']:,} held-out rows:"]
    for who, value in figures.items():
        shown = "none" if value is None else f"{value:6.1%}" if accuracy else f"{value:.4g}"
        lines.append(f"  {who:<{width}}  {shown}")
    return lines
