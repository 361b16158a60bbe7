"""Graphs and weights, checked against networkx and dense linear algebra."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

from dgt_swarm.graphs import links, weights
from dgt_swarm.graphs.graph import Graph

seeded = settings(derandomize=True, deadline=None, max_examples=30, database=None)
# Either side of the size at which NumPy hands over to SciPy.
sizes = st.sampled_from([1, 2, 3, 7, 20, 64, 65, 120])
seeds = st.integers(0, 2**16)


def random_digraph(size, seed, degree=1.5, ring=False):
    network = nx.gnp_random_graph(size, degree / size, seed, directed=True)
    if ring and size > 1:
        nx.add_cycle(network, range(size))
    senders, receivers = np.array(list(network.edges), dtype=np.intp).reshape(-1, 2).T
    w, a = 10 ** np.random.default_rng(seed).uniform(-3, 1, (2, len(senders)))
    return Graph(size, receivers, senders, w, a), network


@seeded
@given(sizes, seeds)
def test_groups_are_the_strongly_connected_components(size, seed):
    graph, network = random_digraph(size, seed)
    labels = graph.groups()
    found = {frozenset(np.flatnonzero(labels == label)) for label in range(labels.max() + 1)}
    assert found == set(map(frozenset, nx.strongly_connected_components(network)))


@pytest.mark.parametrize("size", [3, 20, 2000])
@pytest.mark.parametrize("offsets", [[1], [1, -1]])
def test_lambda_2_of_a_ring_has_its_closed_form(size, offsets):
    graph = links.unweighted(size, links.circulant(size, offsets))
    assert graph.lambda_2() == pytest.approx(len(offsets) * (1 - np.cos(2 * np.pi / size)))


def test_lambda_2_of_a_large_graph_matches_a_dense_solver():
    graph = links.unweighted(400, links.geometric(400, None, np.random.default_rng(0)))
    network = nx.from_numpy_array(graph.dense(graph.w))
    assert graph.lambda_2() == pytest.approx(nx.laplacian_spectrum(network)[1])


def test_lambda_2_of_a_large_dense_digraph_is_found_among_clustered_eigenvalues():
    graph = links.unweighted(500, links.circulant(500, list(range(1, 251))))
    expected = np.sort(np.linalg.eigvals(250 * np.eye(500) - graph.dense(graph.w)).real)[1]
    assert graph.lambda_2() == pytest.approx(expected, rel=0.01)


def test_lambda_2_counts_only_live_robots_and_is_zero_when_split():
    graph = links.unweighted(4, links.line(4))
    assert graph.lambda_2(np.array([True, True, False, False])) == pytest.approx(2.0)
    assert graph.lambda_2(np.array([True, False, True, True])) == 0.0
    assert graph.lambda_2(np.zeros(4, dtype=bool)) == 0.0


@seeded
@given(sizes, seeds, st.booleans())
def test_a_robot_is_heard_within_its_own_reach(size, seed, equal):
    random = np.random.default_rng(seed)
    positions = random.uniform(0, 10, (size, 2))
    positions[random.random(size) < 0.1, seed % 2] = np.nan
    reach = random.choice([1.0, 3.0, np.inf], 1 if equal else size) * np.ones(size)
    graph = links.unweighted(size, links.in_range(positions, reach))
    expected = (cdist(positions, positions) <= reach) & ~np.eye(size, dtype=bool)
    assert len(graph.w) == expected.sum()
    assert np.array_equal(graph.dense(graph.w), expected)


@seeded
@given(sizes, seeds)
def test_metropolis_rows_and_columns_sum_below_one(size, seed):
    graph, _ = random_digraph(size, seed, degree=5)
    matrix = graph.dense(weights.metropolis(size, (graph.receivers, graph.senders)))
    assert max(matrix.sum(axis=0).max(), matrix.sum(axis=1).max()) < 1


@seeded
@given(sizes, seeds, st.booleans())
def test_balancing_keeps_every_link_that_lies_on_a_cycle(size, seed, connected):
    graph, network = random_digraph(size, seed, ring=connected)
    balanced = weights.balance(graph)
    on_cycles = {(j, i) for j, i in network.edges if nx.has_path(network, i, j)}
    assert set(zip(balanced.senders, balanced.receivers, strict=True)) == on_cycles
    assert balanced.largest_sum() <= graph.largest_sum() * (1 + 1e-12)
    for values in (balanced.w, balanced.a):
        matrix = balanced.dense(values)
        assert (values > 0).all()
        np.testing.assert_allclose(matrix.sum(axis=0), matrix.sum(axis=1), rtol=1e-10)


def test_a_links_draw_is_uniform_two_way_and_independent_of_other_links():
    receivers, senders = links.circulant(100, list(range(100)))
    draws = weights.pair_draws((receivers, senders), key=5, draw=0)
    assert np.array_equal(draws, weights.pair_draws((senders, receivers), 5, 0))
    assert np.array_equal(draws[::7], weights.pair_draws((receivers[::7], senders[::7]), 5, 0))
    np.testing.assert_allclose(np.histogram(draws, 5, (0, 1))[0] / len(draws), 0.2, atol=0.02)
    assert abs(np.corrcoef(draws, weights.pair_draws((receivers, senders), 5, 1))[0, 1]) < 0.05
