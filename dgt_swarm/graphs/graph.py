"""A weighted digraph as a list of links, so that memory grows with links and not robots squared."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from dgt_swarm.arrays import Array, Indices, Mask

SMALL = 64
"""Up to this many robots dense NumPy does the work, which spares a slow import of SciPy."""

_DENSE_SPECTRUM = 300
_SLOW_MODES = 8


@dataclass(frozen=True, eq=False)
class Graph:
    """Robot `receivers[k]` hears `senders[k]`, with weights `w[k]` for x and `a[k]` for y.

    These are the paper's w_ij and a_ij, with i the receiver. A two-way link has two entries.
    """

    size: int
    receivers: Indices
    senders: Indices
    w: Array
    a: Array

    def only(self, keep: Mask) -> Graph:
        """The links that `keep` marks, with their weights unchanged."""
        return Graph(
            self.size, self.receivers[keep], self.senders[keep], self.w[keep], self.a[keep]
        )

    def among(self, robots: Mask) -> Graph:
        """The graph of the marked robots alone, numbered from 0."""
        kept = self.only(robots[self.receivers] & robots[self.senders])
        number = np.cumsum(robots) - 1
        size = int(robots.sum())
        return Graph(size, number[kept.receivers], number[kept.senders], kept.w, kept.a)

    def sums(self, weights: Array) -> tuple[Array, Array]:
        """Each robot's total weight in (its row sum) and out (its column sum)."""
        inward = np.bincount(self.receivers, weights, self.size).astype(float)
        return inward, np.bincount(self.senders, weights, self.size).astype(float)

    def largest_sum(self) -> float:
        """The largest row or column sum of W and A."""
        return float(np.max([*self.sums(self.w), *self.sums(self.a)], initial=0.0))

    def symmetric(self) -> bool:
        """Whether every link is two-way, with equal weights in both directions."""
        there = self.receivers * self.size + self.senders
        back = self.senders * self.size + self.receivers
        first, second = np.argsort(there), np.argsort(back)
        return np.array_equal(there[first], back[second]) and all(
            np.allclose(weights[first], weights[second], rtol=1e-12, atol=0)
            for weights in (self.w, self.a)
        )

    def dense(self, weights: Array) -> Array:
        """The size x size matrix with one of `weights` for each link."""
        matrix = np.zeros((self.size, self.size))
        matrix[self.receivers, self.senders] = weights
        return matrix

    def sparse(self, weights: Array) -> Any:
        """The same matrix in SciPy's CSR format."""
        from scipy.sparse import csr_matrix

        return csr_matrix((weights, (self.receivers, self.senders)), (self.size, self.size))

    def groups(self) -> Indices:
        """A label from 0 for each robot, shared by those that can all reach each other."""
        links = np.ones(len(self.w))
        if self.size > SMALL:
            from scipy.sparse.csgraph import connected_components

            labels: Indices = connected_components(self.sparse(links), connection="strong")[1]
            return labels.astype(np.intp)
        reaches = self.dense(links) + np.eye(self.size)
        for _ in range(self.size.bit_length()):
            reaches = np.minimum(reaches @ reaches, 1.0)
        first_member = (reaches * reaches.T).argmax(axis=1)
        return np.unique(first_member, return_inverse=True)[1]

    def lambda_2(self, alive: Mask | None = None) -> float:
        """|Re lambda_2| of W's Laplacian among the live robots; 0 when they are split or one."""
        graph = self if alive is None else self.among(alive)
        if graph.size < 2 or graph.groups().any():
            return 0.0
        return float(graph.modes(graph.w)[1].real)

    def modes(self, weights: Array) -> Any:
        """The eigenvalues of diag(row sums) - weights, by rising real part.

        For a graph of more than 300 robots, only the few that are nearest to zero.
        """
        inward = self.sums(weights)[0]
        if self.size <= _DENSE_SPECTRUM:
            laplacian = np.diag(inward) - self.dense(weights)
            symmetric = np.array_equal(laplacian, laplacian.T)
            return np.sort((np.linalg.eigvalsh if symmetric else np.linalg.eigvals)(laplacian))
        from scipy.sparse import diags
        from scipy.sparse.linalg import ArpackNoConvergence, eigs

        laplacian = (diags(inward) - self.sparse(weights)).tocsc()
        # The shift is just below zero, where the Laplacian itself is singular.
        shift = -1e-9 * (inward.max() or 1.0)
        start = np.random.default_rng(0).random(self.size)
        options = {"sigma": shift, "v0": start, "maxiter": 50, "return_eigenvectors": False}
        try:
            return np.sort(eigs(laplacian, _SLOW_MODES, tol=1e-9, **options))
        except ArpackNoConvergence:
            # Dense digraphs have clusters that it cannot tell apart; any member of one will do.
            return np.sort(eigs(laplacian, _SLOW_MODES, tol=0.05, **options))
