"""Seeded random schedules of faults, in any mix, for the default method.

Each must reach 1e-6, never stray beyond 10 times the farthest start, and never say `converged`
falsely. A failure prints a scenario that repeats it.
"""

from __future__ import annotations

import argparse
import cmath
import functools
import math
import multiprocessing
import os
import random
import sys
from pathlib import Path
from typing import NamedTuple

import networkx as nx
import numpy as np
import yaml
from scipy import optimize

from dgt_swarm import load_scenario
from dgt_swarm.core.wire import name_tag
from dgt_swarm.costs.central import central_optimum
from dgt_swarm.problems.problem import Problem
from dgt_swarm.runs.referee import error_scale
from dgt_swarm.simulation.swarm import Swarm

TOLERANCE, MOST_STRAY, MOST_CLAIM = 1e-6, 10, 100
EVENTS_END = 4.0
COSTS = Path(__file__).with_name("drawn_costs.py")


class Outcome(NamedTuple):
    seed: int
    seconds: float
    """Until every robot was within the tolerance; infinite if that never came."""
    stray: float
    """The largest distance from the optimum, over the farthest start."""
    claim: float
    """The largest error, in tolerances, of a robot that said converged; infinite if one gave up."""
    said: bool
    """Whether all the robots had said converged by twice that time, or 10 s after it."""

    @property
    def passed(self) -> bool:
        return self.seconds < math.inf and self.stray <= MOST_STRAY and self.claim <= MOST_CLAIM


def draw(seed: int) -> dict:
    """A scenario whose events are over after a few seconds. Its radio stays bad."""
    chance = random.Random(f"campaign {seed}")

    def sometimes(low: float, high: float, otherwise: float, odds: float = 0.5) -> float:
        spread = math.exp(chance.uniform(math.log(low), math.log(high)))
        return round(spread, 3) if chance.random() < odds else otherwise

    count = chance.randint(3, 9)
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
    # The longest ordinary silence, of which forget_after should be several times.
    silence = 6 * (radio["burst"] + 2) / min([50, *rates.values()]) + radio["delay"]
    keys = {
        "seed": seed,
        "robots": count,
        "problem": _problem(chance, seed, count),
        "manager": chance.random() < 0.5,
        "rates": rates,
        "skip": sometimes(0.05, 0.4, 0, 0.4),
        "radio": radio,
        "forget_after": round(max(2, 3 * silence), 1),
        "stop": {"seconds": round(400 + 200 * silence)},
    }
    events, gone = _events(chance, names)
    if chance.random() < 0.5:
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
    wide = chance.random() < 0.12  # Above 128 unknowns the curvature is a diagonal.
    if seed % 3 == 0:
        options = {"seed": seed, "robots": count, "size": 130 if wide else count + 2}
        return {"kind": f"{COSTS}:{chance.choice(['sparse', 'flat'])}", "options": options}
    kind = chance.choice(["svm", "svm", "logistic", "least_squares", "huber", "rendezvous"])
    limited = random.Random(f"limits {seed}")
    if kind == "rendezvous":
        return {"kind": kind, "zones": zones(limited, count) if limited.random() < 0.6 else {}}
    problem = {"kind": kind, "points": 80, "split": chance.choice(["even", "by_label"])}
    problem |= limited.choice([{}, {}, {}, {"l1": 0.3}, {"lower": -0.3}, {"l1": 0.1, "upper": 0}])
    return problem | ({"features": "rbf", "grid": 12} if wide else {})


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


