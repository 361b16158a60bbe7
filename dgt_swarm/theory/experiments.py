"""The paper's two experiments, and the comparison that it makes only in words.

It lists neither its points, its five-node graph nor its weights, so those are drawn here.
"""

from __future__ import annotations

import bisect
import itertools
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment

from dgt_swarm.arrays import Array, Indices
from dgt_swarm.costs.central import central_optimum
from dgt_swarm.costs.linear import LinearCost
from dgt_swarm.costs.losses import SoftHinge
from dgt_swarm.costs.paper_data import paper_points, quadratic
from dgt_swarm.graphs import links
from dgt_swarm.graphs.graph import Graph
from dgt_swarm.graphs.switching import Layout, Topology
from dgt_swarm.theory.baselines import Method, Removal
from dgt_swarm.theory.gradients import stack_gradients
from dgt_swarm.theory.matrix_form import euler, flow, flow_matrix
from dgt_swarm.theory.spectrum import Spectrum

ALPHA, ETA = 1.0, 0.001
"""The first experiment's steps."""
SETTINGS = ((5.0, 0.005), (8.0, 0.001), (1.0, 0.01))
"""The second experiment's (alpha, eta)."""
STEPS = 20_000
FLOW_STEPS = 20_000_000
REMOVED_AT = 1000
REMOVED = (0, 2)
TOLERANCE = 1e-6
COMPARED_ROUNDS = 1000


class Svm:
    """The paper's problem: 50 points, of which each robot holds a random 80%."""

    def __init__(self, robots: int, seed: int, scale: float = 1.0) -> None:
        random = np.random.default_rng(seed)
        self.points, self.labels = paper_points(random, 50, scale)
        self.features = quadratic(self.points)
        shares = [random.choice(50, 40, replace=False) for _ in range(robots)]
        loss = SoftHinge(C=1.5, mu=3.0)
        self.costs = [LinearCost(self.features[own], self.labels[own], loss) for own in shares]
        self.gradients = stack_gradients(self.costs)
        self.gamma = max(cost.lipschitz() for cost in self.costs)
        self.start: Array = random.random((robots, 4))
        self.optimum: Array = central_optimum(self.costs)
        self.hessians: Array = np.array([cost.hessian(self.optimum) for cost in self.costs])
        self._least = sum(cost.value(self.optimum) for cost in self.costs)

    def scores(self, points: Array) -> Array:
        """omega . phi - nu at the optimum, whose sign is the label."""
        scores: Array = quadratic(points) @ self.optimum[:3] - self.optimum[3]
        return scores

    def residual(self, x: Array) -> float:
        """The paper's sum of f_i(x_i), less F*. It can be negative while the robots disagree."""
        return sum(cost.value(row) for cost, row in zip(self.costs, x, strict=True)) - self._least

    def error(self, x: Array) -> float:
        """The worst robot's relative distance from the optimum."""
        return float(np.linalg.norm(x - self.optimum, axis=1).max() / np.linalg.norm(self.optimum))


@dataclass(frozen=True)
class Trace:
    """The estimates, of shape (steps, robots, unknowns), at some of the steps of a run."""

    steps: Indices
    x: Array


@dataclass(frozen=True)
class Outcome:
    """How one method fared when a link was removed."""

    step: float
    errors: Array
    """The error at each round, until it met the tolerance, blew up or ran out of rounds."""

    @property
    def converged(self) -> bool:
        return bool(self.errors[-1] <= TOLERANCE)

    def __str__(self) -> str:
        if self.converged:
            return f"{len(self.errors) - 1:,} rounds"
        return f"{self.errors[-1]:.1%} off" if self.errors[-1] < 100 else "diverges"


def five_nodes(seed: int, removed: bool = True) -> Topology:
    """A ring of five with two chords and random symmetric weights; one chord is removed."""
    ends = np.array([[0, 1], [1, 2], [2, 3], [3, 4], [4, 0], [1, 3], REMOVED]).T
    topology = _random_weights(links.unweighted(5, links.both_ways(*ends)), seed)
    return replace(topology, removals=((REMOVED_AT, *REMOVED),)) if removed else topology


def six_nodes(seed: int) -> Topology:
    """The 2-hop digraph, with balanced W and A drawn anew every 100 steps."""
    return replace(
        _random_weights(links.unweighted(6, links.circulant(6, [1, 2])), seed), redraw=100
    )


