"""A user's own cost: finding the function that makes it, and checking what that returns."""

from __future__ import annotations

import contextlib
import importlib
import importlib.util
import sys
import zlib
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from types import ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from dgt_swarm.arrays import Array
from dgt_swarm.core.method.cost import Cost, semidefinite
from dgt_swarm.core.method.limits import Limits
from dgt_swarm.costs.blame import OutsideDomain, blamed, guarded
from dgt_swarm.errors import InputError

_SINGLE = float(np.finfo(np.float32).eps)
_HALVINGS = ((-0.5) ** np.arange(40)).tolist()
_CONVERTED = ("gradient", "value", "start", "hessian")
_LIMITS = ("inequalities", "equalities", "prox")


class OwnCost(Cost):
    """Whatever a user's function returned, as a `Cost`.

    That is a pair (gradient, size), or an object with `gradient` and `size`, and perhaps with
    `value`, `hessian`, `start`, `inequalities`, `equalities` and `prox`. Whatever it raises names
    the `culprit` and the user's line.
    """

    def __init__(self, made: Any, culprit: str) -> None:
        if isinstance(made, tuple) and len(made) == 2:
            made = SimpleNamespace(gradient=made[0], size=made[1])
        if not (callable(getattr(made, "gradient", None)) and hasattr(made, "size")):
            raise InputError(
                f"returned {type(made).__name__}; return (gradient, size), or an object with a "
                "gradient(x) method and a size"
            )
        self.size = made.size
        self.informed: bool = getattr(made, "informed", True)
        self._made, self._culprit = made, culprit
        # A subclass of Cost keeps every other method that it overrides.
        for name, usual in vars(Cost).items() if isinstance(made, Cost) else ():
            if self._has(name) and callable(usual) and name not in _CONVERTED and name[0] != "_":
                setattr(self, name, guarded(getattr(made, name), culprit))
        if (
            isinstance(self.size, int | np.integer)
            and self.size > 0
            and any(map(self._has, _LIMITS))
        ):
            self.limits = replace(
                Limits.none(self.size),
                inequalities=self._linear("inequalities"),
                equalities=self._linear("equalities"),
                proxes=(self._prox,) * self._has("prox"),
            )

    def gradient(self, x: Array) -> Array:
        gradient = self._call("gradient", x)
        if isinstance(self._made, Cost):  # Its own methods will compute with this.
            _check_array("gradient", gradient, (self.size,), finite=False)
        return np.array(gradient, dtype=float)

    def value(self, x: Array) -> float | None:
        value = self._call("value", x) if self._has("value") else None
        return None if value is None else float(value)

    def start(self) -> Array:
        start = getattr(self._made, "start", None)
        if start is None:
            return super().start()
        return np.array(self._call("start") if callable(start) else start, dtype=float)

    def hessian(self, x: Array) -> Array:
        if not self._has("hessian"):
            return super().hessian(x)
        hessian = np.array(self._call("hessian", x), dtype=float)
        _check_array("hessian", hessian, (self.size, self.size), finite=False)
        return semidefinite(hessian)

    def hessian_times(self, x: Array, direction: Array, gradient: Array) -> Array:
        """By a difference that stays in the cost's domain, and rises above its rounding."""
        length = float(np.linalg.norm(direction))
        if length == 0.0:
            return np.zeros(self.size)
        unit = (1.0 + float(np.abs(direction) @ np.abs(x)) / length) / length
        for share in (1e-3, 3e-2, 1.0) if self._single else (1e-6,):
            step, there = _inside(self, x, share * unit * direction)
            change = there - gradient
            if change.dot(change) > (300 * _SINGLE) ** 2 * gradient.dot(gradient):
                break
        product: Array = change / (step * share * unit)
        return product

    @cached_property
    def _single(self) -> bool:
        """Whether the gradient has only float32's digits, whatever type it comes in."""
        return _is_single(self.gradient(_near_start(self)))

    def _linear(self, name: str) -> Array:
        """The rows of a pair (A, b), with b as their last column."""
        given = self._member(name)
        try:
            matrix, ends = ((), ()) if given is None else given
            ends = np.array(ends, float).ravel()
            rows = np.column_stack([np.array(matrix, float).reshape(len(ends), self.size), ends])
            if np.isfinite(rows).all():
                return rows
        except (TypeError, ValueError):
            pass
        raise InputError(
            f"{name} must be a pair (A, b) of finite numbers, with {self.size} columns in A and "
            "one b for each row"
        )

    def _member(self, name: str) -> Any:
        """What a method with no arguments returns, or a plain attribute, or None."""
        given = getattr(self._made, name, None)
        return self._call(name) if callable(given) else given

    def _prox(self, v: Array, step: float) -> Array:
        x = np.array(guarded(self._made.prox, self._culprit)(v.copy(), step), dtype=float)
        if x.shape != (self.size,) or not np.isfinite(x).all():
            raise OutsideDomain(f"{self._culprit}: prox must return {self.size} finite numbers")
        return x

    def _has(self, name: str) -> bool:
        inherited = getattr(type(self._made), name, None) is getattr(Cost, name, ...)
        return hasattr(self._made, name) and not inherited

    def _call(self, name: str, *arrays: Array) -> Any:
        # Both directions copy, in case the user's code changes x or reuses its result.
        return guarded(getattr(self._made, name), self._culprit)(*map(np.copy, arrays))


