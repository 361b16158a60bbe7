"""Robots' rows from the user's files, with columns and labels that mean the same on all."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from dgt_swarm.errors import InputError
from dgt_swarm.files.cells import folded
from dgt_swarm.files.settings import as_setting
from dgt_swarm.files.tables import Column
from dgt_swarm.problems.file_labels import choose_labels, label_remarks
from dgt_swarm.problems.labels import listed
from dgt_swarm.problems.row_file import RowFile, read_rows, reading_of
from dgt_swarm.problems.rows import Data, Rows, joined
from dgt_swarm.problems.shares import file_of, owned, rows_by_robot, shares
from dgt_swarm.scenario import checks
from dgt_swarm.scenario.keys.problem import CLASSIFIERS
from dgt_swarm.scenario.keys.root import Scenario
from dgt_swarm.scenario.seeds import stream

_LIVE = "set samples.window if the rest will come as live samples"


def from_files(scenario: Scenario, pattern: str, robots: Sequence[str], alone: bool) -> Data:
    keys = scenario.problem
    shared = "{robot}" not in pattern
    paths = [pattern] if shared else [file_of(pattern, robot) for robot in robots]
    files = [read_rows(keys, path) for path in paths]
    own = [file for file in files if file]
    known = own + (_borrowed(scenario, pattern, robots, own) if alone and not shared else [])
    columns = _columns(scenario, pattern, known)
    if not (alone or _expects_samples(scenario) or any(len(file.rows.targets) for file in known)):
        why = "".join(f" {note}" for file in known for note in file.remarks.notes)
        raise InputError(f"{pattern}: has no rows; add some, or {_LIVE}{why and '.' + why}")
    labels = None
    if keys.kind in CLASSIFIERS:
        labels = choose_labels(keys, pattern, known, complete=shared or not alone)
        seen = {label for file in known for label in file.spellings}
        if len(seen) == 1 and not (alone or _expects_samples(scenario)):
            raise InputError(
                f"{pattern}: every row has the same label, so there is no boundary to learn; "
                f"check problem.label, or {_LIVE}"
            )

    by_robot, held = {}, []
    for robot, file in zip(robots, files, strict=False):
        rows = file.rows if file else Rows(np.empty((0, len(columns))), np.empty(0))
        signed = file.labelled(labels) if file else rows
        out = np.zeros(len(rows.targets), bool)
        if keys.holdout:
            random = stream(scenario.seed, "holdout", *([] if shared else [robot]))
            out = random.permutation(len(rows.targets)) < round(keys.holdout * len(rows.targets))
            held.append(signed.at(out))
        if file and file.owners is not None:
            dealt = owned(scenario, file.owners, robots)
            by_robot = {name: signed.at(which[~out[which]]) for name, which in dealt.items()}
        elif shared:
            kept = np.flatnonzero(~out)
            dealt = shares(scenario, keys.split or "even", rows.targets[kept], robots)
            by_robot = {name: signed.at(kept[which]) for name, which in dealt.items()}
        else:
            by_robot[robot] = signed.at(~out) if keys.holdout else signed
    target = known[0].target if known else str(keys.label or "label")
    reading = reading_of(keys, known[0].first_index if known else None)
    whole = not alone and not _expects_samples(scenario)
    data = Data(by_robot, joined(held) if held else None, columns, target, labels, reading, whole)
    if keys.test and not alone:
        data = with_test_rows(scenario, keys.test, data)
    _account(data, own)
    return data


def with_test_rows(scenario: Scenario, path: str, data: Data) -> Data:
    keys = scenario.problem
    file = read_rows(keys, path, len(data.columns), data.reading.first_index)
    if file is None or not len(file.rows.targets):
        raise InputError(f"{path}: has no rows to test on; add some, or remove problem.test")
    if not keys.columns:
        _check_alike(file, data.columns, "the training data")
    data.remarks.extend(file.remarks)
    return replace(data, held_out=file.labelled(data.labels))


def _account(data: Data, files: list[RowFile]) -> None:
    """Say what was read."""
    counts = {robot: len(rows.targets) for robot, rows in data.by_robot.items()}
    held = f"; {len(data.held_out.targets):,} held out" if data.held_out else ""
    inputs = listed(c if isinstance(c, str) else f"column {c}" for c in data.columns)
    data.remarks.notes += [
        f"{rows_by_robot(counts)}{held}.",
        f"Inputs: {inputs}. Target: {data.target}.",
    ]
    if data.labels:
        data.remarks.extend(label_remarks(data.labels, files))
    for file in files:
        data.remarks.extend(file.remarks)


def _expects_samples(scenario: Scenario) -> bool:
    keys = scenario.samples
    return bool(keys.window or keys.state or keys.field)


def _borrowed(
    scenario: Scenario, pattern: str, robots: Sequence[str], known: list[RowFile]
) -> list[RowFile]:
    """Other robots' files that lie on this machine, where these robots' own leave a question.

    Only the names of columns and labels are taken from them, never a row.
    """
    keys = scenario.problem
    borrowed: list[RowFile] = []
    for robot in scenario.robots:
        labels = {label for file in known + borrowed for label in file.spellings}
        has_columns = known or borrowed or keys.columns or keys.inputs
        has_two = keys.kind != "softmax" and len(labels) > 1
        if has_columns and (
            keys.kind not in CLASSIFIERS or keys.positive or keys.labels or has_two
        ):
            break
        path = file_of(pattern, robot)
        if robot not in robots and Path(path).is_file() and (file := read_rows(keys, path)):
            borrowed.append(file)
    return borrowed


def _columns(scenario: Scenario, pattern: str, files: list[RowFile]) -> tuple[Column, ...]:
    keys = scenario.problem
    if not files:
        if keys.columns or keys.inputs:
            return keys.columns or tuple(range(1, (keys.inputs or 0) + 1))
        raise InputError(f"{pattern}: is empty; add rows or a header, or set problem.columns")
    for file in files:
        if {file.first_index, files[0].first_index} == {0, 1}:
            raise InputError(
                f"{file.path} and {files[0].path}: only one of them has an index 0; set "
                "problem.first_index: 0 if both count from it"
            )
        if not keys.columns:
            _check_alike(file, files[0].columns, files[0].path)
            if keys.inputs not in (None, len(file.columns)):
                count = len(file.columns)
                raise InputError(
                    f"{file.path}: has {count} inputs, not problem.inputs: {keys.inputs}"
                )
    return files[0].columns


def _check_alike(file: RowFile, columns: tuple[Column, ...], other: str) -> None:
    ours, theirs = ([folded(str(column)) for column in each] for each in (file.columns, columns))
    if ours != theirs:
        fix = (
            "list them in problem.columns, or for LIBSVM files give their number in problem.inputs"
        )
        if sorted(ours) == sorted(theirs):
            fix = f"to match them by name, set problem.columns: {as_setting(columns)}"
        raise InputError(
            f"{file.path}: has the inputs {checks.shown(list(file.columns))}, but {other} has "
            f"{checks.shown(list(columns))}; {fix}"
        )
