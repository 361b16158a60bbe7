"""Robots' rows from the user's files, with columns and labels that mean the same on all."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from dgt_swarm.arrays import Array
from dgt_swarm.errors import InputError
from dgt_swarm.files.datasets import bounded, read_dataset
from dgt_swarm.files.layout import folded
from dgt_swarm.files.tables import Column
from dgt_swarm.problems.labels import Label, Labels, canonical, in_order
from dgt_swarm.problems.rows import Data, Rows, joined
from dgt_swarm.problems.shares import file_of, shares
from dgt_swarm.scenario import checks
from dgt_swarm.scenario.keys.problem import CLASSIFIERS
from dgt_swarm.scenario.keys.root import Scenario
from dgt_swarm.scenario.seeds import stream

_LIVE = "set samples.window if the rest will come as live samples"
_NO_LABEL = {"na", "n/a", "#n/a", "nan", "null", "?"}


@dataclass(frozen=True)
class _File:
    path: str
    rows: Rows
    """For a classifier, each target is still the label's place in `spellings`."""
    columns: tuple[Column, ...]
    target: str
    spellings: dict[Label, str]
    """The file's labels in order, each as it was first written."""


def from_files(scenario: Scenario, pattern: str, robots: Sequence[str], alone: bool) -> Data:
    keys = scenario.problem
    shared = "{robot}" not in pattern
    paths = [pattern] if shared else [file_of(pattern, robot) for robot in robots]
    files = [_read(scenario, path) for path in paths]
    known = [file for file in files if file]
    if alone and not shared:
        known += _borrowed(scenario, pattern, robots, known)
    columns = _columns(scenario, pattern, known)
    if not (alone or _expects_samples(scenario) or any(len(file.rows.targets) for file in known)):
        raise InputError(f"{pattern}: has no rows; add some, or {_LIVE}")
    labels = None
    if keys.kind in CLASSIFIERS:
        labels = _labels(scenario, pattern, known, complete=shared or not alone)
        seen = {label for file in known for label in file.spellings}
        if len(seen) == 1 and not (alone or _expects_samples(scenario)):
            raise InputError(
                f"{pattern}: every row has the same label, so there is no boundary to learn; "
                f"check problem.label, or {_LIVE}"
            )

    by_robot, held = {}, []
    for robot, file in zip(robots, files, strict=False):
        rows = file.rows if file else Rows(np.empty((0, len(columns))), np.empty(0))
        signed = Rows(rows.inputs, _signs(file, labels)) if file and labels else rows
        if keys.holdout:
            random = stream(scenario.seed, "holdout", *([] if shared else [robot]))
            out = random.permutation(len(rows.targets)) < round(keys.holdout * len(rows.targets))
            held.append(signed.at(out))
            rows, signed = rows.at(~out), signed.at(~out)
        if shared:
            dealt = shares(scenario, keys.split or "even", rows.targets, robots)
            by_robot = {name: signed.at(which) for name, which in dealt.items()}
        else:
            by_robot[robot] = signed
    held_out = joined(held) if held else None
    if keys.test and not alone:
        held_out = rows_to_test(scenario, keys.test, columns, labels)
    target = known[0].target if known else str(keys.label or "label")
    return Data(by_robot, held_out, columns, target, labels)


def _expects_samples(scenario: Scenario) -> bool:
    keys = scenario.samples
    return bool(keys.window or keys.state or keys.field)


def _read(scenario: Scenario, path: str, width: int | None = None) -> _File | None:
    keys = scenario.problem
    found = read_dataset(
        path, keys.label, keys.columns, header=keys.header, width=keys.inputs or width
    )
    if found is None:
        return None
    table, spellings = found.table, {}
    if keys.kind in CLASSIFIERS:
        words = table.text(found.label)
        label_of = {word: canonical(word) for word in dict.fromkeys(words)}
        for word, label in label_of.items():
            if label in _NO_LABEL or (word.startswith("#") and word[-1] in "!?"):
                where = table.where(words.index(word), found.label)
                raise InputError(
                    f"{where}: '{word}' is a missing label; fill it in, or remove the row"
                )
        first = {label: word for word, label in reversed(label_of.items())}
        spellings = {label: first[label] for label in in_order(first)}
        places = {label: place for place, label in enumerate(spellings)}
        targets = np.fromiter((places[label_of[word]] for word in words), float, len(words))
    else:
        targets = bounded(table, [found.label])[:, 0]
    target = table.name(found.label) if table.names else "label" if spellings else "value"
    return _File(path, Rows(found.inputs, targets), found.columns, target, spellings)


