"""Problems with constraints or an L1 term: their answers by other solvers, and what they cost."""

from __future__ import annotations

import functools
import random
import tempfile
import time
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from figures import Figure, show, table
from schedules import zones
from scipy import optimize, spatial
from sklearn import datasets, linear_model

from dgt_swarm import load_scenario, simulate
from dgt_swarm.problems.problem import Problem

ROBOTS = 6
RING = {"robots": ROBOTS, "network": "ring", "motion": "still"}


def _saved(folder: Path, inputs: np.ndarray, targets: np.ndarray) -> dict:
    np.savetxt(folder / "rows.csv", np.column_stack([inputs, targets]), delimiter=",")
    return {"data": str(folder / "rows.csv"), "ridge": 0}


def _diabetes() -> tuple[np.ndarray, np.ndarray]:
    try:
        return datasets.load_diabetes(return_X_y=True, scaled=False)
    except TypeError:  # Before 1.1, scikit-learn has only the scaled rows, so give them units.
        inputs, targets = datasets.load_diabetes(return_X_y=True)
        return inputs * np.geomspace(10, 700, inputs.shape[1]) + 5, targets


def lasso(folder: Path) -> tuple[dict, np.ndarray]:
    inputs, targets = _diabetes()
    alpha = ROBOTS * 1000 / (2 * len(inputs))
    fit = linear_model.Lasso(alpha, tol=1e-14, max_iter=10**6).fit(inputs, targets)
    problem = {"kind": "least_squares", "l1": 1000, **_saved(folder, inputs, targets)}
    return {**RING, "problem": problem}, np.append(fit.coef_, -fit.intercept_)


def wide_lasso(folder: Path) -> tuple[dict, np.ndarray]:
    generator = np.random.default_rng(0)
    inputs = generator.normal(size=(120, 150))
    targets = inputs[:, :5] @ [3, -2, 1, 4, 2] + generator.normal(size=120)
    fit = linear_model.Lasso(ROBOTS * 8 / 240, tol=1e-14, max_iter=10**6).fit(inputs, targets)
    problem = {"kind": "least_squares", "l1": 8, **_saved(folder, inputs, targets)}
    return {**RING, "problem": problem}, np.append(fit.coef_, -fit.intercept_)


def non_negative(folder: Path) -> tuple[dict, np.ndarray]:
    inputs, targets = _diabetes()
    fit = linear_model.LinearRegression(positive=True).fit(inputs, targets)
    problem = {"kind": "least_squares", "lower": 0, **_saved(folder, inputs, targets)}
    return {**RING, "problem": problem}, np.append(fit.coef_, -fit.intercept_)


def l1_logistic(folder: Path) -> tuple[dict, np.ndarray]:
    """SciPy finds the weights that are used, and then zeroes the slope in those."""
    inputs, labels = datasets.load_wine(return_X_y=True)
    signs, l1 = np.where(labels == 1, 1.0, -1.0), ROBOTS * 0.5
    rows = signs[:, None] * np.column_stack([inputs, -np.ones(len(inputs))])
    units, weighed = np.append(inputs.std(axis=0), 1), np.append(np.ones(13), 0)

    def slope(x: np.ndarray) -> np.ndarray:
        return -1.5 * np.exp(-np.logaddexp(0, rows @ x)) @ rows + 2 * ROBOTS * 0.01 * weighed * x

    def halves(both: np.ndarray) -> tuple[float, np.ndarray]:
        up, down = both.reshape(2, -1) / units
        x = up - down
        value = 1.5 * np.logaddexp(0, -rows @ x).sum() + ROBOTS * 0.01 * weighed @ x**2
        slopes = np.array([slope(x), -slope(x)]) + l1 * weighed
        return value + l1 * weighed @ (up + down), (slopes / units).ravel()

    options = {"ftol": 0, "gtol": 1e-9, "maxiter": 10**5}
    both = optimize.minimize(
        halves, np.zeros(28), jac=True, bounds=[(0, None)] * 28, options=options
    )
    rough = np.subtract(*both.x.reshape(2, -1)) / units
    used = np.eye(14)[rough != 0]
    pull = l1 * weighed * np.sign(rough)
    exact = optimize.root(lambda part: used @ (slope(part @ used) + pull), used @ rough, tol=1e-14)
    problem = {"kind": "logistic", "l1": 0.5, **_saved(folder, inputs, signs), "ridge": 0.01}
    return {**RING, "problem": problem}, exact.x @ used


def slsqp(wish: np.ndarray, areas: Iterable[dict]) -> np.ndarray:
    """The point in all the zones that is nearest to `wish`."""
    constraints = []
    for zone in areas:
        if "polygon" in zone:
            faces = spatial.ConvexHull(zone["polygon"]).equations
            constraints.append(optimize.LinearConstraint(faces[:, :2], -np.inf, -faces[:, 2]))
        else:
            distance = functools.partial(lambda x, c: np.linalg.norm(x - c), c=zone["centre"])
            constraints.append(
                optimize.NonlinearConstraint(distance, -np.inf, zone["radius"], "3-point")
            )
    return optimize.minimize(
        lambda x: ((x - wish) @ (x - wish) / 2, x - wish),
        wish,
        jac=True,
        method="SLSQP",
        constraints=constraints,
        tol=1e-15,
    ).x


def meeting(folder: Path, seed: int) -> tuple[dict, np.ndarray]:
    areas = zones(random.Random(seed), ROBOTS)
    keys = {**RING, "seed": seed, "problem": {"kind": "rendezvous", "zones": areas}}
    problem = Problem(load_scenario(keys))
    wish = np.mean([problem.cost(robot).start() for robot in problem.robots], axis=0)
    return keys, slsqp(wish, areas.values())


CASES = {
    "lasso": lasso,
    "lasso, 151 unknowns": wide_lasso,
    "non-negative least squares": non_negative,
    "L1 logistic": l1_logistic,
    **{f"zones {seed}": functools.partial(meeting, seed=seed) for seed in range(1, 5)},
}


def _timed(keys: dict) -> tuple[int, float]:
    scenario, began = load_scenario(keys), time.process_time()
    result = simulate(scenario)
    assert result.converged, result.reason
    return result.rounds, 1000 * (time.process_time() - began) / result.rounds / ROBOTS


def measure() -> list[Figure]:
    rows, ratios = [], []
    with tempfile.TemporaryDirectory() as folder:
        for name, case in CASES.items():
            keys = case(Path(folder))[0]
            free = {k: v for k, v in keys["problem"].items() if k not in ("l1", "lower", "zones")}
            # With more unknowns than rows, only a ridge gives the free problem one answer.
            free |= {"ridge": 1} if case is wide_lasso else {}
            ours, theirs = _timed(keys), _timed({**keys, "problem": free})
            ratios.append(ours[0] / theirs[0])
            rows.append([name, ours[0], theirs[0], f"{ours[1]:.2f}", f"{theirs[1]:.2f}"])
    table(["Problem", "Rounds", "Unconstrained", "ms a tick", "Unconstrained"], rows)
    print()
    mean = float(np.exp(np.log(ratios).mean()))
    return [Figure("Rounds with limits over rounds without, mean", mean, 1, "x", 2)]


if __name__ == "__main__":
    show(measure())
