"""One safeguarded Newton step on a robot's own cost plus the springs that tie it to others."""

from __future__ import annotations

import numpy as np

from dgt_swarm.arrays import Array
from dgt_swarm.core.cost import Cost

_CONJUGATE_STEPS = 12
_MOST_TRIALS = 40
_DAMPING = 1e-13
_TINY = 1e-60
_ROUNDING = 1e-26  # Of squared lengths.


def newton_step(
    cost: Cost, x: Array, gradient: Array, own: Array, stiffness: Array, force: Array
) -> tuple[Array, Array]:
    """A move d that nearly zeroes force + stiffness d + grad f(x + d) - grad f(x).

    `own` is the cost's curvature at `x`. Returns d and grad f(x + d).
    """
    if own.ndim == 2:
        system = own + stiffness
        # A trace of damping keeps unknowns that no data touches from making this singular.
        system.flat[:: len(x) + 1] = system.diagonal() * (1 + _DAMPING) + _TINY
        move: Array = np.asarray(np.linalg.solve(system, -force))
    else:
        move = _conjugate_gradients(cost, x, gradient, own, stiffness, force)

    move = move * cost.trust(x, move)
    # The problem is convex, so a slope that has turned uphill shows an overshoot.
    for _ in range(_MOST_TRIALS):
        moved = cost.gradient(x + move)
        downhill = -move.dot(force)
        rise = move.dot(moved - gradient + times(stiffness, move))
        if rise <= 1.3 * downhill or move.dot(move) <= _ROUNDING * x.dot(x):
            return move, moved
        move = move * (max(0.2, downhill / rise) if 0 < downhill < rise else 0.2)
    return np.zeros(len(x)), gradient


def times(curvature: Array, vector: Array) -> Array:
    """A matrix or a diagonal times a vector, or a stack of either times a stack of vectors."""
    if curvature.ndim == vector.ndim:
        return curvature * vector
    product: Array = (curvature @ vector[..., None])[..., 0]
    return product


def _conjugate_gradients(
    cost: Cost, x: Array, gradient: Array, own: Array, stiffness: Array, force: Array
) -> Array:
    """A fixed few iterations, so that the time of a tick stays linear in the unknowns."""
    scale = own + stiffness + _TINY
    move, residual = np.zeros(len(x)), -force
    direction = residual / scale
    energy = first = residual.dot(direction)
    for _ in range(_CONJUGATE_STEPS):
        if energy <= 1e-4 * first:
            break
        product = cost.hessian_times(x, direction, gradient) + stiffness * direction
        bend = direction.dot(product)
        if not bend > 0:
            return move if move.any() else direction
        move, residual = move + energy / bend * direction, residual - energy / bend * product
        previous, energy = energy, residual.dot(residual / scale)
        direction = residual / scale + energy / previous * direction
    return move
