"""The optimum of all the costs together. Reports and tests use it; no robot ever does."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from dgt_swarm.arrays import Array
from dgt_swarm.core.method.cost import DENSE_LIMIT, Cost
from dgt_swarm.costs.blame import CostError
from dgt_swarm.costs.limited import limited_optimum
from dgt_swarm.costs.linear import RowCost
from dgt_swarm.errors import InputError

_STEPS = 500
_TRIALS = 60
_FLAT = 1e-14
"""Curvature below this share of its bound is rounding."""


def central_optimum(costs: Sequence[Cost], guess: Array | None = None) -> Array:
    """The x that minimises the sum of `costs`, by Newton's method from gradients alone.

    Where the sum has no minimum, as when every row has one label, the result is a finite point
    at which the gradient has vanished to rounding. An unknown that no cost uses keeps its start.
    Constraints that exclude each other raise `Infeasible`.
    """
    usable = guess is not None and np.isfinite(guess).all()
    x = np.array(guess if usable else np.mean([cost.start() for cost in costs], axis=0), float)
    if any(cost.limits for cost in costs):
        return limited_optimum(costs, x)
    fitted = [cost for cost in costs if isinstance(cost, RowCost)]
    if len(fitted) == len(costs) and (rows := sum(len(cost.targets) for cost in fitted)):
        # An offset such as Unix time leaves no digits for the slope in a Hessian, so it goes first.
        centre = np.sum([cost.design[:, :-1].sum(axis=0) for cost in fitted], axis=0) / rows
        x = _newton([cost.centred(centre) for cost in fitted], _about(x, centre))
        return _about(x, -centre)
    try:
        return _newton(costs, x)
    except CostError as error:
        raise InputError(str(error)) from error


def _about(x: Array, centre: Array) -> Array:
    """The same model, for features that are counted from `centre`."""
    scores = x.reshape(-1, len(centre) + 1).copy()
    scores[:, -1] -= scores[:, :-1] @ centre
    return scores.ravel()


def _newton(costs: Sequence[Cost], x: Array) -> Array:
    with np.errstate(all="ignore"):
        bound = np.sum([_diagonal(cost.curvature_bound()) for cost in costs], axis=0)
        # Lengths are judged in these units as well, so that no column's scale hides an error.
        units = np.sqrt(np.where(bound > 0.0, bound, 1.0))
        previous = np.inf
        for _ in range(_STEPS):
            gradients = [cost.gradient(x) for cost in costs]
            gradient = np.sum(gradients, axis=0)
            if not 1e-23 * _length(units * x) < _length(gradient / units) < np.inf:
                break
            newton = _dense_step if len(x) <= DENSE_LIMIT else _iterative_step
            step = newton(costs, x, gradients, _FLAT * units**2)
            size = max(_length(step) / _length(x), _length(units * step) / _length(units * x))
            if size < 1e-11:
                x = x + step
                break
            # Small steps that have stopped shrinking are rounding in the gradient.
            if previous <= size < 1e-8:
                break
            share = _search(costs, x, step, float(gradient @ step))
            if share == 0.0 or not _length(x + share * step) < 1e100:
                break
            x, previous = x + share * step, size
    return x


def _dense_step(costs: Sequence[Cost], x: Array, gradients: list[Array], floor: Array) -> Array:
    hessian = np.sum([cost.hessian(x) for cost in costs], axis=0)
    if not np.isfinite(hessian).all():
        hessian = np.diag(floor / _FLAT)
    scale = np.sqrt(np.abs(hessian.diagonal()) + floor)
    values, vectors = np.linalg.eigh(hessian / np.outer(scale, scale))
    along = vectors.T @ (np.sum(gradients, axis=0) / scale)
    step: Array = -(vectors @ (along / np.maximum(np.abs(values), _FLAT))) / scale
    # Rounding in the eigenvectors would otherwise fling an unknown that nothing uses.
    step[(hessian.diagonal() == 0.0) & (np.sum(gradients, axis=0) == 0.0)] = 0.0
    return step


def _iterative_step(costs: Sequence[Cost], x: Array, gradients: list[Array], floor: Array) -> Array:
    """The Newton step by preconditioned conjugate gradients, with no matrix."""
    diagonal = np.sum([cost.hessian_diagonal(x) for cost in costs], axis=0) + floor
    step: Array = np.zeros(len(x))
    residual = -np.sum(gradients, axis=0)
    direction: Array = residual / diagonal
    first = left = residual @ direction
    for _ in range(10 * len(x)):
        bent = _FLAT * diagonal * direction
        for cost, gradient in zip(costs, gradients, strict=True):
            bent += cost.hessian_times(x, direction, gradient)
        bend = direction @ bent
        if not bend > 0.0:
            return step if step.any() else direction
        step += left / bend * direction
        residual -= left / bend * bent
        before, left = left, residual @ (residual / diagonal)
        if left < 1e-8 * first:
            break
        direction = residual / diagonal + left / before * direction
    return step


def _search(costs: Sequence[Cost], x: Array, step: Array, slope: float) -> float:
    """A share of `step` that stops short of the lowest point along it, but not far short."""
    if not slope < 0.0:
        return 0.0
    low, high, share = 0.0, 1.0, 1.0
    for trial in range(_TRIALS):
        there = _slope(costs, x + share * step, step)
        if there <= 0.0 and (trial == 0 or there >= slope / 20):
            return share
        low, high = (share, high) if there <= 0.0 else (low, share)
        if trial == 0 and there < -slope:
            # Near the optimum the slope is almost linear, so aim just before its zero.
            share = 0.999 * slope / (slope - there)
        else:
            share = (low + high) / 2 if low or trial == 1 else high / 8
    return low


def _slope(costs: Sequence[Cost], x: Array, step: Array) -> float:
    """The slope along `step`. Outside a cost's domain it is infinite, as at a wall."""
    try:
        slope = sum(float(cost.gradient(x) @ step) for cost in costs)
    except (ValueError, ArithmeticError):
        return np.inf
    return slope if np.isfinite(slope) else np.inf


def _diagonal(curvature: Array) -> Array:
    return curvature.diagonal() if curvature.ndim == 2 else curvature


def _length(vector: Array) -> float:
    return max(float(np.linalg.norm(vector)), 1e-300)
