"""Safe steps for the paper's method, from the network alone. Robots import this: NumPy only.

The gain is eta * alpha * gamma. With equal costs of curvature gamma and W = A, each eigenvalue
lambda of the Laplacian gives the Euler map two eigenvalues 1 + s, where

    (s + eta lambda)^2 + gain s = 0.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from dgt_swarm.graphs.graph import Graph

MIXING = 0.5
"""The default for eta times the largest row sum. No mode of the mixing then oscillates."""

_GAINS = np.geomspace(1e-16, 1.0, 700)


def undirected_gain(mixing: float) -> float:
    """A safe gain on any undirected graph where eta times the largest row sum is `mixing`."""
    if mixing <= MIXING:
        # A smaller eta keeps the same alpha: a larger one would be stable but slow.
        return 0.3 * mixing / MIXING
    # The limit is (2 - eta lambda)^2 / 2, and Gershgorin puts eta lambda below 2 mixing.
    return 0.3 * max(2.0 - 2.0 * mixing, 0.2) ** 2


def directed_gain(graphs: Iterable[Graph], eta: float) -> float:
    """A safe gain for the modes that rotate, which only digraphs have."""
    gain = np.inf
    for graph in graphs:
        groups = graph.groups()
        for label in np.flatnonzero(np.bincount(groups) > 2):
            part = graph.among(groups == label)
            # y is mixed by the Laplacian whose columns sum to zero: that of the reversed graph.
            reverse = Graph(part.size, part.senders, part.receivers, part.w, part.a)
            modes = np.concatenate([part.modes(part.w), reverse.modes(part.a)])
            gain = min(gain, _gain_for(eta * modes))
    return gain


def ring_gain(size: int, eta: float) -> float:
    """`directed_gain` for a one-way ring with Metropolis weights, the digraph that rotates most."""
    return _gain_for(eta * (1.0 - np.exp(2j * np.pi * np.arange(size) / size)) / 2)


def _gain_for(modes: Any) -> float:
    """Half of the smallest gain that makes one of these eta * lambda unstable."""
    # A mode outside the circle is unstable at any gain: eta is at fault, and no alpha mends it.
    modes = modes[(modes.imag > 1e-9 * np.abs(modes).max()) & (np.abs(1.0 - modes) < 1.0)]
    half = modes[:, None] + _GAINS / 2
    spread = np.sqrt(_GAINS * (modes[:, None] + _GAINS / 4))
    roots = np.array([spread - half, -spread - half])
    unstable = (2.0 * roots.real + np.abs(roots) ** 2 > 0.0).any(axis=(0, 1))
    return float(_GAINS[unstable.argmax()] / 2) if unstable.any() else np.inf
