"""Keep a run in a folder as it goes. A crash at any moment leaves a record that opens."""

from __future__ import annotations

import contextlib
import fcntl
import math
import os
import time
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from dgt_swarm.arrays import Array
from dgt_swarm.errors import InputError
from dgt_swarm.files.text import write_whole
from dgt_swarm.problems.evaluation import LoneFits, lone_fits
from dgt_swarm.problems.lone_plans import lone_uses
from dgt_swarm.problems.model import Model
from dgt_swarm.problems.problem import Problem
from dgt_swarm.problems.rows import Rows
from dgt_swarm.runs import record_files as files
from dgt_swarm.runs.result import Frame, Result
from dgt_swarm.runs.run import Run, load_run, mean_estimate
from dgt_swarm.scenario.keys.root import Scenario
from dgt_swarm.scenario.load import dump_scenario

__all__ = ["Recorder", "Run", "check_free", "load_run", "unkept_run"]

_MOST_ROWS, _MOST_CELLS, _MOST_ALONE = 3000, 300_000, 5
"""How much is kept for the pictures."""
_SYNC_SECONDS = 5.0


def check_free(folder: Path, force: bool = False) -> None:
    """Raise `InputError` unless a run could be kept in `folder`. Changes nothing."""
    existing = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not os.path.isdir(existing):  # noqa: PTH112 - Path.is_dir can raise.
        raise InputError(f"{existing}: is not a folder; give --out another name")
    if not os.access(existing, os.W_OK | os.X_OK):
        raise InputError(f"{existing}: cannot be written; give --out another folder")
    found = [folder / name for name in files.FORMATS if os.path.lexists(folder / name)]
    for path in found:
        if folder / files.HISTORY not in found or not _is_ours(path):
            raise InputError(
                f"{path}: is not part of a kept run, and the record needs its name; move it, or "
                "give --out another folder"
            )
    if found:
        with (folder / files.HISTORY).open("rb") as history:
            _lock(history.fileno(), folder)
    if found and not force:
        raise InputError(
            f"{folder}: holds an earlier run; give --out another folder, or add --force to "
            "replace that run (out:= and force:=true under ros2 launch)"
        )


