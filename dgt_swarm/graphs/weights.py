"""Link weights: the rules that make them, and balancing."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from dgt_swarm.arrays import Array, Indices
from dgt_swarm.graphs.graph import SMALL, Graph
from dgt_swarm.graphs.links import Links


def metropolis(size: int, links: Links) -> Array:
    """1 / (1 + the larger degree of the link's two ends). Rows and columns sum to less than 1."""
    receivers, senders = links
    degree = np.maximum(
        np.bincount(receivers, minlength=size), np.bincount(senders, minlength=size)
    )
    share = 1.0 / (1.0 + degree)
    weights: Array = np.minimum(share[receivers], share[senders])
    return weights


def nearness(distance: Array, scale: Array | float) -> Array:
    """A factor that falls from 1 at no distance to 0.4 at `scale`, and never below 0.25."""
    factor: Array = 0.25 + 0.75 / (1.0 + (2.0 * distance / scale) ** 2)
    return factor


def pair_draws(links: Links, key: int, draw: int) -> Array:
    """A number in [0, 1) for each link, the same in both directions.

    It is a hash (SplitMix64's mixer) of the arguments and the link's two ends, so a link's number
    does not depend on which other links exist or on which draws were made before.
    """
    low, high = (ends.astype(np.uint64) for ends in (np.minimum(*links), np.maximum(*links)))
    state = (low << np.uint64(32) | high) + np.uint64((key + draw * 0x9E3779B97F4A7C15) % 2**64)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        state = (state ^ state >> np.uint64(shift)) * np.uint64(factor)
    draws: Array = ((state ^ state >> np.uint64(31)) >> np.uint64(11)) / 2.0**53
    return draws


def unbalanced(graph: Graph, weights: Array) -> Indices:
    """The robots whose weight in differs from their weight out."""
    inward, outward = graph.sums(weights)
    return np.flatnonzero(np.abs(inward - outward) > 1e-9 * (inward + outward))


def balance(graph: Graph) -> Graph:
    """The graph with W and A weight-balanced, and no larger a row sum than before.

    A link from one group to another lies on no cycle, so only a weight of 0 balances it: it goes.
    """
    if not (len(unbalanced(graph, graph.w)) or len(unbalanced(graph, graph.a))):
        return graph
    groups = graph.groups()
    inner = graph.only(groups[graph.receivers] == groups[graph.senders])
    free = np.ones(graph.size, dtype=bool)
    free[np.unique(groups, return_index=True)[1]] = False
    w = _balanced(inner, inner.w, np.flatnonzero(free))
    a = w if np.array_equal(inner.w, inner.a) else _balanced(inner, inner.a, np.flatnonzero(free))
    return replace(inner, w=w, a=a)


def _balanced(graph: Graph, weights: Array, free: Indices) -> Array:
    """Osborne's balancing, w_ij exp(u_i - u_j), with u = 0 at each robot that is not `free`.

    The total of these weights is convex in u, and its gradient is each robot's weight in less its
    weight out. Newton's method finds the minimum.
    """
    largest = np.max(graph.sums(weights))
    for _ in range(200):
        inward, outward = graph.sums(weights)
        if (np.abs(inward - outward) <= 1e-13 * (inward + outward)).all():
            break
        step = np.zeros(graph.size)
        excess = (outward - inward)[free]
        if graph.size <= SMALL:
            matrix = graph.dense(weights)
            hessian = np.diag(inward + outward) - matrix - matrix.T
            step[free] = np.linalg.solve(hessian[np.ix_(free, free)], excess)
        else:
            from scipy.sparse import diags
            from scipy.sparse.linalg import spsolve

            links = graph.sparse(weights)
            step[free] = spsolve((diags(inward + outward) - links - links.T)[free][:, free], excess)
        change = step[graph.receivers] - step[graph.senders]
        # No weight changes by more than a factor e, within which a Newton step always descends.
        weights = weights * np.exp(change / max(1.0, np.abs(change).max()))
    reached = np.max(graph.sums(weights))
    return weights * (largest / reached) if reached > largest else weights
