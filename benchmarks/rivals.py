"""Tracking, NIDS and two kinds of ADMM in lock-step with no loss, each tuned for its case.

These step all robots at once, which makes tuning affordable. The tests hold `dgt_swarm.methods`
to the same iterates.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from functools import partial

import networkx as nx
import numpy as np

from dgt_swarm.costs.linear import LinearCost
from dgt_swarm.theory.matrix_form import track

TOLERANCE = 1e-6
MOST_ROUNDS = 5000


class Stack:
    """All robots' costs at once. Shorter tables are padded with rows of zeros."""

    def __init__(self, costs: list[LinearCost], graph: nx.Graph) -> None:
        self.loss, self.penalty = costs[0].loss, costs[0].penalty
        rows = max(len(cost.targets) for cost in costs)
        self.design = np.zeros((len(costs), rows, costs[0].size))
        self.targets = np.zeros((len(costs), rows))
        for robot, cost in enumerate(costs):
            self.design[robot, : len(cost.targets)] = cost.design
            self.targets[robot, : len(cost.targets)] = cost.targets
        self.gamma = max(cost.lipschitz() for cost in costs)
        self.start = np.zeros((len(costs), costs[0].size))
        self.adjacency = nx.to_numpy_array(graph, nodelist=range(len(costs)))
        self.degree = self.adjacency.sum(axis=1, keepdims=True)
        weights = self.adjacency / (1 + np.maximum(self.degree, self.degree.T))
        self.laplacian = np.diag(weights.sum(axis=1)) - weights

    def _derivatives(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        scores = (self.design @ x[:, :, None]).ravel()
        slopes, bends = self.loss.derivatives(scores, self.targets.ravel())
        return slopes.reshape(len(x), 1, -1), bends.reshape(len(x), -1, 1)

    def gradients(self, x: np.ndarray) -> np.ndarray:
        return (self._derivatives(x)[0] @ self.design)[:, 0] + self.penalty * x

    def hessians(self, x: np.ndarray) -> np.ndarray:
        bent = self.design * self._derivatives(x)[1]
        return bent.transpose(0, 2, 1) @ self.design + np.diag(self.penalty)


def tracking(stack: Stack, step: float, mixing: float) -> Iterator[np.ndarray]:
    """The paper's update, corrected, with `mixing` as eta on Metropolis weights."""
    mix = np.eye(len(stack.start)) - mixing * stack.laplacian
    states = track(stack.gradients, itertools.repeat((mix, mix)), stack.start, step)
    return (x for x, _ in itertools.islice(states, 1, None))


def nids(stack: Stack, step: float, mixing: float) -> Iterator[np.ndarray]:
    """Li, Shi and Yan's method. With `mixing` 1, its c is the largest that they allow."""
    laplacian = mixing * stack.laplacian / np.linalg.eigvalsh(stack.laplacian)[-1]
    old, gradient = stack.start, stack.gradients(stack.start)
    x = old - step * gradient
    while True:
        previous, gradient = gradient, stack.gradients(x)
        ahead = 2 * x - old - step * (gradient - previous)
        old, x = x, ahead - laplacian @ ahead
        yield x


def c_admm(stack: Stack, penalty: float) -> Iterator[np.ndarray]:
    """Consensus ADMM, with each local problem solved to convergence every round."""
    x = dual = stack.start
    spring = 2 * penalty * stack.degree[:, :, None] * np.eye(x.shape[1])
    while True:
        force = dual - penalty * (stack.degree * x + stack.adjacency @ x)
        x = _minimise(stack, x, spring, force)
        dual = dual + penalty * (stack.degree * x - stack.adjacency @ x)
        yield x


def relaxed_admm(stack: Stack, curvature: np.ndarray, penalty: float) -> Iterator[np.ndarray]:
    """Relaxed ADMM whose penalty is a multiple of a matrix, as only a central tuner could know."""
    owners, peers = np.nonzero(stack.adjacency)
    opposite = np.lexsort((owners, peers))
    spring, x = penalty * curvature, stack.start
    waves = np.zeros((len(owners), x.shape[1]))
    while True:
        force = np.zeros(x.shape)
        np.subtract.at(force, owners, waves)
        x = _minimise(stack, x, stack.degree[:, :, None] * spring, force)
        waves = 0.15 * waves + 0.85 * (2 * x[owners] @ spring - waves)[opposite]
        yield x


def _minimise(stack: Stack, x: np.ndarray, spring: np.ndarray, force: np.ndarray) -> np.ndarray:
    def slope_at(x: np.ndarray) -> np.ndarray:
        return stack.gradients(x) + (spring @ x[:, :, None])[:, :, 0] + force

    for _ in range(100):
        slope, system = slope_at(x), stack.hessians(x) + spring
        move = -np.linalg.solve(system, slope[:, :, None])[:, :, 0]
        if abs(move).max() <= 1e-6 * abs(x).max():  # Newton then leaves about the square of this.
            return x + move
        for _ in range(60):
            there = slope_at(x + move)
            overshot = (there * move).sum(axis=1) > 0.3 * abs((slope * move).sum(axis=1))
            if not overshot.any():
                break
            move[overshot] /= 2
        x = x + move
    return x


def rounds_of(run: Iterator[np.ndarray], optimum: np.ndarray, most: float) -> float:
    """Rounds until every robot is within the tolerance, or infinity."""
    size = np.linalg.norm(optimum)
    with np.errstate(all="ignore"):
        for count, x in enumerate(itertools.islice(run, int(most)), start=1):
            error = np.linalg.norm(x - optimum, axis=1).max() / size
            if error <= TOLERANCE:
                return count
            if not error < 1e9:
                break
    return np.inf


def _tuned(method: Callable[[float], Iterator], grid: np.ndarray, optimum: np.ndarray) -> float:
    """The fewest rounds over `grid`, whose steps are factors of 2, refined to factors of 1.04."""
    best, at = np.inf, None
    for most in (MOST_ROUNDS // 8, MOST_ROUNDS):  # A short first pass saves most of the time.
        for setting in grid if at is None else ():
            if (rounds := rounds_of(method(setting), optimum, min(best, most))) < best:
                best, at = rounds, setting
    for width in (2.0, 2**0.25) if at else ():
        for setting in at * np.geomspace(1 / width, width, 9):
            if (rounds := rounds_of(method(setting), optimum, best)) < best:
                best, at = rounds, setting
    return best


def best_rounds(costs: list[LinearCost], graph: nx.Graph, optimum: np.ndarray) -> dict[str, float]:
    stack = Stack(costs, graph)
    steps = 2.0 ** np.arange(7, -9, -1) / stack.gamma
    pooled = stack.hessians(stack.start + optimum).mean(axis=0)
    curvatures = np.linalg.eigvalsh(pooled)
    # From the likeliest penalty outwards, so that hopeless ones are cut short.
    powers = np.array(sorted(range(-9, 10), key=abs))
    penalties = np.sqrt(curvatures[0] * curvatures[-1]) * 2.0**powers

    def mixed(method: Callable, *mixings: float) -> float:
        return min(_tuned(partial(method, stack, mixing=m), steps, optimum) for m in mixings)

    return {
        "tracking": mixed(tracking, 1.0, 0.8, 0.6),
        "NIDS": mixed(nids, 1.0, 0.7),
        "C-ADMM": _tuned(partial(c_admm, stack), penalties, optimum),
        "Relaxed ADMM": _tuned(partial(relaxed_admm, stack, pooled), 2.0**powers, optimum),
    }
