"""Each cost against an independent solver, on unscaled data: centrally, and through the swarm."""

import inspect

import numpy as np
import pytest
from scipy.optimize import approx_fprime, minimize, root
from scipy.special import expit

from dgt_swarm.core.method.cost import Cost
from dgt_swarm.costs.central import central_optimum
from dgt_swarm.costs.custom import OwnCost
from dgt_swarm.costs.features import Features
from dgt_swarm.costs.linear import LinearCost
from dgt_swarm.costs.losses import Huber, SoftHinge, Squared
from dgt_swarm.problems.problem import Problem
from dgt_swarm.scenario.load import load_scenario
from dgt_swarm.simulation.simulator import simulate

ROBOTS = 5


def distance(x, reference):
    return np.linalg.norm(x - reference) / np.linalg.norm(reference)


def bundled(name):
    datasets = pytest.importorskip("sklearn.datasets", reason="scikit-learn is not installed")
    load = getattr(datasets, f"load_{name}")
    # Before scikit-learn 1.1 the diabetes data came only scaled.
    raw = {"scaled": False} if "scaled" in inspect.signature(load).parameters else {}
    return load(return_X_y=True, **raw)


def scipy_fit(inputs, loss):
    """Minimise ROBOTS |w|^2 + loss(scores), where `loss` gives its sum and two derivatives."""
    scale = np.append(np.where(inputs.std(axis=0) > 0, inputs.std(axis=0), 1.0), 1.0)
    design = np.column_stack([inputs, -np.ones(len(inputs))]) / scale
    ridge = ROBOTS * np.append(np.ones(inputs.shape[1]), 0.0) / scale**2

    def value(z):
        return ridge @ z**2 + loss(design @ z)[0]

    def gradient(z):
        return 2 * ridge * z + loss(design @ z)[1] @ design

    def hessian(z):
        return np.diag(2 * ridge) + design.T * loss(design @ z)[2] @ design

    near = minimize(value, 0 * scale, jac=gradient, hess=hessian, method="trust-exact")
    return root(gradient, near.x, jac=hessian, tol=1e-14).x / scale


def reference(kind, inputs, targets):
    from sklearn.linear_model import LogisticRegression, Ridge

    if kind == "least_squares":
        fit = Ridge(alpha=ROBOTS, solver="svd").fit(inputs, targets)
        return np.append(fit.coef_, -fit.intercept_)
    if kind == "huber":

        def huber(scores):
            miss = scores - targets
            near = abs(miss) <= 20
            total = np.where(near, miss**2, 40 * abs(miss) - 400).sum()
            return total, np.where(near, 2 * miss, 40 * np.sign(miss)), 2.0 * near

        return scipy_fit(inputs, huber)
    signs = np.where(targets == 1, 1.0, -1.0)
    mu, margin = (3.0, 1.0) if kind == "svm" else (1.0, 0.0)

    def hinge(scores):
        z = mu * (margin - signs * scores)
        total = 1.5 / mu * np.logaddexp(0, z).sum()
        return total, -1.5 * signs * expit(z), 1.5 * mu * expit(z) * expit(-z)

    x = scipy_fit(inputs, hinge)
    if kind == "logistic":
        # scikit-learn stops sooner than SciPy, but it confirms the convention in the docs.
        fit = LogisticRegression(C=1.5 / 2 / ROBOTS, solver="newton-cg", tol=1e-10, max_iter=2000)
        fit.fit(inputs, signs)
        assert distance(np.append(fit.coef_, -fit.intercept_), x) < 1e-3
    return x


def scenario_for(folder, kind, inputs, targets):
    np.savetxt(folder / "data.csv", np.column_stack([inputs, targets]), delimiter=",")
    own = {"least_squares": {}, "huber": {"delta": 20}}.get(kind, {"positive": 1})
    problem = {"kind": kind, "data": folder / "data.csv", **own}
    return load_scenario({"robots": ROBOTS, "problem": problem, "stop": {"tolerance": 5e-7}})


