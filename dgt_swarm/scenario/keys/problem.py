"""The `problem` section: what the swarm learns, and from which rows."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from dgt_swarm.files.cells import canonical
from dgt_swarm.files.tables import MAX_COLUMNS, MAX_ROWS
from dgt_swarm.scenario import checks
from dgt_swarm.scenario.checks import BadValue, ByRobot, key, optional
from dgt_swarm.scenario.keys.limits import Bound, Zone, bound
from dgt_swarm.scenario.keys.supply import amounts, demands, exact_places, names

_BINARY = ("svm", "logistic")
CLASSIFIERS = (*_BINARY, "softmax")
LEARNERS = (*CLASSIFIERS, "least_squares", "huber")
MAX_UNKNOWNS = 20_000
MAX_LABELS = 200

_OWN = "a cost of your own"
_WITH_ROWS = (*LEARNERS, _OWN)
_OF_FILES = ("header", "owner", "comments", "missing", "incomplete")
_USERS = {
    **dict.fromkeys(("data", "columns", "split", *_OF_FILES), _WITH_ROWS),
    **dict.fromkeys(("class_weights", "C"), CLASSIFIERS),
    **dict.fromkeys(("offsets", "formation", "zones"), ("rendezvous",)),
    **dict.fromkeys(("kind", "lower", "upper"), (*_WITH_ROWS, "rendezvous")),
    "positive": _BINARY,
    "labels": ("softmax",),
    "mu": ("svm",),
    "delta": ("huber",),
    **dict.fromkeys(("options", "supply", "resources", "exact"), (_OWN,)),
}
"""The kinds that use each key. Any key not listed belongs to the learners."""

_weight = checks.number(1e-12, 1e12)
_coordinate = checks.number(-1e15, 1e15)


def _kind(value: Any) -> str:
    if checks.names_code(checks.text(value)):
        return str(value)
    if re.search(r"[:/]|\.\w", value):
        raise BadValue("name your own cost as package.module:function or file.py:function")
    return checks.choice(*LEARNERS, "rendezvous")(value)


def _columns(value: Any) -> tuple[str | int, ...]:
    columns = checks.items(checks.column, 1, MAX_COLUMNS)(value)
    if len({str(column).strip().casefold() for column in columns}) < len(columns):
        raise BadValue("lists a column twice; keep one")
    return columns


def _label(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return checks.text(str(value) if isinstance(value, int | float) else value)


def _labels(value: Any) -> tuple[str, ...]:
    labels = checks.items(_label, 2, MAX_LABELS)(value)
    if len(set(map(canonical, labels))) < len(labels):
        raise BadValue("lists a label twice; keep one")
    return labels


def _missing(value: Any) -> tuple[str, ...]:
    values = value if isinstance(value, list | tuple) else [value]
    # YAML reads a bare null as nothing. An empty cell and the word itself always mean no reading.
    return checks.items(_label)([each for each in values if each not in (None, "")])


def _by_word(value: Mapping[Any, Any], check: checks.Check[Any]) -> dict[str, Any]:
    return {_label(word): checks.within(str(word), check, item) for word, item in value.items()}


def _centre_and_spread(value: Any) -> tuple[float, ...]:
    centre, spread = checks.items(_coordinate, 2, 2)(value)
    if spread < 1e-15:
        raise BadValue(f"must be [centre, spread] with a spread above 0, not {checks.shown(value)}")
    return centre, spread


def _standardize(value: Any) -> bool | dict[str, tuple[float, ...]]:
    if isinstance(value, Mapping):
        return _by_word(value, _centre_and_spread)
    try:
        return checks.boolean(value)
    except BadValue:
        ways = "true, false, or a centre and a spread by column, as {moisture: [0.2, 0.05]}"
        raise BadValue(f"must be {ways}, not {checks.shown(value)}") from None


def _class_weights(value: Any) -> str | dict[str, float]:
    if isinstance(value, Mapping):
        return _by_word(value, _weight)
    if value != "balanced":
        ways = "balanced, or a weight by label, as {slip: 20}"
        raise BadValue(f"must be {ways}, not {checks.shown(value)}")
    return "balanced"


def _grid(value: Any) -> int | tuple[int, ...]:
    count = checks.integer(2, MAX_UNKNOWNS)
    return checks.items(count, 1, 16)(value) if isinstance(value, list | tuple) else count(value)


def _span(value: Any) -> tuple[float, ...]:
    low, high = checks.items(_coordinate, 2, 2)(value)
    if low >= high:
        raise BadValue(f"must be [lowest, highest], not {checks.shown(value)}")
    return low, high


def _changed(keys: Any) -> list[str]:
    """The keys of a section that differ from their defaults."""
    defaults: dict[str, Any] = {field.name: field.default_factory for field in fields(keys)}
    return [name for name, default in defaults.items() if getattr(keys, name) != default()]


@dataclass(frozen=True)
class ProblemKeys:
    kind: str = key("svm", _kind)

    data: str | None = key(None, optional(checks.text), is_path=True)
    label: str | int | None = key(None, optional(checks.column))
    positive: str | None = key(None, optional(_label))
    labels: tuple[str, ...] | None = key(None, optional(_labels))
    columns: tuple[str | int, ...] | None = key(None, optional(_columns))
    inputs: int | None = key(None, optional(checks.integer(1, MAX_COLUMNS)))
    header: bool | None = key(None, optional(checks.boolean))
    comments: bool = key(True, checks.boolean)
    first_index: int | None = key(None, optional(checks.integer(0, 1)))
    missing: tuple[str, ...] = key((), _missing)
    incomplete: str = key("refuse", checks.choice("refuse", "skip", "hold"))
    owner: str | int | None = key(None, optional(checks.column))
    split: str | None = key(None, optional(checks.choice("even", "by_label", "overlap", "none")))
    holdout: float = key(0.0, checks.number(0, 0.9))
    test: str | None = key(None, optional(checks.text), is_path=True)
    points: int = key(50, checks.integer(2, MAX_ROWS))
    scale: float = key(1.0, checks.number(1e-6, 1e6))

    standardize: bool | dict[str, tuple[float, ...]] = key(False, _standardize)
    features: str | None = key(None, optional(checks.choice("linear", "quadratic", "rbf")))
    grid: int | tuple[int, ...] = key(5, _grid)
    bounds: tuple[tuple[float, ...], ...] | None = key(None, optional(checks.items(_span, 1, 16)))
    width: float = key(1.0, checks.number(0.01, 100))

    C: float = key(1.5, _weight)
    mu: float = key(3.0, _weight)
    ridge: float = key(1.0, checks.number(0, 1e12))
    delta: float = key(1.0, _weight)
    class_weights: str | dict[str, float] | None = key(None, optional(_class_weights))

    l1: float = key(0.0, checks.number(0, 1e12))
    standardize_l1: bool | None = key(None, optional(checks.boolean))
    lower: Bound = key(None, optional(bound))
    upper: Bound = key(None, optional(bound))
    zones: ByRobot[Zone] = key(ByRobot(), checks.by_robot(checks.section(Zone)))

    offsets: ByRobot[tuple[float, ...]] = key(
        ByRobot(), checks.by_robot(checks.items(_coordinate, 2, 2))
    )
    formation: float = key(0.0, checks.number(0, 1e6))
    options: dict[str, Any] = key({}, checks.options)

    supply: tuple[float, ...] | None = key(None, optional(amounts))
    resources: tuple[str, ...] | None = key(None, optional(names))
    exact: bool | tuple[str, ...] = key(False, demands)

    def __post_init__(self) -> None:
        for name in _changed(self):
            users = _USERS.get(name, LEARNERS)
            if (_OWN if ":" in self.kind else self.kind) not in users:
                problem = f"has no effect with kind {self.kind}, only with {', '.join(users)}"
                raise BadValue(f"{problem}; remove it", name)
            if name in ("grid", "bounds", "width") and self.features != "rbf":
                raise BadValue("has no effect without features: rbf; set that, or remove it", name)
            if name in (*_OF_FILES, "first_index", "holdout") and self.data is None:
                raise BadValue("has no effect without problem.data; set that, or remove it", name)
            if name in ("points", "scale") and self.data is not None:
                raise BadValue("is for generated points, not for a data file; remove it", name)
            if name in ("resources", "exact") and self.supply is None:
                raise BadValue("has no effect without problem.supply; set that, or remove it", name)
        if self.l1 and self.standardize_l1 and not self.standardize:
            raise BadValue("needs problem.standardize; set that, or remove it", "standardize_l1")
        if self.supply:
            exact_places(self.supply, self.resources, self.exact)
        if self.holdout and self.test:
            raise BadValue("give either holdout or test, not both", "test")
        if self.owner and (self.split or "{robot}" in (self.data or "")):
            raise BadValue("shares out one file; remove it, or split and any {robot}", "owner")
        if self.split not in (None, "none") and "{robot}" in (self.data or ""):
            raise BadValue("each robot has its own file, so nothing is split; remove it", "split")
