"""A user's method, or a shipped one: finding its class, and checking all that it returns."""

from __future__ import annotations

import copy
import inspect
import traceback
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from dgt_swarm.arrays import Array
from dgt_swarm.core.method.cost import DENSE_LIMIT, Cost
from dgt_swarm.core.method.newton import minimise
from dgt_swarm.core.method.own.rule import Heard
from dgt_swarm.core.method.own.words import MOST_AXES
from dgt_swarm.core.method.packing import LARGEST, finite
from dgt_swarm.core.method.solver import RUNAWAY
from dgt_swarm.core.method.stiffness import Stiffness
from dgt_swarm.costs.blame import blamed, users_line
from dgt_swarm.costs.custom import code_identity, find_function
from dgt_swarm.errors import InputError
from dgt_swarm.scenario.keys.method import SHIPPED, MethodKeys

_MOST_NUMBERS = 100_000
_PROX_SOLVES = 30  # Each gains a digit at the least.


class CurrentCost:
    """The robot's cost as it is now, so that a method which keeps this follows new rows."""

    def __init__(self, cost: Cost) -> None:
        self.now = cost

    def __getattr__(self, name: str) -> Any:
        if name == "now":  # Asked of an empty object, by `copy`.
            raise AttributeError(name)
        return getattr(self.now, name)

    def gradient(self, x: Array) -> Array:
        """Spelt out, so that a method may also keep this function."""
        return self.now.gradient(x)

    def prox(self, v: Array, step: float) -> Array:
        """The x that minimises cost(x) + |x - v|^2 / (2 step), to rounding."""
        cost, root = self.now, np.full(len(v), step**-0.5)
        springs = Stiffness(np.diag(root) if len(v) <= DENSE_LIMIT else root)
        x, gradient = v, cost.gradient(v)
        for _ in range(_PROX_SOLVES):
            before, (x, gradient) = x, minimise(cost, x, gradient, springs, (x - v) / step)
            if np.linalg.norm(x - before) <= 1e-13 * np.linalg.norm(x):
                break
        return x


@dataclass
class Told:
    """What a method's class is given."""

    name: str
    cost: CurrentCost
    options: dict[str, Any]
    neighbours: tuple[str, ...] = ()
    """Those that will hear its next word."""


def find_method(keys: MethodKeys) -> Callable[[Told], Any]:
    kind = keys.kind
    return find_function(
        f"dgt_swarm.methods.{kind}:{kind.capitalize()}" if kind in SHIPPED else kind, "class"
    )


class OwnMethod:
    """Once it has failed its state cannot be trusted, so each later call raises the same error."""

    def __init__(
        self, make: Callable[[Told], Any], keys: MethodKeys, name: str, cost: Cost
    ) -> None:
        self.name = name
        self._told = Told(name, CurrentCost(cost), copy.deepcopy(keys.options))
        self._culprit = f"{keys.kind}, for {name}"
        self._failure = self._suspect = ""
        self._shape: tuple[int, ...] | None = None
        self._own = self._guarded(lambda: make(self._told))
        for needed, call in (("say", "say(self)"), ("step", "step(self, heard)")):
            if not callable(getattr(self._own, needed, None)):
                raise self._fail(f"has no {needed}; define {call}", make)
        self.x = self._estimate(getattr(make, "__init__", make) if inspect.isclass(make) else make)
        usual = bool(getattr(self._own, "lockstep", False))
        self.lockstep = usual if keys.lockstep is None else keys.lockstep
        self.identity = repr((code_identity(keys.kind), self.lockstep))
        self._culprit = keys.kind  # From here on, the host says which robot.

    def use(self, cost: Cost) -> None:
        if self._failure:
            raise InputError(self._failure)
        self._told.cost.now = cost

    def say(self, listeners: tuple[str, ...]) -> Array | Mapping[str, Array] | None:
        self._told.neighbours = listeners
        said = self._guarded(self._own.say)
        if isinstance(said, Mapping):
            if strange := [key for key in said if not isinstance(key, str)]:
                problem = f"say() gave a word for {strange[0]!r}; use names from robot.neighbours"
                raise self._fail(problem, self._own.say)
            return {name: self._word(word) for name, word in said.items() if word is not None}
        return None if said is None else self._word(said)

    def step(self, heard: dict[str, Heard]) -> None:
        usable = self._like_ours(heard)
        self._guarded(lambda: self._own.step(usable))
        self.x = self._estimate(self._own.step)

    def _like_ours(self, heard: dict[str, Heard]) -> dict[str, Heard]:
        """A word of another shape would fail the wrong robot. The odd one out fails instead."""
        ours, size = self._shape, self._told.cost.size
        odd = {name: each.numbers for name, each in heard.items() if each.numbers.shape != ours}
        if ours is None or not odd:
            return heard
        name, theirs = next(iter(odd.items()))
        if len(odd) == len(heard) > 1 or (np.prod(ours) % size and not theirs.size % size):
            problem = f"say() gives shape {ours}, but {theirs.shape} on {name}; make them the same"
            raise self._fail(problem, self._own.say)
        return {name: each for name, each in heard.items() if name not in odd}

    def _word(self, said: Any) -> Array:
        word = self._numbers(said, "what say() returned", self._own.say)
        if word.ndim > MOST_AXES or not 0 < word.size <= _MOST_NUMBERS:
            limit = f"1 to {_MOST_NUMBERS:,} numbers, on at most {MOST_AXES} axes"
            raise self._fail(f"say() gave shape {word.shape}; a word holds {limit}", self._own.say)
        if self._shape not in (None, word.shape):
            problem = f"say() gave shape {word.shape} after {self._shape}; keep to one shape"
            raise self._fail(problem, self._own.say)
        self._shape = word.shape
        return word

    def _estimate(self, setter: Any) -> Array:
        x = self._guarded(lambda: getattr(self._own, "x", None))
        if x is None:
            raise self._fail("has no x; keep the estimate in self.x", setter)
        numbers, wanted = self._numbers(x, "x", setter), (self._told.cost.size,)
        if numbers.shape != wanted:
            raise self._fail(f"x has shape {numbers.shape}, but must have {wanted}", setter)
        return numbers

    def _numbers(self, value: Any, what: str, source: Any) -> Array:
        """A copy, since the method may change its own in place."""
        try:
            numbers: Array = np.asarray(value).astype(float, casting="same_kind")
        except (TypeError, ValueError):
            problem = f"{what} must be an array of real numbers, and this {type(value).__name__}"
            raise self._fail(f"{problem} is not", source) from None
        if not np.isfinite(numbers).all():
            raise self._fail(f"{what} holds NaN or infinity", source, self._suspect)
        if not finite(numbers, LARGEST):
            raise self._fail(RUNAWAY, source)
        return numbers

    def _guarded(self, call: Callable[[], Any]) -> Any:
        def note(*_: object) -> None:
            stack = traceback.extract_stack()
            inside = max(at for at, frame in enumerate(stack) if frame.name == "_guarded")
            self._suspect = users_line(stack[inside:]) or self._suspect

        try:
            # NumPy tells us of the line that makes a NaN, which may come to light much later.
            with blamed(self._culprit), np.errstate(all="call", under="ignore", call=note):
                return call()
        except InputError as error:
            self._failure = str(error)
            raise

    def _fail(self, problem: str, source: Any, line: str = "") -> InputError:
        if not line and (code := getattr(source, "__code__", None)):
            line = f" ({code.co_filename}, line {code.co_firstlineno})"
        self._failure = f"{self._culprit}: {problem}{line}"
        return InputError(self._failure)
