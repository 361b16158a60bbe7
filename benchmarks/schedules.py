"""Seeded random scenarios for the campaign: faults of every kind, in any mix."""

from __future__ import annotations

import cmath
import math
import random
from pathlib import Path

import networkx as nx

EVENTS_END = 4.0
COSTS = Path(__file__).with_name("drawn_costs.py")


def draw(seed: int) -> dict:
    """A scenario whose events are over after a few seconds. Its radio stays bad."""
    chance = random.Random(f"campaign {seed}")

    def sometimes(low: float, high: float, otherwise: float, odds: float = 0.5) -> float:
        spread = math.exp(chance.uniform(math.log(low), math.log(high)))
        return round(spread, 3) if chance.random() < odds else otherwise

    crowd = chance.random() < 0.06
    count = chance.randint(10, 30) if crowd else chance.randint(3, 9)
    names = [f"robot_{index}" for index in range(count)]
    radio = {
        "loss": round(chance.uniform(0, 0.7), 2) if chance.random() < 0.8 else 0,
        "burst": sometimes(2, 100, 1, 0.7),
        "delay": sometimes(0.02, 1, 0),
        "duplicate": sometimes(0.05, 0.3, 0, 0.2),
        "frame": chance.choice([200, 1200, 1200, 1200]),
        "neighbours": chance.choice([3, 7, 7]),
    }
    rates = {name: sometimes(2, 50, 50, 1) for name in chance.sample(names, chance.randint(0, 2))}
    problem, frames = _problem(chance, seed, count), min([50, *rates.values()])
    if chance.random() < 0.15:
        radio["budget"] = sometimes(40, 400, 0, 1)
        frames = min(frames, radio["budget"] * 1000 / 8 / radio["frame"])
    # The longest ordinary silence, of which forget_after should be several times.
    silence = 6 * (radio["burst"] + 2) / frames + radio["delay"]
    keys = {
        "seed": seed,
        "robots": count,
        "problem": problem,
        "manager": chance.random() < 0.5,
        "rates": rates,
        "skip": sometimes(0.05, 0.4, 0, 0.4),
        "radio": radio,
        "forget_after": round(max(2, 3 * silence), 1),
        "stop": {"seconds": round(400 + 200 * silence)},
    }
    # A classifier's few live rows could all have one label, and then there is no optimum.
    if problem["kind"] in ("least_squares", "huber") and chance.random() < 0.5:
        keys["samples"] = {"field": "spill", "until": EVENTS_END / 2, "state": "unused"}
    events, gone = _events(chance, names)
    if crowd or chance.random() < 0.5:
        radio["range"] = round(chance.uniform(4, 8), 1)
        radio["ranges"] = {
            n: round(chance.uniform(3.5, 10), 1) for n in names[: chance.randint(0, 3)]
        }
        keys["motion"] = {"speed": (speed := sometimes(0.3, 5, 0, 1))}
        # A robot that strays out of range is silent for as long as it takes to come back.
        keys["forget_after"] = round(keys["forget_after"] + 15 / speed, 1)
    else:
        keys |= {"motion": "still", "network": _network(chance, count, gone)}
    return keys | {"events": events}


def _problem(chance: random.Random, seed: int, count: int) -> dict:
    wide = chance.random() < 0.12 and count < 10  # Above 128 unknowns the curvature is a diagonal.
    if seed % 3 == 0:
        options = {"seed": seed, "robots": count, "size": 130 if wide else count + 2}
        return {"kind": f"{COSTS}:{chance.choice(['sparse', 'flat'])}", "options": options}
    kind = chance.choice(["svm", "svm", "logistic", "least_squares", "huber", "rendezvous"])
    limited = random.Random(f"limits {seed}")
    if kind == "rendezvous":
        return {"kind": kind, "zones": zones(limited, count) if limited.random() < 0.6 else {}}
    problem = {"kind": kind, "points": 80, "split": chance.choice(["even", "by_label"])}
    problem |= limited.choice([{}, {}, {}, {"l1": 0.3}, {"lower": -0.3}, {"l1": 0.1, "upper": 0}])
    if wide:
        return problem | {"features": "rbf", "grid": 12}
    return problem | {"standardize": chance.random() < 0.25}


def zones(chance: random.Random, count: int) -> dict:
    """Discs and triangles that all hold one point, which is off to one side of the arena."""
    common, drawn = complex(chance.uniform(0, 3), chance.uniform(0, 10)), {}
    for index in range(count):
        size, turn = chance.uniform(1, 4), chance.uniform(0, 7)
        centre = common + cmath.rect(chance.uniform(0, 0.9) * size, chance.uniform(0, 7))
        corners = (centre + cmath.rect(2 * size, turn + k * math.tau / 3) for k in range(3))
        triangle = {"polygon": [[corner.real, corner.imag] for corner in corners]}
        disc = {"centre": [centre.real, centre.imag], "radius": size}
        drawn[f"robot_{index}"] = chance.choice([triangle, disc])
    return drawn


def _events(chance: random.Random, names: list[str]) -> tuple[list[dict], list[int]]:
    """The events, and the robots that end up dead."""
    events, gone = [], []
    # With rows split by label, the first and last robots keep both labels in the swarm.
    for index in chance.sample(range(1, len(names) - 1), min(chance.randint(0, 2), len(names) - 2)):
        fates = chance.choice([["crash"], ["start"], ["crash", "start"]])
        times = sorted(chance.sample(range(1, int(100 * EVENTS_END)), len(fates)))
        events += [
            {"at": t / 100, fate: names[index]} for t, fate in zip(times, fates, strict=True)
        ]
        gone += [index] * (fates == ["crash"])
    if chance.random() < 0.3:
        times = sorted(chance.sample(range(int(100 * EVENTS_END)), 2))
        side = chance.sample(names, chance.randint(1, len(names) - 1))
        events += [{"at": times[0] / 100, "partition": side}, {"at": times[1] / 100, "heal": True}]
    return events, gone


def _network(chance: random.Random, count: int, gone: list[int]) -> dict:
    """A fixed graph in which those that live to the end can all reach each other."""
    shapes = [nx.path_graph, nx.cycle_graph, nx.complete_graph, lambda n: nx.star_graph(n - 1)]
    shapes += [lambda n: nx.gnp_random_graph(n, 0.4, chance.getrandbits(32), directed=True)] * 2
    shapes.append(lambda n: nx.cycle_graph(n, nx.DiGraph))
    while True:
        graph = chance.choice(shapes)(count).to_directed()
        left = graph.subgraph(set(graph) - set(gone))
        if nx.is_strongly_connected(graph) and nx.is_strongly_connected(left):
            edges = [list(edge) for edge in graph.edges]
            return {"kind": "edges", "directed": True, "balance": True, "edges": edges}
