"""Time and memory against the number of rows in a data file.

    python benchmarks/rows.py [ROWS ...]

Each size runs in a fresh process: five robots learn an SVM from one CSV file of seven inputs.
The baseline for loading is numpy.loadtxt, which neither checks nor splits the rows.
"""

import argparse
import multiprocessing
import resource
import tempfile
import time
from pathlib import Path

import numpy as np
from figures import table

from dgt_swarm.problems.problem import Problem
from dgt_swarm.scenario.load import load_scenario
from dgt_swarm.simulation.simulator import simulate_problem


def write(path, count):
    random = np.random.default_rng(0)
    inputs = random.normal(-60.0, 10.0, (count, 7))
    labels = (inputs + 60.0) @ random.normal(size=7) + random.normal(0.0, 10.0, count) > 0.0
    header = "a,b,c,d,e,f,g,label"
    np.savetxt(path, np.column_stack([inputs, labels]), "%.5g", ",", header=header, comments="")


def measure(path, count):
    began = time.process_time()
    scenario = load_scenario({"problem": {"data": path}})
    problem = Problem(scenario)
    loaded = time.process_time()
    result = simulate_problem(scenario, problem)
    solved = time.process_time()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    np.loadtxt(path, delimiter=",", skiprows=1)
    return (
        f"{count:,}",
        f"{loaded - began:.2f} s",
        f"{time.process_time() - solved:.2f} s",
        f"{solved - loaded:.1f} s",
        result.rounds if result.converged else result.status,
        f"{peak:.0f} MB",
    )


def fresh(function, *arguments):
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(function, arguments)


def rows(counts):
    with tempfile.TemporaryDirectory() as folder:
        for count in counts:
            path = Path(folder) / "rows.csv"
            # Written elsewhere, since a child's peak memory starts from that of its parent.
            fresh(write, path, count)
            yield fresh(measure, path, count)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("rows", nargs="*", type=int, default=[10_000, 100_000, 1_000_000])
    header = ("Rows", "Load", "numpy.loadtxt", "Simulate to 1e-6", "Rounds", "Peak memory")
    table(header, rows(parser.parse_args().rows))


if __name__ == "__main__":
    main()
