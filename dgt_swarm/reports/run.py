"""Read a kept run. Nothing outside its folder is opened, and no code that it names is run."""

from __future__ import annotations

import math
import os
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from dgt_swarm.arrays import Array
from dgt_swarm.errors import InputError
from dgt_swarm.files.text import read_text
from dgt_swarm.reports import record_files as files
from dgt_swarm.reports.model import Model, load_model
from dgt_swarm.scenario.keys.root import Scenario
from dgt_swarm.scenario.load import load_scenario
from dgt_swarm.scenario.rows import Rows
from dgt_swarm.simulation.result import Frame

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
    """A sample of each robot's rows, with labels as -1 and +1."""
    alone: dict[str, Array] = field(default_factory=dict)
    """What a few robots learn from their own rows."""
    offsets: dict[str, Array] = field(default_factory=dict)
    """Each robot's place in a rendezvous, from the meeting point."""
    notes: tuple[str, ...] = ()

    @property
    def status(self) -> str:
        """How the run ended, or "unfinished" if it was killed or is still going."""
        return str(self.summary.get("status", "unfinished"))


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
        (files.SUMMARY, _with_summary, "the run was killed or is still going"),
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


def mean_estimate(x: Array) -> Array:
    """The mean of the rows of `x`, less those of robots that are down. NaN if all are."""
    live = x[~np.isnan(x).all(axis=1)]
    with np.errstate(all="ignore"):
        mean: Array = live.sum(axis=0) / len(live)
    return mean


def _read_history(path: Path) -> tuple[list[str], int, list[Frame]]:
    number, frames = 1, []
    try:
        stride = math.ceil(path.stat().st_size / _HISTORY_BYTES)
        with path.open("rb") as file:
            header = files.unstamped(path, file.readline())
            robots, unknowns = list(header["robots"]), int(header["unknowns"])
            skipped = b""
            for count, line in enumerate(file):
                # Only a crash, or a write that is under way, leaves a line with no end.
                if not line.strip() or not line.rstrip(b"\r\n").endswith(b"}"):
                    if line.strip() and line.endswith(b"\n"):
                        number = count + 2
                        raise ValueError
                    continue
                number, skipped = count + 2, line if count % stride else b""
                if not skipped:
                    frames.append(files.parse_frame(line, len(robots), unknowns))
                    if len(frames) > 1 and frames[-1].seconds <= frames[-2].seconds:
                        raise ValueError
            if skipped:
                frames.append(files.parse_frame(skipped, len(robots), unknowns))
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror})") from None
    except InputError:
        raise
    except files.DAMAGE:
        raise files.damaged(f"{path}, line {number}") from None
    return robots, unknowns, frames


def _with_summary(run: Run, path: Path, unknowns: int) -> Run:
    summary = files.unstamped(path, read_text(path, _MAX_BYTES))
    optimum = _vector(summary.pop("optimum"), unknowns)
    lost = int(summary.pop("lost_frames"))
    notes = (f"{lost:,} frames could not be written; the disk may have been full.",) if lost else ()
    if not isinstance(summary["status"], str):
        raise ValueError
    if scores := summary.get("evaluation"):
        for value in (scores["swarm"], scores["central"], *scores["alone"].values()):
            _ = value is None or math.isfinite(value)
        if scores["metric"] not in ("accuracy", "rms_error") or scores["rows"] < 0:
            raise ValueError
    return replace(run, summary=summary, optimum=optimum, notes=run.notes + notes)


def _with_model(run: Run, path: Path, unknowns: int) -> Run:
    model = load_model(path)
    if len(model.x) != unknowns:
        raise ValueError
    if run.history and not run.summary:
        model = replace(model, x=mean_estimate(run.history[-1].x))
    return replace(run, model=model)


def _with_data(run: Run, path: Path, unknowns: int) -> Run:
    data = files.unstamped(path, read_text(path, _MAX_BYTES))
    robots = set(run.scenario.robots)
    if {*data["rows"], *data["alone"]} - robots or set(data["offsets"]) not in (set(), robots):
        raise ValueError
    rows = {}
    for robot, values in data["rows"].items() if run.model else ():
        assert run.model is not None
        table = np.array(values, dtype=float).reshape(len(values), len(run.model.columns) + 1)
        if not np.isfinite(table).all():
            raise ValueError
        rows[robot] = Rows(table[:, :-1], table[:, -1])
    alone = {robot: _vector(x, unknowns) for robot, x in data["alone"].items()}
    offsets = {robot: _vector(offset, 2) for robot, offset in data["offsets"].items()}
    return replace(run, rows=rows, alone=alone, offsets=offsets)


def _vector(values: Any, size: int) -> Array:
    return np.array(values, dtype=float).reshape(size)
