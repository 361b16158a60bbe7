"""Turn plain YAML values into typed settings, or say which key is wrong and how to fix it.

A section of the scenario is a frozen dataclass whose fields are made by `key`. Rules that span
several keys go in its `__post_init__`, which raises `BadValue` with the key at fault.
"""

from __future__ import annotations

import dataclasses
import difflib
import json
import math
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

from dgt_swarm.files.cells import folded
from dgt_swarm.files.tables import MAX_COLUMNS

T = TypeVar("T")
Check = Callable[[Any], T]


class BadValue(Exception):
    """What is wrong, and the path of keys and list positions that leads to it."""

    def __init__(self, problem: str, *path: str | int) -> None:
        super().__init__(problem)
        self.problem = problem
        self.path = path


def key(default: Any, check: Check[Any], *, is_path: bool = False) -> Any:
    """A scenario key. The loader resolves one that `is_path` against the scenario's folder."""
    return dataclasses.field(
        default_factory=lambda: default, metadata={"check": check, "is_path": is_path}
    )


def subsection(kind: type[Any]) -> Any:
    """A key that holds a section with its own defaults."""
    return key(kind(), section(kind))


def suggestion(word: object, known: Iterable[str]) -> str:
    """Name the nearest known word, or list them."""
    by_lower = {option.lower(): option for option in known}
    nearest = difflib.get_close_matches(str(word).lower(), by_lower, n=1)
    if nearest:
        return f"did you mean '{by_lower[nearest[0]]}'?"
    options = list(by_lower.values())
    return "use one of: " + ", ".join(options[:24]) + (", ..." if len(options) > 24 else "")


def shown(value: object) -> str:
    """A value as a message quotes it."""
    quoted = "nothing" if value is None else repr(value)
    return quoted if len(quoted) <= 60 else quoted[:57] + "..."


def within(step: str | int, check: Check[T], value: Any) -> T:
    """Check a nested value, adding `step` to the path of any complaint."""
    try:
        return check(value)
    except BadValue as bad:
        raise BadValue(bad.problem, step, *bad.path) from None


def section(kind: type[T]) -> Check[T]:
    """A mapping of the keys of dataclass `kind`. A bare word stands for its `kind` key."""
    checks = {
        field.name: field.metadata["check"]
        for field in dataclasses.fields(kind)  # type: ignore[arg-type]
        if "check" in field.metadata
    }

    def check(value: Any) -> T:
        if value is None:
            value = {}
        if isinstance(value, str) and "kind" in checks:
            value = {"kind": value}
        return kind(**some_of(checks)(value))

    return check


def number(
    low: float = -math.inf,
    high: float = math.inf,
    *,
    above: bool = False,
    infinite: str | None = None,
) -> Check[float]:
    """A number from `low` (or `above` it) to `high`. The word `infinite` stands for infinity."""
    limits = [f"above {low:g}" if above else f"at least {low:g}"] if low > -math.inf else []
    limits += [f"at most {high:g}"] if high < math.inf else []
    wanted = " ".join(["a number", " and ".join(limits)]).strip()
    wanted += f", or '{infinite}'" if infinite else ""

    def check(value: Any) -> float:
        if infinite and (value == math.inf or str(value).lower() == infinite):
            return math.inf
        try:
            # Text is converted because YAML 1.1 reads 1e-3 as text.
            result = math.nan if isinstance(value, bool) else float(value)
        except (TypeError, ValueError, OverflowError):
            result = math.nan
        if not (math.isfinite(result) and low <= result <= high) or (above and result == low):
            raise BadValue(f"must be {wanted}, not {shown(value)}")
        return result

    return check


positive = number(0, above=True)
probability = number(0, 1)


def integer(low: int, high: int) -> Check[int]:
    """A whole number from `low` to `high`."""

    def check(value: Any) -> int:
        try:
            result = number(low, high)(value)
            if result.is_integer():
                return value if isinstance(value, int) else int(result)
        except BadValue:
            pass
        raise BadValue(f"must be a whole number from {low:,} to {high:,}, not {shown(value)}")

    return check


