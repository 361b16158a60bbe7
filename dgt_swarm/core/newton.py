"""A robot's local problem: its own cost, plus the springs that tie it to the others."""

from __future__ import annotations

import numpy as np

from dgt_swarm.arrays import Array
from dgt_swarm.core.cost import Cost
from dgt_swarm.core.stiffness import Stiffness

_MOST_STEPS = 30
_MOST_TRIALS = 60
_CONJUGATE_STEPS = 12
_ACCURACY = 0.1**2  # Of squared lengths, as are the next two.
_ROUNDING = 1e-14**2
_NOISE = 1e-6**2


def minimise(
    cost: Cost, x: Array, gradient: Array, springs: Stiffness, force: Array
) -> tuple[Array, Array]:
    """The move d at which grad f(x + d) + K d + force = 0, and grad f(x + d).

    Newton's method, in coordinates u = R d where K is the identity. There the residual bounds the
    error, which ends below a tenth of the move. One step is usually enough.
    """
    basis = springs.basis
    times = np.dot if springs.dense else np.multiply
    direction = _newton if springs.dense else _conjugate_gradients
    u = move = np.zeros(len(x))
    here, residual = x, times(gradient + force, basis)
    for _ in range(_MOST_STEPS):
        white = direction(cost, here, gradient, basis, residual)
        step, downhill, share = times(basis, white), -white.dot(residual), 1.0
        length, size = step.dot(step), here.dot(here)
        for _ in range(_MOST_TRIALS):
            there = gradient_or_nan(cost, x + (move + step))
            after = times(there + force, basis) + u + white
            # The problem is convex, so a slope that has turned uphill shows an overshoot.
            uphill = white.dot(after) / share
            if uphill <= 0.3 * downhill or (share**2 * length <= _ROUNDING * size and uphill > 0):
                break
            cut = max(0.1, downhill / (downhill + uphill)) if uphill > 0 else 0.1
            white, step, share = cut * white, cut * step, cut * share
        else:
            cost.gradient(x + (move + step))  # If the cost has something to raise, let it.
            raise FloatingPointError("the cost's gradient is not finite")
        u, move, gradient = u + white, move + step, there
        left = after.dot(after)
        if left <= _ACCURACY * u.dot(u) or length <= _ROUNDING * size:
            break
        if length <= _NOISE * size and left > 0.5 * residual.dot(residual):
            break  # Tiny steps that do not help are chasing noise in the gradient.
        here, residual = x + move, after
    return move, gradient


def gradient_or_nan(cost: Cost, x: Array) -> Array:
    """The gradient at a trial point, which may lie outside the cost's domain."""
    try:
        return cost.gradient(x)
    except (ValueError, ArithmeticError):
        return np.full(len(x), np.nan)


def _newton(cost: Cost, x: Array, gradient: Array, basis: Array, residual: Array) -> Array:
    system = cost.curvature_in(x, basis)
    system.flat[:: len(x) + 1] += 1.0
    return np.asarray(np.linalg.solve(system, -residual))


def _conjugate_gradients(
    cost: Cost, x: Array, gradient: Array, basis: Array, residual: Array
) -> Array:
    """A fixed few iterations, so that the time of a step stays linear in the unknowns."""
    scale = cost.hessian_diagonal(x) * basis**2 + 1.0
    white, residual = np.zeros(len(x)), -residual
    direction = residual / scale
    energy = first = residual.dot(direction)
    for _ in range(_CONJUGATE_STEPS):
        if energy <= 1e-4 * first:
            break
        product = basis * cost.hessian_times(x, basis * direction, gradient) + direction
        bend = direction.dot(product)
        if not bend > 0:
            return white if white.any() else direction
        white, residual = white + energy / bend * direction, residual - energy / bend * product
        previous, energy = energy, residual.dot(residual / scale)
        direction = residual / scale + energy / previous * direction
    return white