class Recorder:
    """Claims `folder`, and writes all that is known before the run starts."""

    def __init__(
        self, folder: Path, scenario: Scenario, problem: Problem, force: bool = False
    ) -> None:
        self.folder = folder = Path(folder)
        self._problem = problem
        self._seconds = self._synced = -math.inf
        self._lost = 0
        check_free(folder, force)
        read = {os.path.realpath(p) for p in (scenario.problem.data, scenario.problem.test) if p}
        if os.path.realpath(samples := folder / files.SAMPLES) in read:
            raise InputError(f"{samples}: is this run's data; give --out another folder")
        try:
            folder.mkdir(parents=True, exist_ok=True)
            self._history = (folder / files.HISTORY).open("ab" if force else "xb", buffering=0)
            _lock(self._history.fileno(), folder)
            if force:
                self._clear()
            shape = {"robots": scenario.robots, "unknowns": problem.size}
            self._append(files.stamped(files.HISTORY, shape))
        except OSError as error:
            raise InputError(
                f"{folder}: cannot keep the run ({error.strerror}); give --out another folder"
            ) from None
        heading = f"# {files.FORMATS[files.SCENARIO]}\n"
        write_whole(folder / files.SCENARIO, heading + dump_scenario(scenario))
        self._save_model(np.full(problem.size, np.nan))
        self._save_data({}, [], None)

    def add(self, frame: Frame) -> None:
        """Append a frame, unless it is no newer than the last. A full disk never stops a run."""
        if frame.seconds <= self._seconds or self._history.closed:
            return
        try:
            self._append(files.frame_line(frame))
        except OSError:
            self._lost += 1
            return
        self._seconds = frame.seconds
        if time.monotonic() > self._synced + _SYNC_SECONDS and np.isfinite(frame.x).any():
            self._synced = time.monotonic()
            with contextlib.suppress(OSError, InputError):
                os.fsync(self._history.fileno())
                self._save_model(mean_estimate(frame.x))

    def finish(self, result: Result, summary: dict[str, Any], fits: LoneFits | None = None) -> None:
        """Write the rest. The summary goes last, so a record that has one is whole."""
        with self._history:
            if result.history:
                self.add(result.history[-1])
            with contextlib.suppress(OSError):
                os.fsync(self._history.fileno())
            if result.x:
                self._save_model(mean_estimate(np.array(list(result.x.values()))), result.status)
            self._save_samples(result.live_rows)
            self._save_data(result.live_rows, result.x, fits)
            more = {"optimum": files.listed(result.optimum), "lost_frames": self._lost}
            write_whole(self.folder / files.SUMMARY, files.stamped(files.SUMMARY, summary | more))

    def _clear(self) -> None:
        """Remove the earlier run, with its pictures, which would now mislead."""
        if self._history.tell():
            drawn = [f"{name}.{ending}" for name in files.FIGURES for ending in files.ENDINGS]
            for name in (*drawn, files.ANIMATION, files.PAGE):
                with contextlib.suppress(OSError):
                    (self.folder / files.PICTURES / name).unlink()
        for name in files.FORMATS:
            if name != files.HISTORY:
                (self.folder / name).unlink(missing_ok=True)
        self._history.truncate(0)

    def _append(self, line: str) -> None:
        """Write a whole line or none of it, so that only a crash can leave a torn one."""
        end, data = self._history.seek(0, os.SEEK_END), line.encode()
        try:
            while data:
                data = data[self._history.write(data) :]
        except BaseException:
            self._history.truncate(end)
            raise

    def _save_model(self, x: Array, status: str = "unfinished") -> None:
        Model.from_problem(self._problem, x, status).save(self.folder / files.MODEL)

    def _save_samples(self, live: Mapping[str, Array]) -> None:
        lines = [
            ",".join([robot, *map(repr, row)])
            for robot, rows in live.items()
            for row in rows.tolist()
        ]
        if lines:
            inputs = [f"input_{number}" for number in range(1, self._problem.row_width or 1)]
            heading = f"# {files.FORMATS[files.SAMPLES]} version {files.VERSION}"
            header = ",".join(["robot", *inputs, "target"])
            write_whole(self.folder / files.SAMPLES, "\n".join([heading, header, *lines, ""]))

    def _save_data(
        self, live: Mapping[str, Array], running: Iterable[str], fits: LoneFits | None
    ) -> None:
        """What the pictures need of the problem, so that they never need the user's files."""
        problem, rows = self._problem, _some_rows(self._problem, live)
        learners = [robot for robot in running if robot in rows and len(rows[robot].targets)]
        spread = np.linspace(0, len(learners) - 1, min(len(learners), _MOST_ALONE)).astype(int)
        fits = fits or lone_fits(problem, live)
        content = {
            "rows": {robot: np.column_stack(own).tolist() for robot, own in rows.items()},
            "alone": {learners[i]: files.listed(fits(learners[i])) for i in spread},
            "offsets": {robot: at.tolist() for robot, at in _offsets(problem).items()},
        }
        if problem.supply and running:
            content["alone"] = {r: files.listed(u) for r, u in lone_uses(problem, live).items()}
        write_whole(self.folder / files.DATA, files.stamped(files.DATA, content))


def unkept_run(scenario: Scenario, problem: Problem, live: Mapping[str, Array]) -> Run:
    """What a record would tell the pictures of the problem, for a view that needs no folder."""
    model = Model.from_problem(problem, np.zeros(problem.size))
    return Run(scenario, [], model=model, rows=_some_rows(problem, live), offsets=_offsets(problem))


def _some_rows(problem: Problem, live: Mapping[str, Array]) -> dict[str, Rows]:
    held = {r: Rows(*own) for r in problem.robots if (own := problem.rows(r, live.get(r)))}
    most = min(_MOST_ROWS, _MOST_CELLS // (problem.row_width or 1))
    share = most / max(most, sum(len(own.targets) for own in held.values()))
    rows: dict[str, Rows] = {}
    for robot, own in held.items():
        # A fixed stride could fall in step with the order of the labels.
        order = np.random.default_rng(len(rows)).permutation(len(own.targets))
        rows[robot] = own.at(np.sort(order[: math.ceil(share * len(order))]))
    return rows


def _offsets(problem: Problem) -> dict[str, Array]:
    goals = {robot: problem.goal(robot, np.zeros(2)) for robot in problem.robots}
    return {robot: at for robot, at in goals.items() if at is not None}


def _is_ours(path: Path) -> bool:
    try:
        if path.is_symlink() or not path.is_file():
            return False
        with path.open("rb") as file:
            start = file.read(80)
    except OSError:
        return False
    # A crash can come between making the history and writing its first line.
    return files.FORMATS[path.name].encode() in start or (path.name == files.HISTORY and not start)


def _lock(descriptor: int, folder: Path) -> None:
    """The lock ends with the process that holds it, however that ends."""
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise InputError(
            f"{folder}: another run is being kept there; wait for it, or give --out another folder"
        ) from None
    except OSError:
        pass  # Not every file system has locks.
