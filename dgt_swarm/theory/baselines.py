"""The paper's method beside the rivals that it names, as pairs of matrices that mix x and y.

Each design takes a graph's links and chooses its own weights. When a link goes, a method either
keeps the weights of the others, including each robot's weight for itself, or designs them anew.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from dgt_swarm.arrays import Array
from dgt_swarm.graphs import weights
from dgt_swarm.graphs.graph import Graph
from dgt_swarm.theory.gradients import Gradients
from dgt_swarm.theory.matrix_form import States, track

Mixers = tuple[Array, Array]


@dataclass(frozen=True)
class Method:
    name: str
    design: Callable[[Graph], Mixers]
    iterate: Callable[[Gradients, Iterable[Mixers], Array, float], States] = track
    laplacian: bool = False
    """Whether robots mix differences, so that a lost link's weight falls back on the robot."""

    def run(
        self, gradients: Gradients, x: Array, step: float, removal: Removal, redesign: bool
    ) -> Iterator[Array]:
        """The estimates at each round, while `removal` takes a link away."""
        before = self._lazy(removal.before)
        after = self._lazy(removal.after) if redesign else self._kept(before, removal.after)
        mixers = itertools.chain(itertools.repeat(before, removal.step), itertools.repeat(after))
        return (estimates for estimates, _ in self.iterate(gradients, mixers, x, step))

    def _lazy(self, graph: Graph) -> Mixers:
        """(I + P) / 2 allows a longer step. It is the paper's eta = 0.5, so every rival gets it."""
        mix_x, mix_y = ((np.eye(graph.size) + matrix) / 2 for matrix in self.design(graph))
        return mix_x, mix_y

    def _kept(self, old: Mixers, graph: Graph) -> Mixers:
        mix_x, mix_y = (matrix * _pattern(graph) for matrix in old)
        return (_filled(mix_x), _filled(mix_y)) if self.laplacian else (mix_x, mix_y)


@dataclass(frozen=True)
class Removal:
    """The graph changes from `before` to `after` at `step`."""

    before: Graph
    after: Graph
    step: int


def add_opt(gradients: Gradients, mixers: Iterable[Mixers], x: Array, step: float) -> States:
    """Tracking with column-stochastic weights alone: push-sum's `mass` undoes their bias."""
    total, mass = x, np.ones((len(x), 1))
    y = old = gradients(x)
    yield x, y
    for mix, _ in mixers:
        total, mass = mix @ total - step * y, mix @ mass
        x = total / mass
        new = gradients(x)
        y, old = mix @ y + (new - old), new
        yield x, y


def _pattern(graph: Graph) -> Array:
    """1 where a robot hears another, or itself."""
    return graph.dense(np.ones(len(graph.w))) + np.eye(graph.size)


def _filled(matrix: Array) -> Array:
    """The matrix with its diagonal set so that rows sum to 1: I + Wbar, as the paper prints it."""
    filled: Array = matrix + np.diag(1.0 - matrix.sum(axis=1))
    return filled


def _balanced(graph: Graph) -> Mixers:
    rule = weights.metropolis(graph.size, (graph.receivers, graph.senders))
    matrix = _filled(graph.dense(weights.balance(replace(graph, w=rule, a=rule)).w))
    return matrix, matrix


def _doubly_stochastic(graph: Graph) -> Mixers:
    """Sinkhorn's iteration, which converges on any strongly connected graph with self-links."""
    matrix = _pattern(graph)
    while np.abs(matrix.sum(axis=1) - 1.0).max() > 1e-14:
        matrix /= matrix.sum(axis=1, keepdims=True)
        matrix /= matrix.sum(axis=0)
    return matrix, matrix


def _row_and_column_stochastic(graph: Graph) -> Mixers:
    pattern = _pattern(graph)
    return pattern / pattern.sum(axis=1, keepdims=True), pattern / pattern.sum(axis=0)


def _column_stochastic(graph: Graph) -> Mixers:
    matrix = _row_and_column_stochastic(graph)[1]
    return matrix, matrix


METHODS = (
    Method("the paper's method", _balanced, laplacian=True),
    Method("doubly stochastic tracking", _doubly_stochastic),
    Method("AB/push-pull", _row_and_column_stochastic),
    Method("ADD-OPT", _column_stochastic, add_opt),
)
