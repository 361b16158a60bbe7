"""Five robots fit each built-in model to a large table, beside scikit-learn on the pooled rows.

    python benchmarks/models.py [ROWS ...] [--only KIND]

The rows have 20 inputs, and 6 labels for softmax. Times are CPU seconds and leave out reading the
file. Ours is the whole simulation to 1e-6, with the referee's central solution.
"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
from figures import table
from sklearn.linear_model import HuberRegressor, LogisticRegression, Ridge
from sklearn.svm import LinearSVC

from dgt_swarm.problems.problem import Problem
from dgt_swarm.scenario.load import load_scenario
from dgt_swarm.simulation.simulator import simulate_problem

INPUTS, LABELS = 20, 6
RIVALS = {
    "svm": LinearSVC(dual=False, tol=1e-8),
    "logistic": LogisticRegression(tol=1e-8, max_iter=1000),
    "softmax": LogisticRegression(tol=1e-8, max_iter=1000),
    "least_squares": Ridge(),
    "huber": HuberRegressor(tol=1e-8, max_iter=1000),
}
"""scikit-learn's SVM squares its hinge and its Huber fits a scale, so those two only come close."""


def drawn(kind, count):
    random = np.random.default_rng(0)
    inputs = random.normal(size=(count, INPUTS))
    scores = inputs @ random.normal(size=(INPUTS, LABELS)) / 2 + random.gumbel(size=(count, LABELS))
    if kind == "softmax":
        return inputs, scores.argmax(axis=1)
    return inputs, scores[:, 0] > 0.5 if kind in ("svm", "logistic") else scores[:, 0]


def loaded(kind, inputs, targets):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "rows.csv"
        np.savetxt(path, np.column_stack([inputs, targets]), "%.5g", ",")
        scenario = load_scenario({"problem": {"kind": kind, "data": path}})
        return scenario, Problem(scenario)


def contest(kind, count):
    inputs, targets = drawn(kind, count)
    scenario, problem = loaded(kind, inputs, targets)
    began = time.process_time()
    result = simulate_problem(scenario, problem)
    solved = time.process_time()
    RIVALS[kind].fit(inputs, targets)
    return (
        kind,
        f"{count:,}",
        result.rounds if result.converged else result.status,
        f"{solved - began:.2f} s",
        f"{1e3 * (solved - began) / result.rounds / len(scenario.robots):.1f} ms",
        f"{time.process_time() - solved:.2f} s",
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("rows", nargs="*", type=int, default=[10_000, 100_000])
    parser.add_argument("--only", action="append", choices=RIVALS, help="may be repeated")
    given = parser.parse_args()
    header = ("Model", "Rows", "Rounds", "Ours", "For each robot and round", "scikit-learn")
    table(header, (contest(kind, count) for count in given.rows for kind in given.only or RIVALS))


if __name__ == "__main__":
    main()