def solve(scenario):
    problem = Problem(scenario)
    return central_optimum([problem.cost(robot) for robot in scenario.robots])


@pytest.mark.filterwarnings("ignore:.*(converge|line search|Line Search)")
@pytest.mark.parametrize(
    ("kind", "name"),
    [
        ("svm", "breast_cancer"),
        ("svm", "wine"),
        ("logistic", "breast_cancer"),
        ("logistic", "iris"),
        ("least_squares", "diabetes"),
        ("huber", "diabetes"),
    ],
)
def test_central_solver_and_swarm_match_an_independent_solver(tmp_path, kind, name):
    inputs, targets = bundled(name)
    expected = reference(kind, inputs, targets)
    scenario = scenario_for(tmp_path, kind, inputs, targets)
    assert distance(solve(scenario), expected) < 1e-9
    result = simulate(scenario)
    assert result.converged
    assert max(distance(x, expected) for x in result.x.values()) < 1e-6


def test_central_solver_needs_no_matrix_for_many_unknowns(tmp_path):
    inputs, targets = bundled("digits")
    expected = reference("svm", inputs, targets)
    assert distance(solve(scenario_for(tmp_path, "svm", inputs, targets)), expected) < 1e-9


def test_swarm_solves_for_a_thousand_unknowns():
    problem = {"kind": "least_squares", "features": "rbf", "grid": [27, 37], "points": 200}
    scenario = load_scenario({"problem": problem, "stop": {"tolerance": 5e-7}})
    costs = [Problem(scenario).cost(robot) for robot in scenario.robots]
    design = np.vstack([cost.design for cost in costs])
    ridge = np.diag(np.append(np.full(999, float(ROBOTS)), 0.0))
    moments = design.T @ np.concatenate([cost.targets for cost in costs])
    expected = np.linalg.solve(design.T @ design + ridge, moments)
    result = simulate(scenario)
    assert result.converged
    assert max(distance(x, expected) for x in result.x.values()) < 1e-6


@pytest.mark.parametrize("loss", [SoftHinge(1.5, 3.0), SoftHinge(2.0, 1, 0), Squared(), Huber(0.7)])
def test_derivatives_agree_with_differences(loss):
    random = np.random.default_rng(0)
    cost = LinearCost(random.normal(size=(30, 3)), random.choice([-1.0, 1.0], 30), loss, 0.3)
    x = random.normal(size=4)
    np.testing.assert_allclose(cost.gradient(x), approx_fprime(x, cost.value, 1e-7), atol=1e-4)
    np.testing.assert_allclose(cost.hessian(x), Cost.hessian(cost, x), atol=1e-3)
    assert np.linalg.eigvalsh(cost.curvature_bound() - cost.hessian(x))[0] > -1e-9


def test_hinge_does_not_overflow():
    cost = LinearCost(np.array([[1e6], [-1e6]]), np.ones(2), SoftHinge(1.5, 3.0))
    x = np.array([1e3, 0.0])
    with np.errstate(over="raise", invalid="raise"):
        assert cost.value(x) == pytest.approx(1e6 + 1.5 * (1e9 + 1))
        np.testing.assert_allclose(cost.gradient(x), [2e3 + 1.5e6, 1.5])


def test_feature_maps_follow_their_formulas():
    np.testing.assert_allclose(Features("quadratic")(np.array([[2.0, 3.0]])), [[4, 9, 6 * 2**0.5]])
    rbf = Features("rbf", (3, 2), ((0.0, 4.0), (10.0, 11.0)), 0.5)
    squares = [((1 - a) / 2) ** 2 + (10.2 - b) ** 2 for a in (0, 2, 4) for b in (10, 11)]
    np.testing.assert_allclose(rbf(np.array([[1.0, 10.2]]))[0], np.exp(-2 * np.array(squares)))
    assert rbf(np.empty((0, 2))).shape == (0, rbf.count(2))


