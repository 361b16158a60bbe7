"""The simulator's speed: against the last release, as the swarm grows, and on a one-way ring."""

from __future__ import annotations

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import networkx as nx
from figures import Figure, medians, show

ROOT = Path(__file__).parents[1]
RELEASE = "659c2f0"
DEGREE, ROUNDS = 8, 30
PROGRAM = """
import json, resource, sys, time
from dgt_swarm import load_scenario, simulate
scenario, began = load_scenario(json.load(sys.stdin)), time.process_time()
result = simulate(scenario)
memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
print(json.dumps([time.process_time() - began, memory, result.rounds, result.converged]))
"""


def simulated(keys: dict, tree: Path | str = ROOT) -> tuple[float, float, int, bool]:
    """CPU seconds, peak MB, rounds and success, in a process of its own."""
    done = subprocess.run(
        [sys.executable, "-c", PROGRAM],
        input=json.dumps(keys),
        cwd=tree,
        env={**os.environ, "PYTHONPATH": str(tree), "OPENBLAS_NUM_THREADS": "1"},
        capture_output=True,
        text=True,
        check=True,
    )
    return tuple(json.loads(done.stdout))


def against_release() -> Iterator[Figure]:
    archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True)
    if archive.returncode:
        print(f"Commit {RELEASE} is not in this checkout, so it is not compared.", file=sys.stderr)
        return
    with (
        tempfile.TemporaryDirectory() as old,
        tarfile.open(fileobj=io.BytesIO(archive.stdout)) as tar,
    ):
        tar.extractall(old)
        for motion, how in (("still", "still"), ("waypoints", "moving")):
            keys = {"robots": 100, "rate": 10, "radio": {"range": 1.9}, "motion": motion}
            what = f"100 {how} simulated robots to 1e-6, to commit {RELEASE}"
            ours, theirs = medians(partial(simulated, keys), partial(simulated, keys, old))
            yield Figure(what, ours[0], theirs[0], "s", 0.6)


def regular(robots: int) -> dict:
    edges = list(nx.random_regular_graph(DEGREE, robots, seed=0).edges)
    return {
        "robots": robots,
        "problem": {"points": 10 * robots, "split": "even"},
        "network": {"kind": "edges", "edges": edges},
        "motion": "still",
        "stop": {"seconds": ROUNDS / 50, "after": "never"},
    }


def measure() -> Iterator[Figure]:
    yield from against_release()
    many, few = simulated(regular(1000)), simulated(regular(100))
    yield Figure(f"{ROUNDS} rounds of 1,000 simulated robots, to 100", many[0], few[0], "s", 12)
    yield Figure("Their memory", many[1], few[1], "MB", 12)
    *_, rounds, converged = simulated({"robots": 20, "network": {"kind": "ring", "directed": True}})
    rounds = rounds if converged else float("inf")
    yield Figure("A one-way ring of 20 to 1e-6, to 2,000 rounds", rounds, 2000, "rounds", 1)


if __name__ == "__main__":
    show(measure())