def run(seed: int, source: Path | None = None, overrides: dict | None = None) -> Outcome:
    scenario = load_scenario(source or draw(seed), overrides)
    problem = Problem(scenario)
    swarm, costs = Swarm(scenario, problem), {n: problem.cost(n) for n in scenario.robots}

    @functools.cache
    def optimum(tags: frozenset[int]) -> tuple[np.ndarray, float]:
        return _solve([cost for name, cost in costs.items() if name_tag(name) in tags])

    fates = {e.crash or e.start: e.start for e in sorted(scenario.events, key=lambda e: e.at)}
    best, scale = optimum(frozenset(name_tag(n) for n in costs if fates.get(n, True)))
    farthest = max(np.linalg.norm(cost.first_estimate() - best) for cost in costs.values())
    last_event = max([0, *(event.at for event in scenario.events)])
    reached, stray, claim, said = math.inf, 0.0, 0.0, False
    rosters, claimed, excused = {}, set(), set()
    while swarm.seconds < min(scenario.stop.seconds, _end(reached, said)):
        swarm.step()
        agents = swarm.agents
        distance = np.linalg.norm([agent.x - best for agent in agents.values()], axis=1).max()
        stray = max(stray, distance / farthest)
        if distance <= TOLERANCE * scale and swarm.seconds > last_event:
            reached = min(reached, swarm.seconds)
        if any(agent.state in ("infeasible", "diverged") for agent in agents.values()):
            claim = math.inf
        claims = {name for name, agent in agents.items() if agent.state == "converged"}
        said = len(claims) == len(agents) and swarm.seconds > last_event
        before, rosters = rosters, {name: agents[name].members for name in agents if claims}
        # A claim from before a change of members may stand until the news has reached its robot.
        excused = claims & (excused if rosters == before else claimed)
        claimed = claims
        for name in claims - excused:
            group = rosters[name]
            if all(theirs == group for n, theirs in rosters.items() if name_tag(n) in group):
                theirs, their_scale = optimum(frozenset(group))
                error = np.linalg.norm(agents[name].x - theirs) / their_scale
                claim = max(claim, error / TOLERANCE)
    return Outcome(seed, reached, stray, claim, said)


def _end(reached: float, said: bool) -> float:
    return reached if said else reached + max(reached, 10)


def _solve(costs: list) -> tuple[np.ndarray, float]:
    """The optimum by SciPy, and the scale of errors."""
    starts = np.array([cost.first_estimate() for cost in costs])
    if any(cost.limits for cost in costs):  # The tests check this solver against others.
        x = central_optimum(costs)
        return x, error_scale(x, starts)

    def gradient(x: np.ndarray) -> np.ndarray:
        return sum(cost.gradient(x) for cost in costs)

    def hessian(x: np.ndarray) -> np.ndarray:
        return sum(cost.hessian(x) for cost in costs)

    # The gradient has one root, so where SciPy begins cannot bias it.
    x = optimize.root(gradient, central_optimum(costs), jac=hessian, tol=1e-14).x
    return x, error_scale(x, starts)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=6000, help="the first seed")
    parser.add_argument("--count", type=int, default=500)
    args = parser.parse_args()
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    outcomes: list[Outcome] = []
    with multiprocessing.get_context("spawn").Pool() as pool:
        for outcome in pool.imap_unordered(run, range(args.first, args.first + args.count)):
            outcomes.append(outcome)
            if not outcome.passed:
                print(
                    f"\n# {outcome}\n{yaml.safe_dump(draw(outcome.seed), default_flow_style=None)}",
                    flush=True,
                )
            bar = "#" * (40 * len(outcomes) // args.count)
            print(f"\r[{bar:.<40}] {len(outcomes)}/{args.count}", end="", file=sys.stderr)
    passed = sum(outcome.passed for outcome in outcomes)
    seconds = [outcome.seconds for outcome in outcomes]
    print(
        f"\n{passed} of {args.count} passed. Seconds to 1e-6: median {np.median(seconds):.3g}, "
        f"most {max(seconds):.4g}. Farthest stray: {max(o.stray for o in outcomes):.2g} starts. "
        f"Worst claim: {max(o.claim for o in outcomes):.2g} tolerances. "
        f"All said converged in {sum(o.said for o in outcomes)}."
    )
    return int(passed < args.count)


if __name__ == "__main__":
    sys.exit(main())
