"""What the swarm learned, beside the trivial guess, robots alone and a central solver."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from dgt_swarm.arrays import Array
from dgt_swarm.costs.central import central_optimum
from dgt_swarm.problems.labels import places_of
from dgt_swarm.problems.learning import Learning
from dgt_swarm.problems.model import Model
from dgt_swarm.problems.problem import Problem
from dgt_swarm.problems.rows import Rows, joined

LoneFits = Callable[[str], Array]

MOST_ALONE = 100
"""In a larger swarm, this many robots, evenly spread, stand for the rest."""

_LISTED = 8
_GAIN = 0.2
"""A model that removes less than this share of the guess's error has learned next to nothing."""
_PARTS = {"training": "training", "evaluation": "held-out"}


def alone(problem: Problem, robot: str, live: Mapping[str, Array] | None = None) -> Array:
    """What a robot learns from its own rows. `live` holds every robot's samples."""
    return central_optimum([problem.costs([robot], live or {})[robot]])


def lone_fits(problem: Problem, live: Mapping[str, Array]) -> LoneFits:
    """`alone` by robot, solved when it is first asked for and then remembered."""
    return functools.cache(lambda robot: alone(problem, robot, live))


def evaluate(
    problem: Problem,
    x: Array,
    robots: Sequence[str],
    live: Mapping[str, Array],
    fits: LoneFits | None = None,
) -> dict[str, Any]:
    """Scores on the `training` rows and on held-out ones (`evaluation`), and any `warnings`.

    It is ready for JSON, and a part that has nothing in it is left out.
    """
    if (learning := problem.learning) is None or not robots:
        return {}
    training = joined([learning.rows(robot, live.get(robot)) for robot in robots])
    sets = {"training": training, "evaluation": learning.data.held_out}
    parts = {name: rows for name, rows in sets.items() if rows and len(rows.targets)}
    if not parts:
        return {}
    central = central_optimum(list(problem.costs(robots, live).values()))
    some = robots[:: math.ceil(len(robots) / MOST_ALONE)]
    fits = fits or lone_fits(problem, live)
    lone = {robot: fits(robot) for robot in some}
    marks = {name: _Marks(problem, rows, training) for name, rows in parts.items()}
    report: dict[str, Any] = {name: each.report(x, central, lone) for name, each in marks.items()}
    if warnings := _warnings(learning, marks, central):
        report["warnings"] = warnings
    return report


class _Marks:
    """Scores on one set of rows. Answers are fitted values, or the places of labels."""

    def __init__(self, problem: Problem, rows: Rows, training: Rows) -> None:
        self._problem, self._inputs = problem, rows.inputs
        self.names = Model.from_problem(problem, np.zeros(problem.size)).labels or ()
        self.truth = places_of(rows.targets) if self.names else rows.targets
        if self.names:
            self.counts = np.bincount(self.truth, minlength=len(self.names))
            usual = np.bincount(places_of(training.targets), minlength=1).argmax()
        else:
            usual = training.targets.sum() / max(len(training.targets), 1)
        self._guess: Any = np.full(len(self.truth), usual)

    def report(self, x: Array, central: Array, lone: Mapping[str, Array]) -> dict[str, Any]:
        answers = self.answers(x)
        report: dict[str, Any] = {
            "metric": "accuracy" if self.names else "rms_error",
            "rows": len(self.truth),
            "swarm": self._score(answers),
            "central": self._score(self.answers(central)),
            "guess": self._score(self._guess),
            "alone": {robot: self._score(self.answers(own)) for robot, own in lone.items()},
        }
        if self.names and answers is not None:
            each = zip(self.names, self.counts.tolist(), self.found(answers).tolist(), strict=True)
            report["labels"] = {name: {"rows": n, "found": share} for name, n, share in each if n}
        return report

    def answers(self, x: Array) -> Any:
        model = Model.from_problem(self._problem, x)
        with np.errstate(all="ignore"):
            scores = model.scores(self._inputs)
            if not math.isfinite(np.sum(scores**2)):
                return None
        return model.places(scores) if self.names else scores

    def found(self, answers: Any) -> Array:
        """The share of each label's rows that is given that label."""
        right = np.bincount(self.truth[answers == self.truth], minlength=len(self.names))
        return right / np.maximum(self.counts, 1)

    def is_guessing(self, x: Array) -> bool:
        if (answers := self.answers(x)) is None:
            return False
        if not self.names:
            return self._miss(answers) > (1 - _GAIN / 4) * self._miss(self._guess) > 0
        # Weighted labels give up accuracy to find the rare ones, so each label also counts alike.
        found = self.found(answers)[self.counts > 0]
        even = 1 - found.mean() > (1 - _GAIN) * (1 - 1 / len(found)) > 0
        return even and np.mean(answers != self.truth) > (1 - _GAIN) * (
            1 - self.counts.max() / len(self.truth)
        )

    def _score(self, answers: Any) -> float | None:
        if answers is None:
            return None
        return float(np.mean(answers == self.truth)) if self.names else self._miss(answers)

    def _miss(self, answers: Array) -> float:
        return math.sqrt(np.mean((answers - self.truth) ** 2))


