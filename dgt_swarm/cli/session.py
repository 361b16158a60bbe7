"""What the user sees and keeps of one run, on either host."""

from __future__ import annotations

import argparse
import contextlib
import json
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from dgt_swarm.bringup.processes import Children
from dgt_swarm.errors import InputError
from dgt_swarm.problems.evaluation import describe, evaluate
from dgt_swarm.problems.problem import Problem
from dgt_swarm.runs.record import Recorder
from dgt_swarm.runs.result import Frame, Result
from dgt_swarm.scenario.keys.root import Scenario
from dgt_swarm.scenario.recordings import path_remarks
from dgt_swarm.simulation.swarm import check_world
from dgt_swarm.views.progress import Progress, as_warning, outcome


class Session:
    """Building it checks all of the input, before any node starts or any file is written."""

    def __init__(self, args: argparse.Namespace, scenario: Scenario) -> None:
        if args.report and not args.out:
            raise InputError("--report draws a kept run; add --out DIR")
        self.progress = Progress(sys.stderr if args.json else sys.stdout, scenario)
        self._args, self._scenario = args, scenario
        with contextlib.ExitStack() as stack:
            # What a user's cost prints must not spoil the JSON.
            stack.enter_context(contextlib.redirect_stdout(sys.stderr))
            self.problem = Problem(scenario)
            check_world(scenario)
            self._remarks = path_remarks(scenario)
            self._remarks.extend(self.problem.remarks)
            self._recorder = args.out and Recorder(args.out, scenario, self.problem, args.force)
            self._quiet = stack.pop_all()
        self._newest: Frame | None = None
        for line in (*self._remarks.notes, *map(as_warning, self._remarks.warnings)):
            self.progress.say(line)

    def __enter__(self) -> Session:
        return self

    def __exit__(self, *_: object) -> None:
        self._quiet.close()

    def watch(self, frame: Frame) -> None:
        if frame is not self._newest:
            self._newest = frame
            self.progress.show(frame)
            if self._recorder:
                self._recorder.add(frame)

    def monitor(
        self,
        ros_args: Sequence[str],
        stopping: Callable[[], bool],
        children: Children | None = None,
    ) -> Result:
        """Host the monitor until the run ends, or one of the `children` fails."""
        from dgt_swarm.nodes.host import hosting
        from dgt_swarm.nodes.monitor import MonitorNode

        with hosting(ros_args) as host:
            node = host.add(MonitorNode(self._scenario, self.problem, self.watch))
            host.spin_until(lambda: node.result or stopping() or (children and children.failure()))
            if children:
                children.ask_to_stop()
                if children.failed:
                    return node.end("failed", children.failed)
            return node.end("interrupted", "stopped on request")

    def finish(self, result: Result) -> int:
        """Report and keep the result, and return the exit code."""
        scores = {}
        if result.x and result.status in ("converged", "timeout"):
            mean = np.mean(list(result.x.values()), axis=0)
            scores = evaluate(self.problem, mean, list(result.x), result.live_rows)
        summary, late = result.summary() | scores, scores.get("warnings", [])
        if self._remarks.warnings:
            summary["warnings"] = self._remarks.warnings + late
        try:
            if self._recorder:
                self._recorder.finish(result, summary)
        finally:  # A full disk must not cost the user the answer too.
            if self._args.json:
                print(json.dumps(summary, allow_nan=False))
            # What was suspect at the start may explain a failure, and has scrolled by.
            shown = late if result.converged else summary.get("warnings", [])
            for line in (*outcome(result), *describe(scores), *map(as_warning, shown)):
                self.progress.say(line)
        if self._recorder:
            self.progress.say(f"Kept the run in {self._args.out}")
        if self._args.report and result.status != "interrupted":
            from dgt_swarm.views.pictures import draw_run

            for path in draw_run(self._args.out):
                self.progress.say(f"Drew {path}")
        return {"converged": 0, "interrupted": 130}.get(result.status, 1)


def add_output(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print only a JSON summary")
    parser.add_argument("--out", type=Path, metavar="DIR", help="keep the run and its model here")
    parser.add_argument("--force", action="store_true", help="replace an earlier run in DIR")
    parser.add_argument("--report", action="store_true", help="draw the pictures as the run ends")
