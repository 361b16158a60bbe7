"""A user's own cost: finding the function that makes it, and checking what that returns."""

from __future__ import annotations

import importlib
import importlib.util
import sys
import traceback
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from dgt_swarm.arrays import Array
from dgt_swarm.core.cost import Cost, semidefinite
from dgt_swarm.errors import InputError


class OwnCost(Cost):
    """Whatever a user's function returned, as a `Cost`.

    That is a pair (gradient, size), or an object with `gradient` and `size`, and perhaps with
    `value`, `hessian` and `start`.
    """

    def __init__(self, made: Any) -> None:
        if isinstance(made, tuple) and len(made) == 2:
            made = SimpleNamespace(gradient=made[0], size=made[1])
        if not (callable(getattr(made, "gradient", None)) and hasattr(made, "size")):
            raise InputError(
                f"returned {type(made).__name__}; return (gradient, size), or an object with a "
                "gradient(x) method and a size"
            )
        self._made = made
        self.size = made.size

    # Both directions copy, in case the user's code changes x or reuses its result.
    def gradient(self, x: Array) -> Array:
        return np.array(self._made.gradient(x.copy()), dtype=float)

    def value(self, x: Array) -> float | None:
        return float(self._made.value(x.copy())) if hasattr(self._made, "value") else None

    def start(self) -> Array:
        start = getattr(self._made, "start", None)
        if start is None:
            return super().start()
        return np.array(start() if callable(start) else start, dtype=float)

    def hessian(self, x: Array) -> Array:
        if not hasattr(self._made, "hessian"):
            return super().hessian(x)
        hessian = np.array(self._made.hessian(x.copy()), dtype=float)
        _check_array("hessian", hessian, (self.size, self.size), finite=False)
        return semidefinite(hessian)


def find_function(kind: str) -> Callable[[Any], Any]:
    """The function that `package.module:name` or `file.py:name` names."""
    where, _, name = kind.rpartition(":")
    with blamed(kind):
        module = _run_file(Path(where)) if where.endswith(".py") else _import(where)
        function = getattr(module, name, None)
        if not callable(function):
            raise InputError(f"there is no such function; define {name}(robot) in {where}")
    return function  # type: ignore[no-any-return]


@contextmanager
def blamed(culprit: str) -> Iterator[None]:
    """Turn whatever goes wrong in the user's code into one message, with its line."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{culprit}: {error}") from None
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        ours = (str(Path(__file__).parents[1]), str(Path(np.__file__).parent), "<", sys.base_prefix)
        theirs = [frame for frame in frames if not frame.filename.startswith(ours)]
        where = f" ({theirs[-1].filename}, line {theirs[-1].lineno})" if theirs else ""
        raise InputError(f"{culprit}: {type(error).__name__}: {error}{where}") from error


def check_cost(cost: Cost, most: int) -> None:
    """Refuse a cost of a wrong size or shape, or whose gradient is not that of its value."""
    if not isinstance(cost.size, int | np.integer) or not 1 <= cost.size <= most:
        raise InputError(f"size must be a whole number from 1 to {most:,}, not {cost.size!r}")
    start = cost.start()
    _check_array("start", start, (cost.size,))
    _check_array("gradient", cost.gradient(start), (cost.size,))
    if not np.isfinite(cost.curvature(start)).all():
        raise InputError("the curvature is not finite at the start; give another start")
    if cost.value(start) is None:
        return
    # Many wrong gradients are right at zero, so the comparison is made a little way off.
    random = np.random.default_rng(0)
    x = start + 0.01 * (1.0 + np.abs(start)) * random.standard_normal(cost.size)
    gradient = cost.gradient(x)
    for index in np.sort(random.permutation(cost.size)[:32]):
        _check_slope(cost, x, int(index), gradient[index])


def _check_slope(cost: Cost, x: Array, index: int, claimed: float) -> None:
    slopes = []
    # No one step suits every scale, so agreement at any of them is enough.
    for share in (1e-5, 1e-3, 1e-7, 1e-9):
        step = np.zeros(cost.size)
        step[index] = share * (1.0 + abs(x[index]))
        ahead, behind = cost.value(x + step) or 0.0, cost.value(x - step) or 0.0
        slopes.append((ahead - behind) / (2 * step[index]))
        rounding = 1e-14 * abs(ahead) / (1e-5 * (1.0 + abs(x[index])))
        if not abs(slopes[-1] - claimed) > 1e-3 * abs(claimed) + rounding:
            return
    raise InputError(
        f"gradient(x)[{index}] is {claimed:.6g} near the start, but differences of value(x) give "
        f"{slopes[0]:.6g}; correct one of the two"
    )


def _check_array(what: str, array: Array, shape: tuple[int, ...], finite: bool = True) -> None:
    if not isinstance(array, np.ndarray):
        raise InputError(f"{what} must return a NumPy array, not {type(array).__name__}")
    if array.shape != shape:
        raise InputError(
            f"{what} has shape {array.shape}, but with size {shape[0]} it must be {shape}"
        )
    if finite and not np.isfinite(array).all():
        raise InputError(f"{what} is not finite at the start; correct it, or give another start")


def _import(name: str) -> ModuleType:
    try:
        return importlib.import_module(name)
    except ModuleNotFoundError as error:
        if not f"{name}.".startswith(f"{error.name}."):
            raise
        raise InputError(
            f"Python finds no module {name}; install it or source its workspace, or name a file, "
            "as in costs.py:make"
        ) from None


def _run_file(path: Path) -> ModuleType:
    name = f"_dgt_swarm_cost_{zlib.crc32(bytes(path)):x}"
    spec = importlib.util.spec_from_file_location(name, path)
    if spec is None or not path.is_file():
        raise InputError("no such file; a path in a scenario is relative to the scenario's folder")
    # As for a script, the files beside it can be imported. They go last, to hide nothing.
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    # The source is compiled afresh, since cached bytecode can miss an edit within one second.
    exec(compile(path.read_bytes(), str(path), "exec", dont_inherit=True), vars(module))
    return module
