"""What must not grow with the swarm: the time of one robot's tick, and the size of its packet."""

from __future__ import annotations

import time
from collections.abc import Iterator

import networkx as nx
from figures import Figure, show

from dgt_swarm import load_scenario
from dgt_swarm.problems.problem import Problem
from dgt_swarm.simulation.swarm import Swarm

DEGREE = 8
FRAME_BYTES = 1400


def swarm_of(robots: int, **network: float) -> Swarm:
    edges = nx.random_regular_graph(DEGREE, robots, seed=0)
    keys = {
        "robots": robots,
        "problem": {"points": 10 * robots, "split": "even"},
        "network": {"kind": "edges", "edges": edges, **network},
        "radio": {"loss": 0.3 if network else 0},
        "motion": "still",
    }
    scenario = load_scenario(keys)
    return Swarm(scenario, Problem(scenario))


def tick_time() -> Figure:
    """The two swarms take turns, with the same number of robot ticks in each turn."""
    swarms = [swarm_of(1000), swarm_of(100)]
    spent = [0.0, 0.0]
    for turn in range(25):
        for index, swarm in enumerate(swarms):
            began = time.process_time()
            for _ in range(1000 // len(swarm.agents)):
                swarm.step()
            if turn >= 5:
                spent[index] += (time.process_time() - began) / 20
    return Figure("A simulated robot's tick among 1,000, to among 100", *spent, "ms", 1.5)


def largest_packet(robots: int) -> Figure:
    """Loss and failing links leave totals to relay, which is what makes a packet large."""
    swarm, largest = swarm_of(robots, failure=0.1), 0
    for _ in range(60):
        swarm.step()
        largest = max(largest, *(agent.status().packet_bytes for agent in swarm.agents.values()))
    what = f"The largest packet among {robots:,} robots, m = 4, {DEGREE} neighbours"
    return Figure(what, largest, FRAME_BYTES, "B", 1)


def measure() -> Iterator[Figure]:
    yield largest_packet(10)
    yield largest_packet(1000)
    yield tick_time()


if __name__ == "__main__":
    show(measure())
