"""Rounds and bytes to 1e-6: `auto`, untuned, against rivals tuned for each case."""

from __future__ import annotations

import itertools
import multiprocessing
import random
from collections.abc import Iterable, Iterator

import numpy as np
from cases import HELD_OUT, TUNING, Case
from figures import Figure, show, table
from rivals import MOST_ROUNDS, best_rounds, rounds_of

from dgt_swarm import load_scenario
from dgt_swarm.costs.central import central_optimum
from dgt_swarm.robot.agents import AgentMaker

CASES = TUNING + HELD_OUT
RELEASE_ROUNDS = (25, 65, 123, 93, 146, 88, 37, 236, 193, 221, 134, 58, 127, 102, 336, 51)
RELEASE_BYTES = 100 * np.array(
    [16, 69, 281, 88, 226, 73, 38, 151, 428, 165, 158, 119, 120, 167, 275, 56]
)
"""Those of commit 659c2f0. They are counts, and the same on any machine."""
_VECTORS_SENT = {"tracking": 2, "NIDS": 1, "C-ADMM": 1}
_STRONGER = "Relaxed ADMM"


def ours(case: Case, **radio: int) -> tuple[float, float]:
    """The rounds and a robot's mean bytes, frame by frame from the first hello, with no manager."""
    costs, graph, chance = case.costs(), case.graph(), random.Random(0)
    scenario = load_scenario({"radio": radio})
    make = AgentMaker(scenario, "")
    agents = [make(f"robot_{i}", chance.getrandbits(32), cost) for i, cost in enumerate(costs)]

    def run() -> Iterator[np.ndarray]:
        for now in itertools.count(step=1 / scenario.rate):
            sent = [(i, frame) for i, agent in enumerate(agents) for frame in agent.tick(now)]
            for sender, frame in sent:
                packet = agents[sender].decode(frame)
                for receiver in graph[sender]:
                    agents[receiver].receive(packet)
            yield np.array([agent.x for agent in agents])

    rounds = rounds_of(run(), central_optimum(costs), MOST_ROUNDS)
    return rounds, float(np.mean([agent.bytes_out for agent in agents]))


def _contest(case: Case) -> tuple[float, float, dict[str, float], float]:
    costs = case.costs()
    theirs = best_rounds(costs, case.graph(), central_optimum(costs))
    least = min(theirs[name] * 8 * costs[0].size * count for name, count in _VECTORS_SENT.items())
    return *ours(case), theirs, least


def _mean(ratios: Iterable[float]) -> float:
    """Geometric. A rival that never converged gives a ratio of zero, which is left out."""
    return float(np.exp(np.mean(np.log([ratio for ratio in ratios if ratio]))))


def _cell(value: float, digits: int = 0) -> str:
    return f"{value:,.{digits}f}" if value < np.inf else "-"


def limits_on_neighbours() -> None:
    crowded, rows = [case for case in CASES if case.shape == "geometric" and case.robots > 10], []
    every = np.array([ours(case, neighbours=1000) for case in crowded])
    for most in (4, 5, 6, 7, 9):
        ratios = np.array([ours(case, neighbours=most) for case in crowded]) / every
        rows.append([most, *(f"{_mean(column):.2f}" for column in ratios.T)])
    table(["`radio.neighbours`", "Rounds, over no limit", "Bytes, over no limit"], rows)
    print()


def measure() -> list[Figure]:
    with multiprocessing.get_context("spawn").Pool() as pool:
        results = pool.map(_contest, CASES, 1)
    table(
        ["Case", "Ours", *_VECTORS_SENT, _STRONGER, "Our kB", "Fewest kB"],
        (
            [
                case,
                *map(_cell, (mine, *theirs.values())),
                _cell(sent / 1e3, 1),
                _cell(least / 1e3, 1),
            ]
            for case, (mine, sent, theirs, least) in zip(CASES, results, strict=True)
        ),
    )
    print()
    limits_on_neighbours()
    mine, sent, theirs, least = zip(*results, strict=True)
    best = [min(each[name] for name in _VECTORS_SENT) for each in theirs]
    means = {
        "Rounds over those of commit 659c2f0": (np.divide(mine, RELEASE_ROUNDS), 1.1),
        "Bytes over those of commit 659c2f0": (np.divide(sent, RELEASE_BYTES), 1.1),
        "Rounds over the best of three rivals'": (np.divide(mine, best), 1),
        "Bytes over the fewest of three rivals'": (np.divide(sent, least), 1),
        "Rounds over tuned relaxed ADMM's": (np.divide(mine, [t[_STRONGER] for t in theirs]), None),
    }
    return [Figure(what, _mean(ratios), 1, "x", target) for what, (ratios, target) in means.items()]


if __name__ == "__main__":
    show(measure())
