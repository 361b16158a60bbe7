"""Rounds to share a charging dock: `auto`, untuned, against rivals at their best steps.

A run ends when the cost is within 1e-6 of SciPy's and no hour's use is more than 1e-6 over its cap.
The rivals run in lock-step, and know the number of robots from the start.
"""

from __future__ import annotations

import argparse
import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import networkx as nx
import numpy as np
from figures import Figure, show, table

from dgt_swarm import load_scenario
from dgt_swarm.costs.central_plans import Best
from dgt_swarm.problems.problem import Problem
from dgt_swarm.simulation.swarm import Swarm

HOURS, TOLERANCE, MOST_ROUNDS = 12, 1e-6, 2000
STEPS = np.geomspace(0.01, 100, 13)[:, None, None]


class Dock(NamedTuple):
    """Each robot needs some energy before it leaves. `wear` makes its cost quadratic."""

    robots: int
    wear: float
    seed: int

    def drawn(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each robot: its tariff and most power in each hour, and its energy."""
        random, hours, rows = np.random.default_rng(self.seed), np.arange(HOURS), []
        for _ in range(self.robots):
            most = random.uniform(2, 4) * (hours < random.integers(HOURS // 2, HOURS + 1))
            energy = random.uniform(0.25, 0.45) * most.sum()
            rows.append(
                ((1 + np.sin(hours / 2) / 2) * random.uniform(0.8, 1.2, HOURS), most, energy)
            )
        return tuple(map(np.array, zip(*rows, strict=True)))

    @property
    def cap(self) -> float:
        return 1.1 * self.robots

    def graph(self) -> nx.Graph:
        degree = 4 if self.robots > 5 else 2
        return nx.connected_watts_strogatz_graph(self.robots, degree, 0.2, seed=self.robots)

    def keys(self) -> dict:
        own = {
            f"robot_{index}": {
                "tariff": tariff.tolist(),
                "power": float(most[0]),
                "hours": [1, int(np.count_nonzero(most))],
                "energy": float(energy),
            }
            for index, (tariff, most, energy) in enumerate(zip(*self.drawn(), strict=True))
        }
        return {
            "robots": self.robots,
            "problem": {
                "kind": "dgt_swarm.costs.charging:Charging",
                "supply": [self.cap] * HOURS,
                "options": {"wear": self.wear, "robots": own},
            },
            "network": {"kind": "edges", "edges": list(self.graph().edges)},
            "motion": "still",
        }


class Contest:
    def __init__(self, dock: Dock) -> None:
        self.dock, (self._tariff, self._most, self._energy) = dock, dock.drawn()
        self._scenario = load_scenario(dock.keys())
        self._problem = problem = Problem(self._scenario)
        best = Best([problem.cost(robot) for robot in problem.robots], problem.supply)
        self._least = self._cost(np.array(best.plans))
        self._linked = nx.to_numpy_array(dock.graph(), range(dock.robots))

    def _cost(self, plans: np.ndarray) -> np.ndarray:
        return (self._tariff * plans + self.dock.wear * plans**2 / 2).sum(axis=(-2, -1))

    def rounds(self, run: Iterator[np.ndarray]) -> tuple[float, float]:
        """The fewest rounds of any of the steps that `run` tries at once, and the least error."""
        for now, plans in enumerate(itertools.islice(run, MOST_ROUNDS), start=1):
            over = plans.sum(axis=-2).max(axis=-1) / self.dock.cap - 1
            error = np.maximum(over, np.abs(self._cost(plans) / self._least - 1)).min()
            if error < TOLERANCE:
                return now, error
        return math.inf, error

    def ours(self) -> Iterator[np.ndarray]:
        swarm = Swarm(self._scenario, self._problem)
        while True:
            swarm.step()
            yield np.array(list(swarm.plans.values()))

    def subgradient(self) -> Iterator[np.ndarray]:
        """Mix the prices, plan at them, and step by the excess. Linear plans must be averaged."""
        degrees = self._linked.sum(axis=1)
        mix = self._linked / (1 + np.maximum.outer(degrees, degrees))
        mix += np.diag(1 - mix.sum(axis=1))
        prices, mean, weights = np.zeros((len(STEPS), *self._most.shape)), 0.0, 0.0
        for now in itertools.count(1):
            prices = mix @ prices
            plans = self._respond(prices, math.inf)
            excess = plans - self.dock.cap / self.dock.robots
            prices = np.maximum(prices + STEPS / now * excess, 0.0)
            weights += now
            mean = mean + now / weights * (plans - mean)
            yield np.concatenate([plans, mean])

    def consensus_admm(self) -> Iterator[np.ndarray]:
        """ADMM for agreement on the prices, in which each robot's step is solved exactly."""
        degrees = self._linked.sum(axis=1, keepdims=True)
        prices, forces = np.zeros((2, len(STEPS), *self._most.shape))
        spring, share = 2 * STEPS * degrees, self.dock.cap / self.dock.robots
        while True:
            heard = self._linked @ prices
            forces = forces + STEPS * (degrees * prices - heard)
            base = (STEPS * (degrees * prices + heard) - forces - share) / spring
            plans = self._respond(base, spring)
            prices = np.maximum(base + plans / spring, 0.0)
            yield plans

    def _respond(self, base: np.ndarray, spring: np.ndarray | float) -> np.ndarray:
        """The best plans if an hour's price is max(0, base + power / spring), by bisection."""
        wear = max(self.dock.wear, 1e-13)

        def plans(worth: np.ndarray) -> np.ndarray:
            gain = worth - self._tariff
            return np.clip(
                np.minimum(gain / wear, (gain - base) / (wear + 1 / spring)), 0, self._most
            )

        dearest = self._tariff + wear * self._most + np.maximum(base + self._most / spring, 0.0)
        high = dearest.max(axis=-1, keepdims=True) + 1
        low, energy = 0 * high, self._energy[:, None]
        for _ in range(32):
            middle = (low + high) / 2
            enough = plans(middle).sum(axis=-1, keepdims=True) >= energy
            low, high = np.where(enough, low, middle), np.where(enough, middle, high)
        few, many = plans(low), plans(high)
        lacking = energy - few.sum(axis=-1, keepdims=True)
        return few + (many - few) * lacking / (many - few).sum(axis=-1, keepdims=True)


def measure(sizes=(5, 12, 50), seeds=(0, 1, 2)) -> list[Figure]:
    ratios = []

    def rows() -> Iterator[list[object]]:
        for wear, robots in itertools.product((0.0, 0.1), sizes):
            contests = [Contest(Dock(robots, wear, seed)) for seed in seeds]
            methods = (Contest.ours, Contest.consensus_admm, Contest.subgradient)
            results = [[each.rounds(method(each)) for each in contests] for method in methods]
            pairs = zip(*results[:2], strict=True)
            ratios.extend(mine / min(theirs, MOST_ROUNDS) for (mine, _), (theirs, _) in pairs)
            cells = [
                ", ".join(f"{n}" if n < math.inf else f"({error:.0e})" for n, error in result)
                for result in results
            ]
            yield ["quadratic" if wear else "linear", robots, *cells]

    table(["Cost", "Robots", "Ours", "Dual consensus ADMM", "Dual subgradient"], rows())
    print(f"\nA figure in brackets is the error that was left after {MOST_ROUNDS:,} rounds.\n")
    mean = float(np.exp(np.mean(np.log(ratios))))
    return [Figure("Rounds of plans over tuned dual consensus ADMM's", mean, 1, "x", None)]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--robots", nargs="+", type=int, default=[5, 12, 50])
    parser.add_argument("--seeds", nargs="+", type=int, default=[0, 1, 2])
    given = parser.parse_args()
    show(measure(given.robots, given.seeds))
