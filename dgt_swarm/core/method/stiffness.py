"""Positive definite matrices, held as square roots.

A column of Unix times gives a Hessian whose condition is 1e16, which rounding destroys. Its root's
is 1e8. A root is upper triangular or, for a diagonal matrix, a vector.
"""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dgt_swarm.arrays import Array, Mask

_FLAT = 1e-13


class Curvature(NamedTuple):
    """What a robot tells its neighbours about its cost. Its half of a spring is share R'R."""

    version: int
    share: float
    root: Array


class Stiffness:
    """K = R'R. In the coordinates R x, K is the identity; `basis` leads back from them."""

    def __init__(self, root: Array) -> None:
        self.root = root
        self.dense = root.ndim == 2

    def times(self, vector: Array) -> Array:
        root = self.root
        return np.asarray(vector.dot(root.T).dot(root) if self.dense else root**2 * vector)

    def give(self, force: Array) -> Array:
        """How far `force` stretches it, or each row of `force` does."""
        basis = self.basis
        return np.asarray(force.dot(basis).dot(basis.T) if self.dense else basis**2 * force)

    @functools.cached_property
    def basis(self) -> Array:
        return np.asarray(np.linalg.inv(self.root)) if self.dense else 1.0 / self.root

    @functools.cached_property
    def diagonal(self) -> Array:
        return np.asarray((self.root**2).sum(axis=0) if self.dense else self.root**2)

    @functools.cached_property
    def whitening(self) -> tuple[Array, Array]:
        """The maps from a row (x, force) to (R x, R'^-1 force) and back, for `mapped`.

        Whitened, all the numbers' squares have the units of energy.
        """
        root, basis, size = self.root, self.basis, len(self.root)
        if not self.dense:
            return np.append(root, basis)[None], np.append(basis, root)[None]
        there, back = np.zeros((2, 2 * size, 2 * size))
        there[:size, :size], there[size:, size:] = root.T, basis
        back[:size, :size], back[size:, size:] = basis.T, root
        return there, back


def mapped(rows: Array, maps: Array) -> Array:
    """Each table of `rows` times its own map, which is a matrix or one row of a diagonal."""
    return rows * maps if maps.shape[1] == 1 else rows @ maps


def summed(roots: Sequence[Array]) -> Array:
    """The root of the sum of the matrices that have these roots."""
    if roots[0].ndim == 1:
        return np.asarray(np.linalg.norm(roots, axis=0))
    rows = np.concatenate(roots)
    root = np.linalg.qr(rows, mode="raw")[0].T[: rows.shape[1]]
    return np.where(_below(root.shape), 0.0, root * np.copysign(1.0, root.diagonal())[:, None])


@functools.lru_cache(maxsize=8)
def _below(shape: tuple[int, int]) -> Mask:
    """The places below the diagonal. NumPy's own `triu` takes longer than a small QR does."""
    return np.tri(*shape, -1, bool)


def spring_between(*known: Curvature | None) -> Stiffness:
    """The mean of the halves of those ends that are known."""
    ends = [end for end in known if end]
    return Stiffness(summed([(end.share / len(ends)) ** 0.5 * end.root for end in ends]))


def definite(root: Array) -> Array:
    """A root of the same matrix, but with its typical stiffness wherever it has none."""
    scale = root if root.ndim == 1 else np.linalg.norm(root, axis=0)
    used = scale > 0.0
    scale = np.where(used, scale, np.exp(np.log(scale[used]).mean()) if used.any() else 1.0)
    if root.ndim == 1:
        return scale
    _, values, vectors = np.linalg.svd(summed([root / scale, np.zeros((len(scale), len(scale)))]))
    return summed([np.where(values > _FLAT, values, 1.0)[:, None] * vectors * scale])
