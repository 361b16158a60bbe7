"""The paper in matrix form: its theorems, its bounds, and where it is wrong."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.optimize import minimize

from dgt_swarm.core.method.cost import Cost
from dgt_swarm.costs.linear import LinearCost
from dgt_swarm.costs.losses import Huber, SoftHinge, Squared
from dgt_swarm.graphs import links
from dgt_swarm.theory import bounds, experiments
from dgt_swarm.theory.baselines import METHODS
from dgt_swarm.theory.gradients import stack_gradients
from dgt_swarm.theory.matrix_form import euler, euler_matrix, flow, flow_matrix, laplacians
from dgt_swarm.theory.spectrum import Spectrum


@pytest.fixture(scope="module")
def svm():
    return experiments.Svm(6, seed=0)


@pytest.fixture
def digraph():
    return experiments.six_nodes(seed=0)


def after(states, steps):
    return next(itertools.islice(states, steps, None))


def uniform(size, offsets, weight):
    graph = links.unweighted(size, links.circulant(size, offsets))
    return replace(graph, w=weight * graph.w, a=weight * graph.a)


def quadratic_growth(graph, hessians, alpha, eta, steps=2000):
    """The measured log growth a round of the Euler map on the costs x H_i x / 2."""
    start = np.random.default_rng(0).normal(size=hessians.shape[:2])
    states = euler(lambda x: (hessians @ x[..., None])[..., 0], lambda _: graph, start, alpha, eta)
    first, second = (np.linalg.norm(after(states, steps // 2)[0]) for _ in range(2))
    return np.log(second / first) / (steps // 2 + 1)


def bound(graph, source, gamma=1.0, unknowns=1, eta=1.0):
    found = bounds.network_bounds(graph, gamma, unknowns, eta)
    return next(bound.log10 for bound in found if bound.source == source)


def test_the_euler_map_reaches_an_independent_optimum_on_a_switching_digraph(svm, digraph):
    def total(x):
        return sum(cost.value(x) for cost in svm.costs)

    expected = minimize(total, np.zeros(4), method="BFGS", jac="3-point", tol=1e-9).x
    x, y = after(euler(svm.gradients, digraph.at, svm.start, 0.6 / svm.gamma, 0.5), 2000)
    np.testing.assert_allclose(x, np.tile(expected, (6, 1)), atol=1e-6)
    np.testing.assert_allclose(y, 0, atol=1e-9)


def test_the_sum_of_y_is_the_sum_of_gradients_even_with_unbalanced_weights(svm, digraph):
    lopsided = experiments.removal_from(digraph).after
    states = euler(svm.gradients, lambda _: lopsided, svm.start, 0.6 / svm.gamma, 0.5)
    for x, y in itertools.islice(states, 2000):
        np.testing.assert_allclose(y.sum(axis=0), svm.gradients(x).sum(axis=0), atol=1e-9)
    assert svm.error(x) < 1e-6


def test_printed_error_y_starting_at_zero_settles_far_from_the_optimum(svm, digraph):
    zeros = np.zeros_like(svm.start)
    states = euler(svm.gradients, digraph.at, svm.start, 0.6 / svm.gamma, 0.5, y=zeros)
    settled, later = after(states, 3000)[0], after(states, 500)[0]
    np.testing.assert_allclose(later, settled, atol=1e-6)
    assert svm.error(later) > 0.9


def test_printed_error_alpha_without_eta_blows_up(svm, digraph):
    alpha, eta = experiments.ALPHA, experiments.ETA
    # A step of alpha * y, as (26) prints it, is the corrected map with alpha / eta for alpha.
    printed, corrected = (
        svm.error(after(euler(svm.gradients, digraph.at, svm.start, value, eta), 2000)[0])
        for value in (alpha / eta, alpha)
    )
    assert printed > 100
    assert corrected < 0.15


@pytest.mark.parametrize("alpha", [1e-4, 1e-3, 1e-2])
def test_m_has_exactly_m_zero_eigenvalues_and_the_rest_on_the_left(svm, digraph, alpha):
    values = np.linalg.eigvals(flow_matrix(digraph.at(0), svm.hessians, alpha))
    zero = np.abs(values) < 1e-9
    assert zero.sum() == 4
    assert values[~zero].real.max() < -1e-5
    deflated = Spectrum([digraph.at(0)], svm.hessians).eigenvalues(alpha)[0]
    np.testing.assert_allclose(np.sort(deflated.real), np.sort(values[~zero].real), atol=1e-7)


def test_m_and_m_d_give_the_flow_and_the_euler_map_of_quadratic_costs(svm, digraph):
    def gradients(x):
        return (svm.hessians @ x[..., None])[..., 0]

    first, second, start = digraph.at(0), digraph.at(100), svm.start
    state = np.ravel([start, gradients(start)])
    stepped = after(euler(gradients, lambda _: first, start, 0.02, 0.5), 1)
    np.testing.assert_allclose(
        np.ravel(stepped), euler_matrix(first, svm.hessians, 0.02, 0.5) @ state
    )
    x, y = flow(gradients, [(0, first), (1.5, second)], start, 0.02, np.array([0, 1.5, 4]))
    switch = expm(1.5 * flow_matrix(first, svm.hessians, 0.02)) @ state
    end = expm(2.5 * flow_matrix(second, svm.hessians, 0.02)) @ switch
    np.testing.assert_allclose(np.hstack([x, y]).reshape(3, -1), [state, switch, end], atol=1e-7)


def test_the_euler_map_approaches_the_flow_at_first_order_across_switches(svm, digraph):
    graphs = [digraph.at(100 * turn) for turn in range(4)]
    exact = flow(svm.gradients, list(enumerate(graphs)), svm.start, 0.05, np.array([4.0]))[0][0]

    def error(per_unit):
        states = euler(
            svm.gradients, lambda k: graphs[k // per_unit], svm.start, 0.05, 1 / per_unit
        )
        return np.linalg.norm(after(states, 4 * per_unit)[0] - exact)

    errors = np.array([error(per_unit) for per_unit in (50, 100, 200, 400)])
    np.testing.assert_allclose(errors[:-1] / errors[1:], 2.0, rtol=0.03)


def test_the_predicted_rate_is_the_simulated_one(svm, digraph):
    graph, alpha, eta = digraph.at(0), 0.2 / svm.gamma, 0.5
    states = euler(svm.gradients, lambda _: graph, svm.start, alpha, eta)
    errors = np.array([svm.error(x) for x, _ in itertools.islice(states, 6000)])
    rounds = np.argmax(errors < 1e-11) - np.argmax(errors < 1e-5)
    predicted = Spectrum([graph], svm.hessians).rounds(alpha, eta, 1e-6)
    assert rounds == pytest.approx(predicted, rel=0.02)


def test_the_predicted_stability_limit_is_the_simulated_one(svm, digraph):
    graph, eta = digraph.at(0), 0.5
    limit = Spectrum([graph], svm.hessians).largest_alpha(eta)
    start = svm.optimum + 1e-5 * svm.start
    below, above = (
        svm.error(after(euler(svm.gradients, lambda _: graph, start, alpha, eta), 3000)[0])
        for alpha in (0.98 * limit, 1.02 * limit)
    )
    assert below < 1e-7
    assert above > 1e-3


def test_the_largest_eta_and_the_fastest_alpha_are_what_they_claim(svm, digraph):
    graph = digraph.at(0)
    spectrum = Spectrum([graph], svm.hessians)
    eta = spectrum.largest_eta(0.05)
    assert quadratic_growth(graph, svm.hessians, 0.05, 0.99 * eta, 400) < 0
    assert quadratic_growth(graph, svm.hessians, 0.05, 1.02 * eta, 400) > 0
    best = min(spectrum.growth(alpha, 0.5) for alpha in np.geomspace(1e-4, 1, 200))
    assert spectrum.growth(spectrum.fastest_alpha(0.5), 0.5) <= 0.995 * best


def test_a_directed_ring_of_20_is_unstable_at_half_the_papers_bound():
    ring, hessians = uniform(20, [1], 0.5), np.ones((20, 1, 1))
    papers = 10 ** bound(ring, "(24)")
    assert papers == pytest.approx(0.5 * (1 - np.cos(2 * np.pi / 20)))
    assert np.linalg.eigvals(flow_matrix(ring, hessians, papers / 2)).real.max() > 1e-3
    assert quadratic_growth(ring, hessians, papers / 2, 0.5) > 0
    # Setting s = i omega in (s + lambda)^2 + alpha s = 0 gives the flow's limit.
    mode = 0.5 * (1 - np.exp(-2j * np.pi / 20))
    limit = Spectrum([ring], hessians).largest_alpha(eta=1e-4)
    assert limit == pytest.approx(2 * mode.real**2 / (mode.imag - mode.real), rel=1e-3)
    assert limit / papers == pytest.approx(0.376, abs=1e-3)


def test_the_bound_on_alpha_eta_is_twice_too_large_on_a_complete_graph():
    complete, hessians = uniform(5, [1, 2, 3, 4], 0.2), np.ones((5, 1, 1))
    assert 10 ** bound(complete, "(31)") == pytest.approx(1.0)
    assert Spectrum([complete], hessians).largest_alpha(eta=1.0) == pytest.approx(0.5, rel=1e-3)
    assert quadratic_growth(complete, hessians, 0.6, 1.0, 200) > 0


def test_the_logarithms_are_those_of_the_printed_formulas():
    # This ring's Laplacian has the eigenvalues 0, 2, 2 and 4, and rows that sum to 2.
    ring = uniform(4, [1, -1], 1.0)
    expected = {
        "(16)": 2**8 / (4**8 * (2 * 4 + 2) ** 7 * 3),
        "(23)": 2 / 3,
        "(24)": 2 / 3,
        "Assumption 2": 2 / 3 / 2,
        "(29)": 0.2**8 / (4**8 * (3 - 0.8) ** 7 * 3),
        "(31)": 0.2 / 3,
        "Lemma 7": 1 / 2,
    }
    found = bounds.network_bounds(ring, gamma=3.0, unknowns=2, eta=0.1)
    assert {b.source: b.log10 for b in found} == pytest.approx(
        {source: np.log10(value) for source, value in expected.items()}
    )
    assert -np.inf < bound(ring, "(16)", unknowns=1000) < -400
    assert bound(replace(ring, a=ring.a / 4), "(24)") == pytest.approx(np.log10(0.5))


def test_the_bounds_that_are_proved_hold(svm, digraph):
    graph = digraph.at(0)
    spectrum = Spectrum([graph], svm.hessians)
    assert bounds.diameter(graph) == 3
    assert 0 < bounds.connectivity_bound(graph, 3) <= graph.lambda_2()
    radius = bounds.gershgorin_radius(graph)
    for laplacian in laplacians(graph):
        assert np.abs(np.linalg.eigvals(laplacian.toarray()) + radius).max() <= radius + 1e-12
    assert (
        0
        < 10 ** bounds.sampling_bound(graph, svm.hessians, 0.01).log10
        < spectrum.largest_eta(0.01)
    )


def test_a_large_graphs_diameter_is_bounded_from_above():
    assert 600 <= bounds.diameter(uniform(1200, [1, -1], 0.3)) <= 1200


class Bowl(Cost):
    size = 3

    def gradient(self, x):
        return x - 1.0


@pytest.mark.parametrize("loss", [SoftHinge(1.5, 3.0), Squared(), Huber(0.5)])
@pytest.mark.parametrize("extra", [[], [Bowl()]])
def test_stacked_gradients_are_each_robots_own(loss, extra):
    random = np.random.default_rng(0)
    costs = [
        LinearCost(random.normal(size=(rows, 2)), random.choice([-1.0, 1.0], rows), loss, rows)
        for rows in (5, 0, 9)
    ] + extra
    x = random.normal(size=(len(costs), 3))
    expected = [cost.gradient(row) for cost, row in zip(costs, x, strict=True)]
    np.testing.assert_allclose(stack_gradients(costs)(x), expected)


@pytest.mark.parametrize("method", METHODS, ids=lambda method: method.name)
def test_every_baseline_is_exact_with_redesigned_weights(svm, digraph, method):
    estimates = method.run(
        svm.gradients, svm.start, 0.3 / svm.gamma, experiments.removal_from(digraph), redesign=True
    )
    assert svm.error(after(estimates, 2000)) < 1e-8
