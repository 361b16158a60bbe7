"""A run's progress: one line that updates on a terminal, and a plain line a second elsewhere."""

from __future__ import annotations

import math
import shutil
import time
from typing import TextIO

import numpy as np

from dgt_swarm.arrays import Array
from dgt_swarm.runs.result import Frame, Result
from dgt_swarm.scenario.keys.root import Scenario
from dgt_swarm.views.drawing import open_links

_BAR = 16
_SHOWN_UNKNOWNS, _SHOWN_PLANS = 8, 6


class Bar:
    def __init__(self, stream: TextIO) -> None:
        self._stream, self.live = stream, stream.isatty()
        self._shown_at = -math.inf

    def due(self) -> bool:
        return time.monotonic() - self._shown_at >= (0.05 if self.live else 1.0)

    def draw(self, share: float, line: str) -> None:
        self._shown_at = time.monotonic()
        if not self.live:
            self.say(line)
            return
        filled = round(_BAR * share)
        line = f"[{'#' * filled:.<{_BAR}}]{line}"[: shutil.get_terminal_size().columns - 1]
        # The cursor rests at the start, so a node's warning overwrites the line and scrolls on.
        print(f"\x1b[K{line}\r", end="", file=self._stream, flush=True)

    def say(self, line: str) -> None:
        print("\x1b[K" * self.live + line, file=self._stream, flush=True)


class Progress(Bar):
    def __init__(self, stream: TextIO, scenario: Scenario) -> None:
        super().__init__(stream)
        self._tolerance = scenario.stop.tolerance
        self._events = sorted(scenario.events, key=lambda event: event.at)
        self.subject = subject(scenario)

    def show(self, frame: Frame) -> None:
        while self._events and self._events[0].at <= frame.seconds:
            event = self._events.pop(0)
            if robot := event.crash or event.start:
                self.say(f"{event.at:6.1f} s  {robot} {'crashes' if event.crash else 'starts'}")
        if not self.due():
            return
        links = open_links(frame)
        robots = int(np.isfinite(frame.x[:, 0]).sum())
        error = f"{frame.error:.1e}" if frame.error < math.inf else "unknown"
        line = f"{frame.seconds:6.1f} s  error {error}  robots {robots}  links {links}"
        line += (
            f"  split in {frame.groups}" if frame.groups > 1 else f"  lambda_2 {frame.lambda_2:.2g}"
        )
        if waiting := frame.states.count("waiting"):
            line += f"  waiting {waiting}"
        self.draw(self._share(frame.error), line)

    def _share(self, error: float) -> float:
        """How much of the way from 1 to the tolerance is done, in digits."""
        if error <= self._tolerance:
            return 1.0
        return math.log(error) / math.log(self._tolerance) if error < 1 else 0.0


def subject(scenario: Scenario) -> str:
    count, kind = len(scenario.robots), scenario.problem.kind.rpartition("/")[2]
    return f"{count:,} robot{'s' * (count > 1)}: problem {kind}, method {scenario.method.name}"


def as_warning(warning: str) -> str:
    # No full stop, since a warning often ends with a setting to paste.
    return f"Warning: {warning}"


def outcome(result: Result) -> list[str]:
    """How a run ended, as lines for a terminal."""
    if not result.converged:
        ending = {"timeout": "Timed out"}.get(result.status, result.status.capitalize())
        return [f"{ending}: {result.reason}."]
    x = _shortly(next(iter(result.x.values())))
    near, answer = f"every robot is within {result.error:.1e} of the optimum", [f"x = {x}"]
    if result.plans:
        near = f"the plans are within {result.error:.1e} of the least cost and of the supply"
        plans = list(result.plans.items())
        answer = [f"prices = {x}", *(f"{r} plans {_shortly(u)}" for r, u in plans[:_SHOWN_PLANS])]
        answer += ["... and --json gives every plan."] * (len(plans) > _SHOWN_PLANS)
    return [
        f"Converged in {result.rounds:,} rounds ({result.seconds:.2f} s): {near}.",
        f"Each sent {result.bytes / 1e3:,.1f} kB in the mean, "
        f"in frames of at most {result.largest_frame:,} bytes.",
        *answer,
    ]


def _shortly(x: Array) -> str:
    shown = [f"{value:.6g}" for value in x[:_SHOWN_UNKNOWNS]] + ["..."] * (len(x) > _SHOWN_UNKNOWNS)
    return f"[{', '.join(shown)}]"
