"""Faults against final error and rounds: the plain stored-y update, and ours.

Ten robots with a 4.7 m range move 5 cm a round in a 10 m square. Each cell is the worse of two
seeds. The plain update and `paper` take the same step on the same data, so they differ only in
whether y is stored or derived from the ledger.
"""

from __future__ import annotations

import itertools
import multiprocessing
import os
import tempfile
from pathlib import Path

import numpy as np
from figures import table
from sklearn.datasets import load_breast_cancer

from dgt_swarm import Cost, load_scenario
from dgt_swarm.problems.problem import Problem
from dgt_swarm.simulation.simulator import simulate_problem

RATE, MOST_ROUNDS, SEEDS = 50, 6000, (0, 1)
ETA, ALPHA = 0.8, 0.025
WORLD = {
    "rate": RATE,
    "robots": 10,
    "problem.split": "by_label",
    "radio.range": 4.7,
    "motion.speed": 0.05 * RATE,
    "forget_after": 300 / RATE,
    "stop.seconds": MOST_ROUNDS / RATE,
}
ROUGH = {"radio.loss": 0.3, "radio.delay": 3 / RATE, "skip": 0.2}
PARK = {"at": 100 / RATE, "park": True}
CRASH = {"at": 30 / RATE, "crash": "robot_0"}
RESTART = {"at": 80 / RATE, "start": "robot_0"}
FAULTS = {
    "None": {},
    "Rough": ROUGH,
    "Rough; all park at round 100": {**ROUGH, "events": [PARK]},
    "Rough; one crashes at round 30": {**ROUGH, "events": [CRASH]},
    "Rough; it restarts at round 80": {**ROUGH, "events": [CRASH, RESTART]},
    "70% loss; all park": {"radio.loss": 0.7, "events": [PARK]},
}
PAPER = {"method": {"kind": "paper", "eta": ETA, "alpha": ALPHA}}


class StoredY:
    """The corrected update as it is usually written, on the packets that came since last tick."""

    fault, state, muted = "", "", frozenset()

    def __init__(self, name: str, nonce: int, cost: Cost) -> None:
        self.name, self.cost, self.x = name, cost, cost.start()
        self.y = self.gradient = cost.gradient(self.x)
        self.weights, self.heard = {}, {}
        self.earlier = None

    def decode(self, packet: tuple) -> tuple:
        return packet

    def receive(self, packet: tuple) -> None:
        self.heard[packet[0]] = packet[1:]

    def tick(self, now: float) -> list[tuple]:
        if self.earlier is not None:
            gaps = np.zeros((2, len(self.x)))
            for name in self.heard.keys() & self.earlier.keys():
                gaps += self.earlier[name].w_ij * (np.array([self.x, self.y]) - self.heard[name])
            self.x = self.x - ETA * (gaps[0] + ALPHA * self.y)
            old, self.gradient = self.gradient, self.cost.gradient(self.x)
            self.y = self.y - ETA * gaps[1] + self.gradient - old
        # What comes next will have crossed this tick's graph.
        self.earlier, self.heard = self.weights, {}
        return [(self.name, self.x, self.y)]


def run(keys: dict, seed: int, agent: type | None) -> tuple[int, float]:
    scenario = load_scenario(None, {**WORLD, **keys, "seed": seed})
    result = simulate_problem(scenario, Problem(scenario), make_agent=agent)
    return result.rounds if result.converged else MOST_ROUNDS, result.error


def cell(task: tuple[dict, type | None]) -> str:
    keys, agent = task
    rounds, error = max(run(keys, seed, agent) for seed in SEEDS)
    return f"{error:.0e} in {rounds:,}" if rounds < MOST_ROUNDS else f"{error:.0e}, never"


def main() -> None:
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    with (
        tempfile.TemporaryDirectory() as folder,
        multiprocessing.get_context("spawn").Pool() as pool,
    ):
        cancer = Path(folder) / "cancer.csv"
        np.savetxt(cancer, np.column_stack(load_breast_cancer(return_X_y=True)), delimiter=",")
        columns = {
            "Stored y": ({}, StoredY),
            "`paper`": (PAPER, None),
            "`auto`": ({}, None),
            "`auto`, raw breast cancer": ({"problem.data": cancer}, None),
        }
        pairs = itertools.product(FAULTS.values(), columns.values())
        cells = pool.imap(cell, [({**fault, **keys}, agent) for fault, (keys, agent) in pairs])
        rows = ([name, *itertools.islice(cells, len(columns))] for name in FAULTS)
        table(["Faults", *columns], rows)


if __name__ == "__main__":
    main()
