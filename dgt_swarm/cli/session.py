"""What the user sees and keeps of one run, on either host."""

from __future__ import annotations

import argparse
import contextlib
import json
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from dgt_swarm.bringup.processes import Children
from dgt_swarm.cli.signals import stop_requests
from dgt_swarm.errors import InputError
from dgt_swarm.problems.evaluation import describe, evaluate, lone_fits, verdict
from dgt_swarm.problems.problem import Problem
from dgt_swarm.runs.record import Recorder
from dgt_swarm.runs.result import Frame, Result
from dgt_swarm.scenario.keys.root import Scenario
from dgt_swarm.scenario.recordings import path_remarks
from dgt_swarm.simulation.swarm import check_world
from dgt_swarm.views.progress import Progress, as_warning, outcome

if TYPE_CHECKING:
    from dgt_swarm.views.live import LiveView


class Session:
    """Building it checks all of the input, before any node starts or any file is written."""

    def __init__(self, args: argparse.Namespace, scenario: Scenario) -> None:
        if args.report and not args.out:
            raise InputError("--report draws a kept run; add --out DIR")
        if args.port is not None and not args.view:
            raise InputError("--port is that of the live view; add --view")
        self.progress = Progress(sys.stderr if args.json else sys.stdout, scenario)
        self._args, self._scenario = args, scenario
        with contextlib.ExitStack() as stack:
            # What a user's cost prints must not spoil the JSON.
            stack.enter_context(contextlib.redirect_stdout(sys.stderr))
            self.problem = Problem(scenario)
            check_world(scenario)
            self._remarks = path_remarks(scenario)
            self._remarks.extend(self.problem.remarks)
            self._view: LiveView | None = None
            if args.view:
                from dgt_swarm.views import live

                self._view = live.LiveView(scenario, self.problem, args.port)
            self._recorder = args.out and Recorder(args.out, scenario, self.problem, args.force)
            self._quiet = stack.pop_all()
        self._newest: Frame | None = None
        for line in (*self._remarks.notes, *map(as_warning, self._remarks.warnings)):
            self.progress.say(line)
        if self._view:
            self._view.serve()
            self.progress.say(f"Watch the run at {self._view.url}")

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
            if self._view:
                self._view.add(frame)

    def monitor(
        self,
        ros_args: Sequence[str],
        stopping: Callable[[], bool],
        children: Children | None = None,
    ) -> Result:
        """Host the monitor until the run ends, or one of the `children` fails."""
        from dgt_swarm.nodes.process.host import hosting
        from dgt_swarm.nodes.swarm.monitor import MonitorNode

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
        scores, fits = {}, lone_fits(self.problem, result.live_rows)
        if result.x and result.status in ("converged", "timeout"):
            mean = np.mean(list(result.x.values()), axis=0)
            scores = evaluate(self.problem, mean, list(result.x), result.live_rows, fits)
        summary, late = result.summary() | scores, scores.get("warnings", [])
        if self._remarks.warnings:
            summary["warnings"] = self._remarks.warnings + late
        try:
            if self._recorder:
                self._recorder.finish(result, summary, fits)
        finally:  # A full disk must not cost the user the answer too.
            if self._args.json:
                print(json.dumps(summary, allow_nan=False), flush=True)
            # What was suspect at the start may explain a failure, and has scrolled by.
            shown = late if result.converged else summary.get("warnings", [])
            for line in (*outcome(result), *describe(scores), *verdict(scores)):
                self.progress.say(line)
            for warning in shown:
                self.progress.say(as_warning(warning))
        if self._view:
            self._view.finish(result, summary)
        if self._recorder:
            self.progress.say(f"Kept the run in {self._args.out}")
        if self._args.report and result.status != "interrupted":
            from dgt_swarm.views.pictures import draw_run

            *pictures, page = draw_run(self._args.out)
            for path in pictures:
                self.progress.say(f"Drew {path}")
            self.progress.say(f"Open the report: {page.absolute()}")
        if self._view:
            if result.status != "interrupted":
                self._stay(self._view.url)
            self._view.close()
        return {"converged": 0, "interrupted": 130}.get(result.status, 1)

    def _stay(self, url: str) -> None:
        """Many runs end before a browser can open."""
        with stop_requests() as stopping:
            self.progress.say(f"The view stays at {url} until Ctrl-C.")
            while not stopping():
                time.sleep(0.05)


def add_output(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print only a JSON summary")
    parser.add_argument("--out", type=Path, metavar="DIR", help="keep the run and its model here")
    parser.add_argument("--force", action="store_true", help="replace an earlier run in DIR")
    parser.add_argument("--report", action="store_true", help="draw the pictures as the run ends")
    parser.add_argument("--view", action="store_true", help="show the run on a page on localhost")
    parser.add_argument("--port", type=int, help="of that page; default: 8717, or any that is free")
