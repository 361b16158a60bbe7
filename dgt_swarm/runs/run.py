"""Read a kept run. Nothing outside its folder is opened, and no code that it names is run."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from itertools import chain, pairwise
from pathlib import Path
from typing import Any

import numpy as np

from dgt_swarm.arrays import Array
from dgt_swarm.errors import InputError
from dgt_swarm.files.text import read_text
from dgt_swarm.problems.model import Model, load_model
from dgt_swarm.problems.rows import Rows
from dgt_swarm.runs import record_files as files
from dgt_swarm.runs.result import Frame
from dgt_swarm.scenario.keys.root import Scenario
from dgt_swarm.scenario.load import load_scenario

_MAX_BYTES = 2_000_000_000
_HISTORY_BYTES = 100_000_000
"""Of a longer history, evenly spaced frames of about this size in all are read."""


@dataclass(frozen=True, eq=False)
class Run:
    """A kept run. What its folder lacks is left empty, and `notes` says so."""

    scenario: Scenario
    history: list[Frame]
    summary: dict[str, Any] = field(default_factory=dict)
    """What `--json` prints; empty if the run has not ended in good order."""
    model: Model | None = None
    """The mean of the live robots' last estimates."""
    optimum: Array | None = None
    rows: dict[str, Rows] = field(default_factory=dict)
    """A sample of each robot's rows, with labels as -1 and +1, or under softmax as their places."""
    alone: dict[str, Array] = field(default_factory=dict)
    """What a few robots learn from their own rows, or what each would use if it planned alone."""
    offsets: dict[str, Array] = field(default_factory=dict)
    """Each robot's place in a rendezvous, from the meeting point."""
    notes: tuple[str, ...] = ()

    @property
    def status(self) -> str:
        """How the run ended, or "unfinished" if it was killed or is still going."""
        return str(self.summary.get("status", "unfinished"))

    @property
    def plans(self) -> dict[str, Array]:
        """The last plan of each live robot. They fit together only if the run converged."""
        robots = self.summary.get("robots", {}).items()
        return {name: np.array(own["plan"], float) for name, own in robots if "plan" in own}


def load_run(folder: str | Path) -> Run:
    """Open a folder that `--out` made, even while its run goes on."""
    folder = Path(folder)
    if not os.path.isfile(folder / files.HISTORY):  # noqa: PTH113 - Path.is_file can raise.
        problem = f"holds no {files.HISTORY}" if os.path.lexists(folder) else "no such folder"
        raise InputError(f"{folder}: {problem}; name a folder that --out made")
    robots, unknowns, history = _read_history(folder / files.HISTORY)
    run = Run(load_scenario(folder.absolute() / files.SCENARIO), history)
    if list(run.scenario.robots) != robots:
        raise files.damaged(folder / files.SCENARIO)
    parts: list[tuple[str, Callable[[Run, Path, int], Run], str]] = [
        (
            files.SUMMARY,
            _with_summary,
            "the run was killed or is still going, so its live rows, its optimum "
            "and what robots learn alone cannot be drawn",
        ),
        (files.MODEL, _with_model, "its answer cannot be drawn"),
        (files.DATA, _with_data, "its rows cannot be drawn"),
    ]
    for name, add, meaning in parts:
        if not os.path.lexists(path := folder / name):
            run = replace(run, notes=(*run.notes, f"There is no {name}: {meaning}."))
            continue
        try:
            run = add(run, path, unknowns)
        except InputError:
            raise
        except files.DAMAGE:
            raise files.damaged(path) from None
    return run


def kept_status(path: Path) -> str | None:
    """How a run ended, by the summary in or beside `path`. A version 1 model does not say."""
    summary = (path if path.is_dir() else path.parent) / files.SUMMARY
    try:
        return str(files.unstamped(summary, read_text(summary, _MAX_BYTES))["status"])
    except files.DAMAGE:
        return None


def mean_estimate(x: Array) -> Array:
    """The mean of the rows of `x`, less those of robots that are down. NaN if all are."""
    live = x[~np.isnan(x).all(axis=1)]
    with np.errstate(all="ignore"):
        mean: Array = live.sum(axis=0) / len(live)
    return mean


