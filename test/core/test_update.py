"""The update alone, with fixed springs and no radio."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize

from dgt_swarm.core.method.cost import Cost
from dgt_swarm.core.method.newton import minimise
from dgt_swarm.core.method.stiffness import Stiffness, definite, summed
from dgt_swarm.core.method.update import THETA, Springs, update

SIZE = 4


class Rows(Cost):
    """Least squares on two rows, so singular."""

    size = SIZE

    def __init__(self, random):
        self.rows, self.targets = random.normal(size=(2, SIZE)), random.normal(size=2)

    def gradient(self, x):
        return (self.rows @ x - self.targets) @ self.rows

    def hessian(self, x):
        return self.rows.T @ self.rows


@settings(max_examples=15)
@given(st.integers(0, 10_000))
def test_the_distance_to_the_fixed_point_never_grows(seed):
    random = np.random.default_rng(seed)
    graph = nx.connected_watts_strogatz_graph(6, 3, 0.5, seed=seed)
    costs = [Rows(random) for _ in graph]
    springs = {}
    for i, j in graph.edges:
        root = summed([10 ** random.uniform(-1, 1) * random.normal(size=(9, SIZE))])
        springs[i, j] = springs[j, i] = Stiffness(root)

    rows, targets = (np.concatenate([getattr(c, p) for c in costs]) for p in ("rows", "targets"))
    best = np.linalg.lstsq(rows, targets, rcond=None)[0]
    incidence = nx.incidence_matrix(graph, oriented=True).toarray()
    flows = np.linalg.lstsq(incidence, [c.gradient(best) for c in costs], rcond=None)[0]
    at_rest = dict(zip(graph.edges, flows, strict=True))
    at_rest |= {(j, i): -force for (i, j), force in at_rest.items()}

    x = random.normal(size=(6, SIZE))
    forces = {link: random.normal(size=SIZE) for link in springs}
    distances = []
    for _ in range(40):
        old_x, old = x.copy(), dict(forces)
        for i, cost in enumerate(costs):
            peers = list(graph[i])
            ours, theirs = np.array([(old[i, j], old[j, i]) for j in peers]).transpose(1, 0, 2)
            state = (x[i], cost.gradient(x[i]), Springs([springs[i, j] for j in peers]), ours)
            x[i], _, new = update(cost, *state, old_x[peers], theirs, np.full(len(peers), THETA), 0)
            forces |= {(i, j): force for j, force in zip(peers, new, strict=True)}
        waves = [
            K.root @ (x[i] - best) - (forces[i, j] - at_rest[i, j]) @ K.basis
            for (i, j), K in springs.items()
        ]
        distances.append(np.linalg.norm(waves))
    assert (np.diff(distances) <= 1e-9 * distances[0]).all()
    assert distances[-1] < distances[0]


class Flat(Cost):
    size = 2

    def gradient(self, x):
        return np.tanh(x - [3, -40])


class Entropy(Cost):
    size = 2

    def gradient(self, x):
        if x.min() <= 0:
            raise ValueError("outside the domain")
        return np.log(x) + 4


@pytest.mark.parametrize("cost", [Flat(), Entropy()], ids=["flat far away", "with a domain"])
@pytest.mark.parametrize("root", [np.diag([0.01, 0.1]), np.array([0.01, 0.1])])
def test_the_local_problem_is_solved_to_a_tenth_of_the_move(cost, root):
    x, force, scale = np.ones(2), np.array([0.2, -0.1]), np.array([0.01, 0.1])
    new, gradient = minimise(cost, x, cost.gradient(x), Stiffness(root), force)
    move = new - x
    low = 1e-9 if isinstance(cost, Entropy) else -1e6

    def slope(value, k):
        return cost.gradient(np.full(2, value))[k] + scale[k] ** 2 * (value - 1) + force[k]

    exact = [optimize.brentq(slope, low, 1e6, args=(k,)) for k in range(2)] - x
    assert np.linalg.norm(scale * (move - exact)) <= 0.1 * np.linalg.norm(scale * move)
    assert gradient.tolist() == cost.gradient(new).tolist()


class Counted(Cost):
    """sum exp(x), which counts its Hessians."""

    size, hessians = 2, 0

    def gradient(self, x):
        return np.exp(x)

    def hessian(self, x):
        self.hessians += 1
        return np.diag(np.exp(x))


def test_a_hessian_is_kept_for_short_moves_and_new_springs_but_not_for_long_moves():
    cost, x = Counted(), np.zeros(2)
    for turn in range(20):
        springs = Stiffness(np.diag([1.0, 1 + turn // 5]))
        x, _ = minimise(cost, x, cost.gradient(x), springs, 1e-4 - np.ones(2))
    assert cost.hessians == 1
    new, gradient = minimise(cost, x, cost.gradient(x), springs, np.full(2, -50.0))
    assert cost.hessians > 1
    residual = gradient + springs.times(new - x) - 50
    assert np.linalg.norm(residual @ springs.basis) <= 0.1 * np.linalg.norm(springs.root @ new)


def test_a_singular_curvature_is_filled_only_where_it_has_none():
    rows = np.array([[10.0, 10.0, 0.0]])
    filled = definite(rows)
    np.testing.assert_allclose(filled.T @ filled @ [1, 1, 0], rows.T @ rows @ [1, 1, 0], atol=1e-9)
    np.testing.assert_allclose(np.linalg.eigvalsh(filled.T @ filled), [100, 100, 200])