@pytest.mark.parametrize("inputs", [6, 140])
def test_central_solver_needs_only_gradients(inputs):
    random = np.random.default_rng(1)
    features = random.normal(3.0, 1.0, (300, inputs)) * np.logspace(-3, 4, inputs)
    cost = LinearCost(features, random.choice([-1.0, 1.0], 300), SoftHinge(1.5, 3.0))
    assert (
        distance(
            central_optimum([OwnCost((cost.gradient, cost.size), "mine")]), central_optimum([cost])
        )
        < 1e-9
    )


@pytest.mark.parametrize(
    ("loss", "rows", "spread"), [(Huber(1.0), 300, 1e3), (SoftHinge(1.5, 3.0), 5, 0.0)]
)
def test_central_solver_is_exact_where_the_cost_is_nearly_flat(loss, rows, spread):
    random = np.random.default_rng(3)
    features = random.normal(100.0, 1.0, (rows, 50)) * np.logspace(-3, 4, 50)
    targets = np.resize([1.0, -1.0], rows) + spread * random.normal(size=rows)
    cost = LinearCost(features, targets, loss)
    x = central_optimum([cost])
    scale = np.sqrt(cost.hessian_diagonal(x))
    step = np.linalg.solve(cost.hessian(x) / np.outer(scale, scale), cost.gradient(x) / scale)
    assert distance(x - step / scale, x) < 1e-9


def test_a_warm_start_takes_few_gradients(monkeypatch):
    cost = Problem(load_scenario()).cost("robot_0")
    optimum, calls, gradient = central_optimum([cost]), [], LinearCost.gradient
    monkeypatch.setattr(LinearCost, "gradient", lambda own, x: calls.append(x) or gradient(own, x))
    assert distance(central_optimum([cost], optimum * 1.001), optimum) < 1e-12
    assert 0 < len(calls) <= 10


@pytest.mark.parametrize("inputs", [2, 140])
def test_central_solver_ends_sensibly_with_no_rows_or_no_minimum(inputs):
    loss, features = SoftHinge(1.5, 3.0), np.random.default_rng(2).normal(size=(9, inputs))
    assert not central_optimum([LinearCost(features[:0], np.empty(0), loss)]).any()
    one_label = [LinearCost(features, np.ones(9), loss)]
    x = central_optimum(one_label)
    assert -30 < x[-1] < -1
    assert np.abs(one_label[0].gradient(x)).max() < 1e-12
    assert distance(central_optimum(one_label, x), x) < 0.05


def test_central_solver_crosses_the_flat_part_of_a_huber_loss():
    cost = LinearCost(np.zeros((3, 1)), np.array([1e6, 2e6, 9e6]), Huber(1.0))
    np.testing.assert_allclose(central_optimum([cost]), [0.0, -2e6], atol=1e-6)


def test_rendezvous_is_the_formation_with_least_travel():
    starts = {"a": [0, 0], "b": [4, 0], "c": [2, 3]}
    problem = {"kind": "rendezvous", "offsets": {"a": [-3, 0]}}
    scenario = load_scenario({"robots": [*starts], "motion": {"start": starts}, "problem": problem})
    np.testing.assert_allclose(solve(scenario), [3, 1])
    np.testing.assert_allclose(Problem(scenario).goal("a", np.array([3.0, 1.0])), [0, 1])


@pytest.mark.parametrize("robots", [2, 5, 12])
def test_formation_keeps_neighbours_the_given_distance_apart(robots):
    problem = Problem(load_scenario("rendezvous", {"robots": robots}))
    goals = np.array([problem.goal(robot, np.zeros(2)) for robot in problem.robots])
    gaps = np.sort(np.linalg.norm(goals[:, None] - goals, axis=2), axis=1)
    np.testing.assert_allclose(gaps[:, 1], 1.0)
