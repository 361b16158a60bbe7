"""What a run leaves behind, whether it was simulated or ran on real nodes."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from dgt_swarm.arrays import Array, Indices


@dataclass(frozen=True)
class Frame:
    """The swarm at one instant. Rows follow the scenario's robots; NaN marks one that is down."""

    seconds: float
    x: Array
    """Estimates, shape (robots, unknowns)."""
    positions: Array
    """Shape (robots, 2)."""
    links: Indices
    """Rows of (receiver, sender). A two-way link has both rows."""
    groups: int
    lambda_2: float
    error: float
    """The worst live robot's distance from the optimum of the live robots' data, divided by the
    smaller of the optimum's length and the farthest that any robot starts from it."""
    disagreement: float
    """The worst live robot's distance from the mean estimate, on the same scale."""
    gradient_sum: float
    """The length of the sum of every live robot's gradient at its own estimate, less what
    constraints bear."""
    bytes: float = math.nan
    """What a robot has sent so far, in the mean."""
    states: tuple[str, ...] = ()
    """What each robot says of itself, or nothing where that is unknown."""
    headings: Array = field(default_factory=lambda: np.empty(0))
    """Each robot's heading on a recorded path, in radians, or NaN if it has none."""
    uses: Array = field(default_factory=lambda: np.empty((0, 0)))
    """With private plans, what each robot's plan uses of each resource, shaped as x."""

    def __post_init__(self) -> None:
        if not len(self.headings):
            object.__setattr__(self, "headings", np.full(len(self.positions), np.nan))


@dataclass(frozen=True)
class Result:
    """How a run ended."""

    status: str
    """converged, diverged, infeasible, timeout, interrupted or failed."""
    reason: str
    """Why it did not converge, and what to try; empty if it did."""
    rounds: int
    seconds: float
    error: float
    x: dict[str, Array]
    """The last estimate of each live robot."""
    optimum: Array
    """The central optimum of the live robots' data."""
    live_rows: dict[str, Array] = field(default_factory=dict)
    """The samples that each robot took during the run and still holds."""
    history: list[Frame] = field(default_factory=list)
    bytes: float = 0.0
    """What a robot sent in the whole run, in the mean."""
    largest_frame: int = 0
    plans: dict[str, Array] = field(default_factory=dict)
    """The last plan of each live robot, if it has one. They fit together only if `converged`."""

    @property
    def converged(self) -> bool:
        return self.status == "converged"

    def summary(self) -> dict[str, Any]:
        """The object that `--json` prints. A number that is not finite becomes None."""
        return {
            "status": self.status,
            **({"reason": self.reason} if self.reason else {}),
            "rounds": self.rounds,
            "seconds": round(self.seconds, 6),
            "error": _finite(self.error),
            "bytes": round(self.bytes),
            "largest_frame": self.largest_frame,
            "robots": {name: self._answer(name) for name in self.x},
        }

    def _answer(self, robot: str) -> dict[str, Any]:
        answer: dict[str, Any] = {"x": [_finite(v) for v in self.x[robot]]}
        if robot in self.plans:
            answer |= {"plan": [_finite(v) for v in self.plans[robot]], "agreed": self.converged}
        return answer


def _finite(value: float) -> float | None:
    return float(value) if abs(value) < float("inf") else None