def _inside(cost: Cost, x: Array, move: Array) -> tuple[float, Array]:
    """A share of `move`, perhaps backwards, that stays in the domain, and the gradient there."""
    share, gradient = 1.0, np.full(cost.size, np.nan)
    for share in _HALVINGS:
        with contextlib.suppress(OutsideDomain):
            if np.isfinite(gradient := cost.gradient(x + share * move)).all():
                break
    return share, gradient


def _near_start(cost: Cost) -> Array:
    """A point in the domain with nothing special about it, unlike zero."""
    start = cost.start()
    move = 0.01 * (1.0 + np.abs(start)) * np.random.default_rng(0).standard_normal(cost.size)
    share, gradient = _inside(cost, start, move)
    return start + share * move if np.isfinite(gradient).all() else start


def _is_single(values: Array) -> bool:
    with np.errstate(all="ignore"):
        return bool(values.any() and (values.astype(np.float32) == values).all())


def find_function(kind: str, what: str = "function") -> Callable[[Any], Any]:
    """The function or class that `package.module:name` or `file.py:name` names."""
    where, _, name = kind.rpartition(":")
    with blamed(kind):
        module = _run_file(Path(where)) if where.endswith(".py") else _import(where)
        function = getattr(module, name, None)
        if not callable(function):
            raise InputError(f"there is no such {what}; define {name}(robot) in {where}")
    return function  # type: ignore[no-any-return]


def code_identity(kind: str) -> tuple[str, str]:
    """Equal on robots that name the same code, wherever each keeps it."""
    where, _, name = kind.rpartition(":")
    return Path(where).stem if where.endswith(".py") else where.rpartition(".")[2], name


def check_size(cost: Cost, most: int) -> None:
    if not isinstance(cost.size, int | np.integer) or not 1 <= cost.size <= most:
        raise InputError(f"size must be a whole number from 1 to {most:,}, not {cost.size!r}")


def check_cost(cost: Cost, most: int) -> None:
    """Refuse a cost of a wrong size or shape, or whose gradient is not that of its value."""
    check_size(cost, most)
    start = cost.start()
    _check_array("start", start, (cost.size,))
    _check_array("gradient", cost.gradient(start), (cost.size,))
    if not np.isfinite(cost.curvature(start)).all():
        raise InputError("the curvature is not finite at the start; give another start")
    if cost.limits and cost.limits.proxes:
        cost.limits.proxes[0](start, 1.0)
    if cost.value(start) is None:
        return
    # Many wrong gradients are right at zero, so the comparison is made a little way off.
    x = _near_start(cost)
    gradient = cost.gradient(x)
    for index in np.sort(np.random.default_rng(0).permutation(cost.size)[:32]):
        _check_slope(cost, x, int(index), gradient[index])


def _check_slope(cost: Cost, x: Array, index: int, claimed: float) -> None:
    slopes, unit = [], 1.0 + abs(x[index])
    single = _is_single(np.array([cost.value(x)]))
    # No one step suits every scale, so agreement at any of them is enough.
    for share in (1e-2, 1e-3, 1e-1) if single else (1e-5, 1e-3, 1e-7, 1e-9):
        step = np.zeros(cost.size)
        step[index] = share * unit
        try:
            ahead, behind = cost.value(x + step) or 0.0, cost.value(x - step) or 0.0
        except OutsideDomain:
            continue
        slopes.append((ahead - behind) / (2 * step[index]))
        rounding = (2 * _SINGLE / 1e-2 if single else 1e-14 / 1e-5) * abs(ahead) / unit
        if not abs(slopes[-1] - claimed) > 1e-3 * abs(claimed) + rounding:
            return
    if slopes:
        raise InputError(
            f"gradient(x)[{index}] is {claimed:.6g} near the start, but differences of value(x) "
            f"give {slopes[0]:.6g}; correct one of the two"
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