def boolean(value: Any) -> bool:
    word = str(value).lower()
    if word not in ("true", "yes", "on", "1", "false", "no", "off", "0"):
        raise BadValue(f"must be true or false, not {shown(value)}")
    return word in ("true", "yes", "on", "1")


def text(value: Any) -> str:
    if not isinstance(value, str) or not value.strip() or "\0" in value:
        raise BadValue(f"must be text, not {shown(value)}")
    return value


def name(value: Any) -> str:
    """A name that ROS accepts as a namespace."""
    if not isinstance(value, str) or not re.fullmatch(r"(?!.*__)[A-Za-z][A-Za-z0-9_]{0,47}", value):
        raise BadValue(
            f"{shown(value)} is not a valid name; start with a letter and use at most 48 letters, "
            "digits and single underscores, as in robot_0"
        )
    return value


def column(value: Any) -> str | int:
    """A column of a table, by name or by position."""
    if isinstance(value, str):
        return text(value)
    if value == 0:
        raise BadValue("positions count from 1, so the first column is 1")
    return integer(1, MAX_COLUMNS)(value)


def names_code(kind: str) -> bool:
    """Whether it reads file.py:name or package.module:name."""
    return bool(re.fullmatch(r"(.+\.py|\w+(\.\w+)*):\w+", kind))


def options(value: Any) -> dict[str, Any]:
    """Whatever a user's own code is to be told."""
    if not isinstance(value, Mapping):
        raise BadValue(f"must hold keys and values, as {{gain: 2}}, not {shown(value)}")
    try:
        # A scenario must be able to travel to other processes as a file.
        return dict(json.loads(json.dumps(dict(value))))
    except (TypeError, ValueError):
        raise BadValue("may hold only numbers, text, lists and mappings") from None


def choice(*options: str) -> Check[str]:
    def check(value: Any) -> str:
        if isinstance(value, str) and value not in options:
            value = next((option for option in options if folded(option) == folded(value)), value)
        if value not in options:
            raise BadValue(f"{shown(value)} is not known; {suggestion(value, options)}")
        return str(value)

    return check


def optional(check: Check[T]) -> Check[T | None]:
    return lambda value: None if value is None else check(value)


def items(check: Check[T], fewest: int = 0, most: int = 100_000) -> Check[tuple[T, ...]]:
    """A list of `fewest` to `most` values."""
    count = f"{fewest}" if fewest == most else f"{fewest} to {most:,}"

    def check_all(value: Any) -> tuple[T, ...]:
        if not isinstance(value, list | tuple) or not fewest <= len(value) <= most:
            raise BadValue(f"must be a list of {count} values in [brackets], not {shown(value)}")
        return tuple(within(index, check, item) for index, item in enumerate(value))

    return check_all


def some_of(checks: Mapping[str, Check[T]]) -> Check[dict[str, T]]:
    """A mapping in which each of these names is optional, and has its own check."""

    def check_all(value: Any) -> dict[str, T]:
        if not isinstance(value, Mapping):
            raise BadValue(
                f"must hold keys such as '{next(iter(checks))}: ...', not {shown(value)}"
            )
        for name in value:
            if name not in checks:
                raise BadValue(f"unknown key; {suggestion(name, checks)}", str(name))
        return {name: within(name, checks[name], item) for name, item in value.items()}

    return check_all


class ByRobot(dict[str, T]):
    """Values by robot name. The scenario checks that it has each of these robots."""


def by_robot(check: Check[T]) -> Check[ByRobot[T]]:
    def check_all(value: Any) -> ByRobot[T]:
        if not isinstance(value, Mapping):
            raise BadValue(f"must give values by robot, as {{robot_0: ...}}, not {shown(value)}")
        return ByRobot({name(robot): within(robot, check, item) for robot, item in value.items()})

    return check_all
