"""The paper's bounds for one strongly connected graph, as printed. Not all of them are safe.

Each is returned as a base-10 logarithm, since the matching-distance bounds underflow.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse.csgraph import shortest_path

from dgt_swarm.arrays import Array
from dgt_swarm.graphs.graph import Graph
from dgt_swarm.theory.matrix_form import flow_matrix

EXACT_DIAMETER = 1000
"""Above this many robots `diameter` gives an upper bound, at most twice the truth."""


@dataclass(frozen=True)
class Bound:
    on: str
    """alpha, alpha*eta or eta."""
    source: str
    """Where the paper states it."""
    name: str
    log10: float


def diameter(graph: Graph) -> int:
    """The longest of the shortest paths, in links."""
    links = graph.sparse(np.ones(len(graph.w)))
    if graph.size <= EXACT_DIAMETER:
        return int(shortest_path(links, unweighted=True).max())
    return int(sum(shortest_path(way, indices=0).max() for way in (links, links.T)))


def connectivity_bound(graph: Graph, longest_path: int) -> float:
    """lambda_2 >= 1 / (n diameter) holds for weights of 1, so it is scaled by the least weight."""
    return float(graph.w.min()) / (graph.size * longest_path)


def gershgorin_radius(graph: Graph) -> float:
    """The largest row sum r. Every eigenvalue of M_0 is within r of -r (Lemma 6)."""
    return float(max(graph.sums(graph.w)[0].max(), graph.sums(graph.a)[0].max()))


def network_bounds(graph: Graph, gamma: float, unknowns: int, eta: float) -> list[Bound]:
    """The bounds that need only the Laplacians' eigenvalues and gamma."""
    radius = gershgorin_radius(graph)
    w_modes, a_modes = (_nonzero_modes(graph, weights, radius) for weights in (graph.w, graph.a))
    modes = np.concatenate([w_modes, a_modes])
    slowest, fastest = modes.real.min(), np.abs(modes).max()
    gap = 1.0 - np.abs(1.0 - eta * modes).max()
    order = graph.size * unknowns

    def matching(margin: float, spread: float) -> float:
        return order * _log(margin / 4) - (order - 1) * _log(spread) - _log(max(1.0, gamma))

    return [
        Bound("alpha", "(16)", "matching distance", matching(slowest, 2 * fastest + slowest)),
        Bound("alpha", "(23)", "lambda_2 / gamma, if A = W", _log(w_modes.real.min() / gamma)),
        Bound("alpha", "(24)", "the smaller lambda_2 / gamma", _log(slowest / gamma)),
        Bound(
            "alpha",
            "Assumption 2",
            "(24) / a row sum above 1",
            _log(slowest / gamma / max(1.0, radius)),
        ),
        Bound("alpha*eta", "(29)", "matching distance", matching(gap, 2.0 + max(gap, 0.0))),
        Bound("alpha*eta", "(31)", "(1 - lambda_max) / gamma", _log(gap / gamma)),
        Bound("eta", "Lemma 7", "1 / the largest row sum", _log(1.0 / radius)),
    ]


def sampling_bound(graph: Graph, hessians: Array, alpha: float) -> Bound:
    """(35), which needs the norms of M."""
    still, moving = flow_matrix(graph, hessians, 0.0), flow_matrix(graph, hessians, alpha)
    norms = [np.linalg.norm(matrix, 2) for matrix in (still, moving, moving - still)]
    share = 1.0 / len(still)
    distance = (norms[0] + norms[1]) ** (1.0 - share) * norms[2] ** share
    return Bound("eta", "(35)", "matching distance", -_log(gershgorin_radius(graph) + 2 * distance))


def _nonzero_modes(graph: Graph, weights: Array, radius: float) -> Any:
    modes = graph.modes(weights)
    # A large graph yields only its slow modes; the disc's far edge stands in for its fastest.
    return modes[1:] if len(modes) == graph.size else np.append(modes[1:], 2.0 * radius)


def _log(value: float) -> float:
    return math.log10(value) if value > 0.0 else -math.inf
