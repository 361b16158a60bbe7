"""The paper's flow and its Euler map, for all robots at once. x and y have a row for each robot.

    dx/dt = Wbar x - alpha y
    dy/dt = Abar y + d/dt grad f(x)          y(0) = grad f(x(0))

Numbers in parentheses are the paper's equations. docs/how-it-works/paper.md has the corrections.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from scipy import sparse
from scipy.integrate import solve_ivp
from scipy.linalg import block_diag

from dgt_swarm.arrays import Array
from dgt_swarm.graphs.graph import SMALL, Graph
from dgt_swarm.theory.gradients import Gradients

States = Iterator[tuple[Array, Array]]
"""x and y at steps 0, 1, 2 and so on."""

_TOLERANCES = {"rtol": 1e-10, "atol": 1e-12}


def laplacians(graph: Graph) -> tuple[Any, Any]:
    """Wbar and Abar, sparse.

    Abar has the column sums on its diagonal. With balanced weights those are the paper's row sums.
    With others they still conserve the sum of y, as the robots' ledger does.
    """
    return (
        (graph.sparse(graph.w) - sparse.diags(graph.sums(graph.w)[0])).tocsr(),
        (graph.sparse(graph.a) - sparse.diags(graph.sums(graph.a)[1])).tocsr(),
    )


def flow_matrix(graph: Graph, hessians: Array, alpha: float) -> Array:
    """M of (7), dense, from each robot's Hessian, shape (n, m, m)."""
    w, a = (np.kron(bar.toarray(), np.eye(hessians.shape[1])) for bar in laplacians(graph))
    h = block_diag(*hessians)
    return np.block([[w, -alpha * np.eye(len(h))], [h @ w, a - alpha * h]])


def euler_matrix(graph: Graph, hessians: Array, alpha: float, eta: float) -> Array:
    """M_d = I + eta M of (25)."""
    matrix = flow_matrix(graph, hessians, alpha)
    return np.eye(len(matrix)) + eta * matrix


def track(
    gradients: Gradients,
    mixers: Iterable[tuple[Any, Any]],
    x: Array,
    step: float,
    y: Array | None = None,
) -> States:
    """Gradient tracking, with one pair of matrices from `mixers` for each round."""
    old = gradients(x)
    y = old if y is None else y
    yield x, y
    for mix_x, mix_y in mixers:
        x = mix_x @ x - step * y
        new = gradients(x)
        y = mix_y @ y + (new - old)
        old = new
        yield x, y


def euler(
    gradients: Gradients,
    graph_at: Callable[[int], Graph],
    x: Array,
    alpha: float,
    eta: float,
    y: Array | None = None,
) -> States:
    """The Euler map (26) and (27), corrected, without end. Unless given, y(0) is the gradient."""

    def mixers() -> Iterator[tuple[Any, Any]]:
        for graph, steps in itertools.groupby(map(graph_at, itertools.count())):
            mix_x, mix_y = (sparse.identity(graph.size) + eta * bar for bar in laplacians(graph))
            if graph.size <= SMALL:  # A small sparse product is mostly overhead.
                mix_x, mix_y = mix_x.toarray(), mix_y.toarray()
            yield from ((mix_x, mix_y) for _ in steps)

    return track(gradients, mixers(), x, eta * alpha, y)


def flow(
    gradients: Gradients,
    schedule: Sequence[tuple[float, Graph]],
    x: Array,
    alpha: float,
    times: Array,
    method: str = "DOP853",
) -> tuple[Array, Array]:
    """x and y of the flow (4) and (5) at rising `times`, each of shape (times, n, m).

    `schedule` gives each graph after the time at which it takes over, starting from 0. Step k of
    the Euler map is at time k * eta. `method` names a `solve_ivp` integrator.
    """
    starts = np.array([start for start, _ in schedule])
    if starts[0] != 0 or times[0] < 0 or (np.diff(starts) <= 0).any() or (np.diff(times) < 0).any():
        raise ValueError("the schedule must start at time 0, and it and the times must rise from 0")

    # In z = y - grad f(x) the flow needs no Hessian, and the sum of z stays 0 to rounding.
    def velocity(_: float, flat: Array, w_bar: Any, a_bar: Any) -> Array:
        now, z = flat.reshape(2, *x.shape)
        y = z + gradients(now)
        return np.concatenate([w_bar @ now - alpha * y, a_bar @ y]).ravel()

    state = np.concatenate([x, np.zeros(x.shape)]).ravel()
    states = np.tile(state, (len(times), 1))
    # The integrator starts afresh at each switch, so that no step of it spans two graphs.
    for (start, graph), until in zip(schedule, [*starts[1:], np.inf], strict=True):
        end = min(until, times[-1])
        if end <= start:
            break
        inside = (start < times) & (times <= end)
        wanted, where = np.unique(np.append(times[inside], end), return_inverse=True)
        solution = solve_ivp(
            velocity, (start, end), state, method, wanted, args=laplacians(graph), **_TOLERANCES
        )
        if not solution.success:
            raise ArithmeticError(f"the flow could not be integrated: {solution.message}")
        states[inside], state = solution.y.T[where[:-1]], solution.y[:, -1]
    xs, zs = states.reshape(len(times), 2, *x.shape).swapaxes(0, 1)
    return xs, zs + np.array([gradients(now) for now in xs])
