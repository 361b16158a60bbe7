"""How soon the robots say `converged` after it is true, on still graphs."""

from __future__ import annotations

import itertools
import statistics
from collections.abc import Iterator

from campaign import Trial
from figures import Figure, show

from dgt_swarm import load_scenario

GRAPHS = [(5, "complete"), (7, "ring"), (10, "line"), (8, "star"), (20, "geometric")]


def lateness(robots: int, network: str, loss: float, seed: int) -> float:
    keys = {"seed": seed, "robots": robots, "network": network, "motion": "still"}
    split = "by_label" if seed % 2 else "even"
    trial = Trial(load_scenario(keys, {"radio.loss": loss, "problem.split": split}))
    reached, said = trial.settle()
    return said / reached if trial.claim <= 1 else float("inf")


def measure() -> Iterator[Figure]:
    for loss in (0, 0.1, 0.3):
        runs = [lateness(*graph, loss, seed) for graph, seed in itertools.product(GRAPHS, (1, 2))]
        what = f"The time until all say converged, to that until 1e-6, at {loss:.0%} loss"
        yield Figure(f"{what}: the median", statistics.median(runs), 1, "x", 1.4)
        yield Figure(f"The same: the worst of {len(runs)}", max(runs), 1, "x", 1.4)


if __name__ == "__main__":
    show(measure())