def run_euler(svm: Svm, graph_at: Callable[[int], Graph], alpha: float, eta: float) -> Trace:
    """`STEPS` steps of the Euler map, kept at intervals that suit a logarithmic axis."""
    steps = _spaced(1, STEPS)
    states = euler(svm.gradients, graph_at, svm.start, alpha, eta)
    x = np.array([x for x, _ in itertools.islice(states, STEPS + 1)])
    return Trace(steps, x[steps])


def run_flow(svm: Svm, topology: Topology) -> Trace:
    """The first experiment beyond `STEPS`, by the flow: the Euler map needs millions of steps."""
    steps = _spaced(STEPS, FLOW_STEPS)
    times = steps.astype(float) * ETA
    schedule = [(step * ETA, topology.at(step)) for step in topology.switches(0)]
    return Trace(steps, flow(svm.gradients, schedule, svm.start, ALPHA, times, "LSODA")[0])


def spectrum_of(svm: Svm, topology: Topology) -> Spectrum:
    """The spectrum at the optimum, over the topology's first graphs."""
    return Spectrum([topology.at(step) for step in topology.switches(16)], svm.hessians)


def matched_spectra(svm: Svm, graph: Graph, alpha: float) -> tuple[Any, Any]:
    """The eigenvalues of M_0 and of M, paired so that the farthest pair is as near as can be."""
    still, moved = (np.linalg.eigvals(flow_matrix(graph, svm.hessians, a)) for a in (0.0, alpha))
    return still, moved[closest_pairing(np.abs(still[:, None] - moved))]


def closest_pairing(distances: Array) -> Indices:
    """A column for each row, with the least possible largest distance."""

    def within(limit: float) -> Indices | None:
        rows, columns = linear_sum_assignment(distances > limit)
        return None if (distances[rows, columns] > limit).any() else columns

    limits = np.unique(distances)
    pairing = within(limits[bisect.bisect(limits, False, key=lambda at: within(at) is not None)])
    assert pairing is not None
    return pairing


def removal_from(topology: Topology) -> Removal:
    """The topology's first graph, which loses the link between two robots at round 20."""
    cut = replace(topology, removals=((0, *REMOVED),))
    return Removal(topology.at(0), cut.at(0), 20)


def compare(svm: Svm, method: Method, removal: Removal) -> tuple[Outcome, Outcome]:
    """A method with its old weights and with redesigned ones, each at its best step, to 5%.

    Where no step converges with the old weights, they run at half the redesigned weights' step.
    """

    def attempt(step: float, redesign: bool, rounds: int) -> Outcome:
        estimates = method.run(svm.gradients, svm.start, step, removal, redesign)
        return Outcome(step, _errors(svm, itertools.islice(estimates, rounds + 1)))

    def improved(best: Outcome | None, steps: Array, redesign: bool) -> Outcome | None:
        for step in steps:
            outcome = attempt(step, redesign, len(best.errors) - 2 if best else COMPARED_ROUNDS)
            best = outcome if outcome.converged else best
        return best

    def tuned(redesign: bool) -> Outcome | None:
        coarse = improved(None, np.geomspace(3.2, 0.1, 6) / svm.gamma, redesign)
        return coarse and improved(coarse, coarse.step * np.geomspace(2.0, 0.5, 29), redesign)

    new = tuned(True) or attempt(0.1 / svm.gamma, True, COMPARED_ROUNDS)
    return tuned(False) or attempt(new.step / 2, False, COMPARED_ROUNDS), new


def _errors(svm: Svm, estimates: Iterable[Array]) -> Array:
    errors = []
    for x in estimates:
        errors.append(svm.error(x))
        if not TOLERANCE < errors[-1] < 1e6:
            break
    return np.nan_to_num(errors, nan=math.inf)


def _random_weights(graph: Graph, seed: int) -> Topology:
    keys = (3 * seed, 3 * seed + 1, 3 * seed + 2)
    return Topology(np.ones(graph.size), (Layout(graph),), ("random", "random"), keys=keys)


def _spaced(first: int, last: int) -> Indices:
    return np.unique(np.geomspace(first, last, 400).round().astype(np.intp))
