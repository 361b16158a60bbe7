"""A robot's local problem: its own cost, plus the springs that tie it to the others."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from dgt_swarm.arrays import Array
from dgt_swarm.core.method.cost import Cost, Settling
from dgt_swarm.core.method.hessian import Hessian
from dgt_swarm.core.method.limits import Limits
from dgt_swarm.core.method.stiffness import Stiffness

_MOST_STEPS = 30
_MOST_TRIALS = 60
_CONJUGATE_STEPS = 12
_PROXIMAL_STEPS = 200
_ACCURACY = 0.1**2  # Of squared lengths, as are the next three.
_FAST = 0.003**2  # A Hessian is kept if it leaves less than this of its step. More costs rounds.
_ROUNDING = 1e-14**2
_NOISE = 1e-6**2


def minimise(
    cost: Cost, x: Array, gradient: Array, springs: Stiffness, force: Array
) -> tuple[Array, Array]:
    """The x + d that minimises f(x + d) + d'K d / 2 + force . d in its limits, and its gradient.

    Newton's method, in coordinates u = R d where K is the identity. There the residual bounds the
    error, which ends below a tenth of the move. One step is usually enough.
    """
    if isinstance(cost, Settling):
        return cost.settle(x, springs, force)
    basis = springs.basis
    times = np.dot if springs.dense else np.multiply
    u = nothing = np.zeros(len(x))
    residual = times(gradient + force, basis)
    for _ in range(_MOST_STEPS):
        old = cost.kept is not None
        hessian = hessian_near(cost, x, springs) if springs.dense else None
        if cost.limits:
            target, bent = _limited(cost, cost.limits, x, gradient, springs, hessian, residual)
            step = target - x
            white, reaction = times(springs.root, step), -residual - bent
        else:
            if hessian:
                white = -hessian.inverse.dot(residual)
            else:
                white = _conjugate_gradients(cost, x, gradient, basis, residual)
            step, reaction = times(basis, white), nothing
            target = x + step
        before = residual + reaction
        downhill, share = -white.dot(before), 1.0
        length, size = step.dot(step), x.dot(x)
        for _ in range(_MOST_TRIALS):
            there = gradient_or_nan(cost, target)
            moved = u + white
            after = times(there + force, basis) + moved
            # The problem is convex, so a slope that has turned uphill shows an overshoot.
            left = after + reaction
            uphill = white.dot(left) / share
            if uphill <= 0.3 * downhill or (share**2 * length <= _ROUNDING * size and uphill > 0):
                break
            cut = max(0.1, downhill / (downhill + uphill)) if uphill > 0 else 0.1
            white, share = cut * white, cut * share
            target = x + share * step
        else:
            cost.kept = None
            if np.isfinite(uphill):
                break  # x is on a jump in the gradient, such as rounding makes near the origin.
            cost.gradient(target)  # If the cost has something to raise, let it.
            raise FloatingPointError("the cost's gradient is not finite")
        u, x, gradient, residual = moved, target, there, after
        error, rounding = left.dot(left), length <= _ROUNDING * size
        cost.kept = hessian if error <= _FAST * white.dot(white) or rounding else None
        if error <= _ACCURACY * u.dot(u) or rounding:
            break
        if length <= _NOISE * size and error > 0.5 * before.dot(before) and not old:
            break  # Tiny steps that do not help are chasing noise in the gradient.
    return x, gradient


def gradient_or_nan(cost: Cost, x: Array) -> Array:
    """The gradient at a trial point, which may lie outside the cost's domain."""
    try:
        return cost.gradient(x)
    except (ValueError, ArithmeticError):
        return np.full(len(x), np.nan)


def hessian_near(cost: Cost, x: Array, springs: Stiffness) -> Hessian:
    """The Hessian that the cost has kept, or else the one at `x`."""
    kept = cost.kept.turned(springs) if cost.kept else None
    return kept or Hessian(cost.curvature_in(x, springs.basis), springs)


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


def _limited(
    cost: Cost,
    limits: Limits,
    x: Array,
    gradient: Array,
    springs: Stiffness,
    hessian: Hessian | None,
    residual: Array,
) -> tuple[Array, Array]:
    """Where Newton's model is least within the limits, and its whitened Hessian times that step."""
    root, basis = springs.root, springs.basis
    if hessian:
        system = hessian.system
        if not limits.proxes:
            target = hessian.solve(limits, x, residual)
            return target, system.dot(root.dot(target - x))
        matrix = root.T.dot(system).dot(root)
        target, bent = _proximal(limits, x, residual.dot(root), matrix.dot, matrix.diagonal())
        return target, bent.dot(basis)

    def product(step: Array) -> Array:
        return cost.hessian_times(x, step, gradient) + root**2 * step

    target, bent = _proximal(
        limits, x, residual * root, product, cost.hessian_diagonal(x) + root**2
    )
    return target, bent * basis


def _proximal(
    limits: Limits, x: Array, slope: Array, product: Callable[[Array], Array], scale: Array
) -> tuple[Array, Array]:
    """The same by accelerated proximal steps, where there is no matrix or no formula to solve."""
    scale = np.full(len(x), scale.max()) if limits.proxes else scale
    point = ahead = x
    bent = bent_ahead = np.zeros(len(x))
    turns, first = 0, 0.0
    for _ in range(_PROXIMAL_STEPS):
        new = limits.prox(ahead - (slope + bent_ahead) / scale, 1.0 / scale)
        hop, bent_new = new - ahead, product(new - x)
        energy = hop.dot(scale * hop)
        if hop.dot(bent_new - bent_ahead) > 1.01 * energy and hop.dot(hop) > _ROUNDING * x.dot(x):
            scale = 2 * scale
            continue
        turns = turns + 1 if hop.dot(scale * (new - point)) >= 0 else 0
        push = turns / (turns + 3)
        ahead, bent_ahead = new + push * (new - point), bent_new + push * (bent_new - bent)
        point, bent, first = new, bent_new, first or energy
        if energy <= 1e-6 * first:
            break
    return point, bent
