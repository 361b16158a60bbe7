"""What the eigenvalues of M say about alpha and eta, in the worst of a set of graphs."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.linalg import null_space
from scipy.optimize import minimize_scalar

from dgt_swarm.arrays import Array
from dgt_swarm.graphs.graph import Graph
from dgt_swarm.theory.matrix_form import flow_matrix

_ROUNDING = 1e-14
"""A mode that changes by less than this share of itself in a round neither grows nor decays."""
_DECADES = 14


class Spectrum:
    """The eigenvalues of M on strongly connected `graphs`, with Hessians of shape (n, m, m).

    The sum of y - H x is conserved, which gives M its m zero eigenvalues. The method starts with
    that sum at zero and never excites them, so M is restricted to the states where it is zero.
    No threshold then has to tell a zero from a slow mode.
    """

    def __init__(self, graphs: Sequence[Graph], hessians: Array) -> None:
        self.graphs = graphs
        self.hessians = hessians
        robots, unknowns, _ = hessians.shape
        # The spectrum depends only on alpha H, so H is scaled to 1: that keeps rounding small.
        self._curvature = float(np.linalg.eigvalsh(hessians).max()) or 1.0
        self._scaled = hessians / self._curvature
        self._basis = null_space(np.hstack([*-self._scaled, *[np.eye(unknowns)] * robots]))
        self._known: dict[float, Any] = {}

    def eigenvalues(self, alpha: float) -> Any:
        """The eigenvalues of M other than its m zeros: a row for each graph."""
        if alpha not in self._known:
            scaled = alpha * self._curvature
            matrices = (flow_matrix(graph, self._scaled, scaled) for graph in self.graphs)
            self._known[alpha] = np.array(
                [np.linalg.eigvals(self._basis.T @ matrix @ self._basis) for matrix in matrices]
            )
        return self._known[alpha]

    def growth(self, alpha: float, eta: float) -> float:
        """The logarithm of the factor by which the Euler map's worst mode changes in a round."""
        steps = eta * self.eigenvalues(alpha)
        # |1 + s|^2 - 1, written so that a slow mode is not lost to rounding.
        change = float((2.0 * steps.real + np.abs(steps) ** 2).max())
        return math.log1p(change) / 2 if change > -1.0 else -math.inf

    def stable(self, alpha: float, eta: float) -> bool:
        """Whether no mode of the Euler map grows."""
        return self.growth(alpha, eta) < _ROUNDING

    def rounds(self, alpha: float, eta: float, tolerance: float) -> float:
        """Rounds for the slowest mode to shrink by the factor `tolerance`; infinite if never."""
        growth = self.growth(alpha, eta)
        return max(math.log(tolerance) / growth, 1.0) if growth < -_ROUNDING else math.inf

    def largest_eta(self, alpha: float) -> float:
        """The paper's (28), which is exact; 0 where the flow itself is unstable."""
        values = self.eigenvalues(alpha)
        noise = _ROUNDING * np.abs(values).max()
        values = values[np.abs(values) > noise]
        return max(float((-2.0 * values.real / np.abs(values) ** 2).min(initial=np.inf)), 0.0)

    def largest_alpha(self, eta: float) -> float:
        """The largest alpha that is stable with `eta`, to four digits; 0 if there is none."""
        # Beyond this the trace of M alone puts an eigenvalue of the Euler map outside the circle.
        low = 4.0 * len(self._basis) / (eta * self._curvature)
        for _ in range(2 * _DECADES):
            low, high = low / 4, low
            if self.stable(low, eta):
                break
        else:
            return 0.0
        while high > 1.0001 * low:
            middle = math.sqrt(low * high)
            low, high = (middle, high) if self.stable(middle, eta) else (low, middle)
        return low

    def fastest_alpha(self, eta: float) -> float:
        """The alpha whose slowest mode decays fastest with `eta`; 0 if none is stable."""
        alpha = largest = self.largest_alpha(eta)
        if not largest:
            return 0.0
        for _ in range(2 * _DECADES):
            if self.growth(alpha / 3, eta) >= self.growth(alpha, eta):
                break
            alpha /= 3
        best = minimize_scalar(
            lambda power: self.growth(math.exp(power), eta),
            bounds=np.log([alpha / 3, min(3 * alpha, largest)]),
            method="bounded",
            options={"xatol": 2e-3},
        )
        return math.exp(best.x)
