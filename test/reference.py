"""The paper's SVM solved by SciPy, from the paper's formula and none of the product's code."""

import numpy as np
from scipy.optimize import minimize, root
from scipy.special import expit

from dgt_swarm.problems.problem import Problem


def svm_optimum(features, labels, robots, C=1.5, mu=3.0):
    """The minimiser of `robots` times omega . omega, plus the smoothed hinge of every row."""
    design = np.column_stack([features, -np.ones(len(features))])
    units = np.maximum(np.sqrt((design**2).mean(axis=0)), 1.0)
    signed = labels[:, None] * design / units
    ridge = np.append(np.full(features.shape[1], robots), 0.0) / units**2

    def value(v):
        return ridge @ v**2 + C / mu * np.logaddexp(0, mu * (1 - signed @ v)).sum()

    def gradient(v):
        return 2 * ridge * v - C * expit(mu * (1 - signed @ v)) @ signed

    def hessian(v):
        p = expit(mu * (1 - signed @ v))
        return np.diag(2 * ridge) + C * mu * (signed.T * p * (1 - p)) @ signed

    rough = minimize(value, 0 * units, jac=gradient, hess=hessian, method="trust-exact").x
    return root(gradient, rough, jac=hessian, tol=1e-14).x / units


def optimum_of(scenario, robots, live=None):
    """The optimum of the rows that these robots hold in an SVM scenario."""
    problem = Problem(scenario)
    rows = [problem.rows(robot, (live or {}).get(robot)) for robot in robots]
    inputs, labels = (np.concatenate(part) for part in zip(*rows, strict=True))
    if scenario.problem.data is None:
        a, b = inputs.T
        inputs = np.column_stack([a**2, b**2, np.sqrt(2) * a * b])
    return svm_optimum(inputs, labels, len(robots), scenario.problem.C, scenario.problem.mu)


def worst_error(estimates, optimum):
    distances = np.linalg.norm(np.array(list(estimates)) - optimum, axis=1)
    return distances.max() / np.linalg.norm(optimum)


def summary_error(summary, scenario):
    """The error of a `--json` summary, by the independent solver."""
    estimates = [robot["x"] for robot in summary["robots"].values()]
    return worst_error(estimates, optimum_of(scenario, list(summary["robots"])))
