"""Where a problem's rows come from: files, the paper's points, or live samples alone."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from dgt_swarm.costs.fields import FIELDS, hills
from dgt_swarm.costs.paper_data import paper_points
from dgt_swarm.problems.labels import Labels, ManyLabels, TwoLabels
from dgt_swarm.problems.row_file import reading_of
from dgt_swarm.problems.row_files import from_files, with_test_rows
from dgt_swarm.problems.rows import Data, Rows, key_error
from dgt_swarm.problems.shares import shares
from dgt_swarm.scenario.keys.problem import CLASSIFIERS
from dgt_swarm.scenario.keys.root import Scenario
from dgt_swarm.scenario.seeds import stream

_FRESH = 2000
"""How many held-out rows are drawn where the truth is known."""


def is_generated(scenario: Scenario) -> bool:
    keys = scenario.problem
    return not (keys.data or keys.columns or keys.inputs or scenario.samples.field)


def gather(scenario: Scenario, robots: Sequence[str], alone: bool) -> Data:
    """The rows of `robots`. Those that run `alone`, apart from the rest, need no test file."""
    keys = scenario.problem
    if keys.data:
        return from_files(scenario, keys.data, robots, alone)
    classifies = keys.kind in CLASSIFIERS
    labels: Labels = TwoLabels(
        keys.positive or "1", None if keys.positive else "-1", bool(keys.positive)
    )
    if keys.kind == "softmax":
        if is_generated(scenario) or scenario.samples.field:
            problem = "generated rows have two labels; use logistic, or give problem.data"
            raise key_error(scenario, "kind", problem)
        if not keys.labels:
            raise key_error(scenario, "labels", "list the labels that live rows will have")
        labels = ManyLabels(keys.labels)
    columns = keys.columns or (tuple(range(1, keys.inputs + 1)) if keys.inputs else ("x", "y"))
    by_robot = dict.fromkeys(robots, Rows(np.empty((0, len(columns))), np.empty(0)))
    held_out = None
    if is_generated(scenario):
        rows = _generated(scenario, "data", keys.points)
        dealt = shares(scenario, keys.split or "overlap", rows.targets, robots)
        by_robot = {robot: rows.at(which) for robot, which in dealt.items()}
        held_out = _generated(scenario, "held out", _FRESH)
    elif scenario.samples.field:
        places = stream(scenario.seed, "held out").uniform(size=(_FRESH, 2))
        truth = FIELDS[scenario.samples.field](places)
        targets = np.where(truth > 0.0, 1.0, -1.0) if classifies else truth
        held_out = Rows(places * scenario.motion.arena, targets)
    target = str(keys.label or ("label" if classifies else "value"))
    data = Data(
        by_robot, held_out, columns, target, labels if classifies else None, reading_of(keys)
    )
    return with_test_rows(scenario, keys.test, data) if keys.test and not alone else data


def _generated(scenario: Scenario, purpose: str, count: int) -> Rows:
    keys, random = scenario.problem, stream(scenario.seed, purpose)
    points, labels = paper_points(random, count, keys.scale)
    if keys.kind in CLASSIFIERS:
        return Rows(points, labels)
    return Rows(points, hills((points / keys.scale + 1) / 2) + random.normal(0.0, 0.05, count))