def _read_history(path: Path) -> tuple[list[str], int, list[Frame]]:
    number = 1
    frames: list[Frame] = []
    try:
        stride = math.ceil(path.stat().st_size / _HISTORY_BYTES)
        with path.open("rb") as file:
            header = files.unstamped(path, file.readline())
            robots, unknowns = list(header["robots"]), int(header["unknowns"])
            lines = (pair for pair in enumerate(file, start=2) if pair[1].strip())
            for number, line, last in _thinned(lines, stride):  # noqa: B007 - for the message.
                try:
                    frames.append(files.parse_frame(line, len(robots), unknowns))
                except files.DAMAGE:
                    # A crash, or a write that is under way, can tear only the last line.
                    if not last:
                        raise
                if len(frames) > 1 and frames[-1].seconds <= frames[-2].seconds:
                    raise ValueError
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror})") from None
    except InputError:
        raise
    except files.DAMAGE:
        raise files.damaged(f"{path}, line {number}") from None
    return robots, unknowns, frames


def _thinned(lines: Iterator[tuple[int, bytes]], stride: int) -> Iterator[tuple[int, bytes, bool]]:
    """Every `stride`th numbered line and the last, each with whether it is the last."""
    for count, (line, following) in enumerate(pairwise(chain(lines, [None]))):
        if line and (following is None or count % stride == 0):
            yield *line, following is None


def _with_summary(run: Run, path: Path, unknowns: int) -> Run:
    summary = files.unstamped(path, read_text(path, _MAX_BYTES))
    optimum = _vector(summary.pop("optimum"), unknowns)
    lost = int(summary.pop("lost_frames"))
    notes: tuple[str, ...] = (
        (f"{lost:,} frames could not be written; the disk may have been full.",) if lost else ()
    )
    scores = summary.get("evaluation")
    if not isinstance(summary["status"], str) or (scores and not _is_evaluation(scores)):
        raise ValueError
    if not run.history or round(run.history[-1].seconds, 6) < summary["seconds"]:
        notes += ("The history stops before the run did, so its end cannot be drawn.",)
    return ended(replace(run, notes=run.notes + notes), summary, optimum)


def ended(run: Run, summary: dict[str, Any], optimum: Array) -> Run:
    """A run with its ending. Constraints that cannot all be met have no optimum."""
    known = None if summary["status"] == "infeasible" or np.isnan(optimum).all() else optimum
    return replace(run, summary=summary, optimum=known)


def _is_evaluation(scores: dict[str, Any]) -> bool:
    figures = (scores["swarm"], scores["central"], scores.get("guess"), *scores["alone"].values())
    sound = all(figure is None or 0 <= figure < math.inf for figure in figures)
    return sound and scores["metric"] in ("accuracy", "rms_error") and scores["rows"] > 0


def _with_model(run: Run, path: Path, unknowns: int) -> Run:
    model = load_model(path)
    if len(model.x) != unknowns:
        raise ValueError
    model = replace(model, status=run.status)
    if run.history and not run.summary:
        model = replace(model, x=mean_estimate(run.history[-1].x))
    return replace(run, model=model)


def _with_data(run: Run, path: Path, unknowns: int) -> Run:
    data = files.unstamped(path, read_text(path, _MAX_BYTES))
    robots = set(run.scenario.robots)
    lone = robots if run.scenario.problem.supply else set(data["rows"])
    if not (set(data["alone"]) <= lone and set(data["rows"]) <= robots):
        raise ValueError
    if data["offsets"] and (set(data["offsets"]) != robots or unknowns != 2):
        raise ValueError
    rows = {}
    for robot, values in data["rows"].items():
        if run.model is None:
            break
        table = np.array(values, dtype=float).reshape(len(values), len(run.model.columns) + 1)
        if not np.isfinite(table).all():
            raise ValueError
        if run.model.outputs > 1 and not np.isin(table[:, -1], range(run.model.outputs)).all():
            raise ValueError
        rows[robot] = Rows(table[:, :-1], table[:, -1])
    alone = {robot: _vector(x, unknowns) for robot, x in data["alone"].items()}
    offsets = {robot: _vector(offset, 2) for robot, offset in data["offsets"].items()}
    return replace(run, rows=rows, alone=alone, offsets=offsets)


def _vector(values: Any, size: int) -> Array:
    return np.array(values, dtype=float).reshape(size)
