"""Rounds and bytes to 1e-6: `auto`, untuned, against three rivals tuned for each case."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

import networkx as nx
import numpy as np
from cases import HELD_OUT, TUNING, Case
from figures import Figure, show, table
from rivals import MOST_ROUNDS, best_rounds, rounds_of

from dgt_swarm.core.agent import Agent
from dgt_swarm.core.auto import AutoRule
from dgt_swarm.costs.central import central_optimum

_VECTORS_SENT = {"tracking": 2, "NIDS": 1, "C-ADMM": 1}


def ours(costs: list, graph: nx.Graph, sizes: list[float]) -> Iterator[np.ndarray]:
    """The product's agents, packet by packet, from the first hello. Notes their mean packet."""
    agents = [Agent(f"robot_{i}", i, cost, AutoRule()) for i, cost in enumerate(costs)]
    for now in itertools.count():
        sent = [agent.tick(now) for agent in agents]
        sizes.append(np.mean([len(data) for data in sent]))
        for sender, data in enumerate(sent):
            packet = agents[sender].decode(data)
            for receiver in graph[sender]:
                agents[receiver].receive(packet)
        yield np.array([agent.x for agent in agents])


def _row(case: Case, ratios: list[float]) -> list[object]:
    costs, graph, sizes = case.costs(), case.graph(), []
    optimum = central_optimum(costs)
    mine = rounds_of(ours(costs, graph, sizes), optimum, MOST_ROUNDS)
    theirs = best_rounds(costs, graph, optimum)
    winner = min(theirs, key=theirs.get)
    best = min(theirs[winner], MOST_ROUNDS)  # A rival that never gets there is given the cap.
    ratios.append(mine / best)
    rounds = [f"{r:,}" if r < np.inf else f"over {MOST_ROUNDS:,}" for r in (mine, *theirs.values())]
    their_bytes = best * 8 * costs[0].size * _VECTORS_SENT[winner]
    return [
        case,
        *rounds,
        f"{ratios[-1]:.2f}",
        f"{sum(sizes) / 1e3:,.0f}",
        "over " * (best == MOST_ROUNDS) + f"{their_bytes / 1e3:,.0f}",
    ]


def measure() -> list[Figure]:
    figures = []
    for half, cases in (("tuning", TUNING), ("held-out", HELD_OUT)):
        ratios: list[float] = []
        header = [
            f"{half.capitalize()} case",
            "Ours",
            *_VECTORS_SENT,
            "Ratio",
            "Our kB",
            "Best's kB",
        ]
        table(header, (_row(case, ratios) for case in cases))
        print()
        mean = float(np.exp(np.mean(np.log(ratios))))
        figures.append(Figure(f"Rounds over the best rival's, {half} mean", mean, 1, "x", 1))
        figures.append(
            Figure(f"Rounds over the best rival's, {half} worst", max(ratios), 1, "x", 2)
        )
    return figures


if __name__ == "__main__":
    show(measure())
