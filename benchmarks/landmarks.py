"""Five real robots' sightings, mapped by a swarm that moves along their recorded paths.

    python benchmarks/landmarks.py FOLDER

FOLDER holds run 7 of the UTIAS MR.CLAM data set, by Leung, Halpern, Barfoot and Liu, as
robot_N.csv (time, x, y), sightings_N.csv (x, y, heading, landmark, range, bearing) and
landmarks.csv (landmark, x, y), for N from 0 to 4.
"""

import argparse
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
from figures import table
from scipy.optimize import root

from dgt_swarm.files.tables import read_table
from dgt_swarm.problems.evaluation import alone
from dgt_swarm.problems.problem import Problem
from dgt_swarm.scenario.load import load_scenario, parse_overrides
from dgt_swarm.simulation.simulator import simulate


def settings(folder, sightings, landmarks):
    return {
        "rate": 10,
        "problem": {
            "kind": f"{Path(__file__).with_name('landmark_cost.py')}:make",
            "data": sightings / "{robot}.csv",
            "columns": ["x", "y", "heading", "landmark", "range", "bearing"],
            "options": {"landmarks": landmarks, "scale": 0.1},
        },
        "motion": {"kind": "recorded", "paths": folder / "{robot}.csv"},
        "radio": {"range": 3, "loss": 0.3},
        "forget_after": "never",
        "stop": {"seconds": 900},
    }


def scipy_optimum(costs, start):
    """Where the summed gradient is zero, by a solver that shares no code with the package."""
    return root(lambda x: sum(cost.gradient(x) for cost in costs), start, tol=1e-13).x


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    args = parser.parse_args()
    truth = read_table(args.folder / "landmarks.csv").numbers("landmark", "x", "y")
    truth = truth[truth[:, 0].argsort()]
    with tempfile.TemporaryDirectory() as name:
        # A robot's file is found by the robot's name.
        sightings = Path(name)
        for n in range(5):
            shutil.copy(args.folder / f"sightings_{n}.csv", sightings / f"robot_{n}.csv")
        values = settings(args.folder, sightings, truth[:, 0])
        scenario = load_scenario(values, parse_overrides(args.set))
        problem, result = Problem(scenario), simulate(scenario)

    optimum = scipy_optimum(
        [problem.cost(robot) for robot in scenario.robots], truth[:, 1:].ravel()
    )
    gap = max(np.linalg.norm(x - optimum) for x in result.x.values()) / np.linalg.norm(optimum)
    print(f"{result.status} after {result.rounds} rounds, {gap:.1e} from SciPy's optimum\n")

    def row(who, x):
        misses = 100 * np.linalg.norm(x.reshape(-1, 2) - truth[:, 1:], axis=1)
        return who, f"{misses.mean():.1f} cm", f"{misses.max():.1f} cm"

    maps = {"swarm": result.x["robot_0"], "central (SciPy)": optimum}
    maps |= {f"{robot} alone": alone(problem, robot) for robot in scenario.robots}
    table(("Map", "Mean distance from the truth", "Largest"), (row(*pair) for pair in maps.items()))
    return 0 if result.converged else 1


if __name__ == "__main__":
    sys.exit(main())