def _borrowed(
    scenario: Scenario, pattern: str, robots: Sequence[str], known: list[_File]
) -> list[_File]:
    """Other robots' files that lie on this machine, where these robots' own leave a question.

    Only the names of columns and labels are taken from them, never a row.
    """
    keys = scenario.problem
    borrowed: list[_File] = []
    for robot in scenario.robots:
        labels = {label for file in known + borrowed for label in file.spellings}
        has_columns = known or borrowed or keys.columns or keys.inputs
        if has_columns and (keys.kind not in CLASSIFIERS or keys.positive or len(labels) > 1):
            break
        path = file_of(pattern, robot)
        if robot not in robots and Path(path).is_file() and (file := _read(scenario, path)):
            borrowed.append(file)
    return borrowed


def _columns(scenario: Scenario, pattern: str, files: list[_File]) -> tuple[Column, ...]:
    keys = scenario.problem
    if not files:
        if keys.columns or keys.inputs:
            return keys.columns or tuple(range(1, (keys.inputs or 0) + 1))
        raise InputError(f"{pattern}: is empty; add rows or a header, or set problem.columns")
    for file in files:
        if not keys.columns:
            _check_alike(file, files[0].columns, files[0].path)
            if keys.inputs not in (None, len(file.columns)):
                count = len(file.columns)
                raise InputError(
                    f"{file.path}: has {count} inputs, not problem.inputs: {keys.inputs}"
                )
    return files[0].columns


def _check_alike(file: _File, columns: tuple[Column, ...], other: str) -> None:
    if [folded(str(c)) for c in file.columns] != [folded(str(c)) for c in columns]:
        raise InputError(
            f"{file.path}: has the inputs {checks.shown(list(file.columns))}, but {other} has "
            f"{checks.shown(list(columns))}; list them in problem.columns, or for LIBSVM files "
            "give their number in problem.inputs"
        )


def _labels(scenario: Scenario, pattern: str, files: list[_File], complete: bool) -> Labels:
    """Which label counts as +1. Only when `complete` do the files show every label there is."""
    spellings = {label: word for file in reversed(files) for label, word in file.spellings.items()}
    words = [spellings[label] for label in in_order(spellings)]
    listed = ", ".join(words[:10]) + (", ..." if len(words) > 10 else "")
    chosen = scenario.problem.positive
    if chosen is None:
        if len(words) == 2:
            return Labels(words[1], words[0])
        found = f"has the label{'s' * (len(words) > 1)} {listed}" if words else "has no labels"
        raise InputError(
            f"{pattern}: {found}; set problem.positive to the label that counts as +1"
            + (", or check that problem.label names the right column" if words else "")
        )
    positive = canonical(chosen)
    if complete and len(words) > 1 and positive not in spellings:
        raise InputError(
            f"{pattern}: no row has problem.positive '{chosen}'; its labels are {listed}"
        )
    others = [word for label, word in spellings.items() if label != positive]
    negative = others[0] if complete and len(others) == 1 else None
    return Labels(spellings.get(positive, chosen), negative)


def _signs(file: _File, labels: Labels) -> Array:
    signs = np.array(
        [1.0 if label == canonical(labels.positive) else -1.0 for label in file.spellings]
    )
    return signs[file.rows.targets.astype(np.intp)]


def rows_to_test(
    scenario: Scenario, path: str, columns: tuple[Column, ...], labels: Labels | None
) -> Rows:
    file = _read(scenario, path, len(columns))
    if file is None or not len(file.rows.targets):
        raise InputError(f"{path}: has no rows to test on; add some, or remove problem.test")
    if not scenario.problem.columns:
        _check_alike(file, columns, "the training data")
    if labels is None:
        return file.rows
    strangers = set(file.spellings) - set(map(canonical, labels.names))
    if strangers and scenario.problem.positive is None:
        word = file.spellings[in_order(strangers)[0]]
        raise InputError(f"{path}: has the label {word}, which the training data has not")
    return Rows(file.rows.inputs, _signs(file, labels))