def _warnings(learning: Learning, marks: Mapping[str, _Marks], central: Array) -> list[str]:
    """Faults of the problem as it is set, so they are judged at its optimum."""
    keys, warnings = learning.keys, []
    if (own := marks.get("training")) and own.names and keys.class_weights is None:
        answers = own.answers(central)
        found = np.ones(len(own.names)) if answers is None else own.found(answers)
        warnings += [
            f"only {count:,} training rows are '{name}', and the model finds {share:.0%} of them; "
            "set problem.class_weights: balanced"
            for name, count, share in zip(own.names, own.counts, found, strict=True)
            if 0 < 4 * count <= own.counts.max() and share < 0.5
        ][:3]
    if poor := [_PARTS[name] for name, each in marks.items() if each.is_guessing(central)]:
        fix = "try other problem.features or problem.columns, or a smaller problem.ridge"
        if not keys.standardize and learning.features.kind != "rbf":
            fix = "set problem.standardize: true, so that the ridge treats all inputs alike"
        if warnings:
            fix = "start with problem.class_weights"
        rows = " and the ".join(poor)
        warnings.append(f"on the {rows} rows the model is little or no better than guessing; {fix}")
    return warnings


def describe(report: Mapping[str, Any]) -> list[str]:
    """The scores of `evaluate` as a table for a terminal."""
    parts = {word: report[name] for name, word in _PARTS.items() if name in report}
    if not parts:
        return []
    accuracy = next(iter(parts.values()))["metric"] == "accuracy"
    columns = [score_lines(part, accuracy) for part in parts.values()]
    heads = [f"{part['rows']:,} {word} rows" for word, part in parts.items()]
    table = [["Accuracy" if accuracy else "RMS error", *heads]]
    for who in dict.fromkeys(who for column in columns for who in column):
        figures = (column.get(who) for column in columns)
        form = ".1%" if accuracy else ".4g"
        table.append([f"  {who}", *("none" if v is None else format(v, form) for v in figures)])
    first = max(len(row[0]) for row in table)
    return [
        "  ".join([row[0].ljust(first), *map(str.rjust, row[1:], map(len, heads))]) for row in table
    ]


def verdict(report: Mapping[str, Any]) -> list[str]:
    """One line on what working together gained, if there are held-out rows to judge it by."""
    part = report.get("evaluation", {})
    singles = [value for value in part.get("alone", {}).values() if value is not None]
    if len(singles) < 2 or part["swarm"] is None:
        return []
    if part["metric"] == "accuracy":
        scores = f"is {part['swarm']:.1%} right, and the best robot alone {max(singles):.1%}"
    else:
        scores = f"is off by {part['swarm']:.4g}, and the best robot alone by {min(singles):.4g}"
    return [f"On held-out rows the swarm {scores}."]


def score_lines(part: Mapping[str, Any], accuracy: bool) -> dict[str, float | None]:
    """Each score of one part of a report, by whose it is."""
    figures = {"swarm": part["swarm"]}
    for name, label in list(part.get("labels", {}).items())[: 4 * _LISTED]:
        figures[f"  on {name}"] = label["found"]
    figures["central solver"] = part["central"]
    figures["guess: commonest label" if accuracy else "guess: the mean"] = part.get("guess")
    singles = part["alone"]
    known = sorted((value for value in singles.values() if value is not None), reverse=accuracy)
    if len(singles) <= _LISTED:
        figures |= {f"{robot} alone": value for robot, value in singles.items()}
    elif known:
        picks = {"best": known[0], "median": known[len(known) // 2], "worst": known[-1]}
        figures |= {f"{word} robot alone": value for word, value in picks.items()}
    return figures
