"""The `network` section: the graph that links the robots, its weights, and how it switches."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import Any

from dgt_swarm.scenario import checks
from dgt_swarm.scenario.checks import BadValue, key

MAX_EDGES = 1_000_000

Edge = tuple[Any, ...]
"""The sender and the receiver, each a name or a number from 0; then w and a, if given."""

_FAMILIES = ("ring", "hops", "complete", "line", "star", "geometric", "edges")
_KINDS_THAT_USE = {
    "hops": ("hops",),
    "radius": ("geometric",),
    "edges": ("edges",),
    "file": ("edges",),
    "directed": ("edges", "ring"),
    "graphs": ("sequence",),
}
_rule = checks.choice("metropolis", "distance", "random")
_steps = checks.integer(1, 1_000_000_000)
_weight = checks.number(1e-6, 1e6)


class _OneWay(tuple[Edge, ...]):
    """The edges of a networkx digraph, which need no `directed: true` beside them."""


def _robot(value: Any) -> str | int:
    if isinstance(value, str) and not value.isdecimal():
        return checks.name(value)
    return checks.integer(0, 1_000_000)(value)


def edge(value: Any) -> Edge:
    """Check one row of an edge list."""
    if not isinstance(value, list | tuple) or not 2 <= len(value) <= 4:
        forms = "[from, to], [from, to, w] or [from, to, w, a]"
        raise BadValue(f"must be {forms}, not {checks.shown(value)}")
    return (*map(_robot, value[:2]), *map(_weight, value[2:]))


def _edges(value: Any) -> tuple[Edge, ...]:
    if isinstance(value, str):
        raise BadValue("must be a list such as [[0, 1], [1, 2]]; name a file under the key 'file'")
    check = checks.items(edge, 0, MAX_EDGES)
    if not hasattr(value, "is_directed"):
        return check(value)
    # A networkx graph. Nodes that are neither all names nor 0 to n - 1 count in their own order.
    nodes = list(value)
    numbered = all(isinstance(node, Integral) and 0 <= int(node) < len(nodes) for node in nodes)
    as_given = numbered or all(isinstance(node, str) for node in nodes)
    label = {node: node if as_given else index for index, node in enumerate(nodes)}
    rows = []
    for first, second, data in value.edges(data=True):
        w = data.get("w", data.get("weight"))
        given = [w, data["a"]] if "a" in data else [] if w is None else [w]
        rows.append([label[first], label[second], *given])
    return _OneWay(check(rows)) if value.is_directed() else check(rows)


@dataclass(frozen=True)
class GraphKeys:
    kind: str = key("edges", checks.choice(*_FAMILIES))
    hops: int = key(2, checks.integer(1, 10_000))
    radius: float | None = key(None, checks.optional(checks.positive))
    edges: tuple[Edge, ...] = key((), _edges)
    file: str | None = key(None, checks.optional(checks.text), is_path=True)
    directed: bool = key(False, checks.boolean)

    def __post_init__(self) -> None:
        if isinstance(self.edges, _OneWay):
            object.__setattr__(self, "edges", tuple(self.edges))
            object.__setattr__(self, "directed", True)
        for field in dataclasses.fields(self):
            kinds = _KINDS_THAT_USE.get(field.name, (self.kind,))
            default = field.default_factory()  # type: ignore[operator]
            if self.kind not in kinds and getattr(self, field.name) != default:
                problem = f"kind '{self.kind}' does not use it; remove it, or set kind: {kinds[0]}"
                raise BadValue(problem, field.name)
        if self.kind == "edges" and bool(self.edges) == bool(self.file):
            raise BadValue("give the links under exactly one of 'edges' and 'file'", "edges")


def _graph(value: Any) -> GraphKeys:
    """A section, a family's name, or the edges alone."""
    whole = isinstance(value, str | Mapping)
    return checks.section(GraphKeys)(value if whole else {"edges": value})


@dataclass(frozen=True)
class Removal:
    at: float = key(0.0, checks.number(0, 1e9))
    link: tuple[str | int, ...] = key((), checks.items(_robot, 2, 2))

    def __post_init__(self) -> None:
        if not self.link:
            raise BadValue("name the link's two ends, as in {at: 2, link: [robot_0, robot_1]}")


@dataclass(frozen=True)
class NetworkKeys(GraphKeys):
    kind: str = key("range", checks.choice("range", *_FAMILIES, "sequence"))
    graphs: tuple[GraphKeys, ...] = key((), checks.items(_graph, 0, 1000))
    weights: str = key("metropolis", _rule)
    a_weights: str | None = key(None, checks.optional(_rule))
    balance: bool = key(False, checks.boolean)
    period: int = key(10, _steps)
    redraw: int | None = key(None, checks.optional(_steps))
    failure: float = key(0.0, checks.probability)
    remove: tuple[Removal, ...] = key((), checks.items(checks.section(Removal), 0, 1000))

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.kind == "sequence" and not self.graphs:
            raise BadValue("list the graphs that take turns, as in [ring, star]", "graphs")
        for name in ("weights", "a_weights"):
            if getattr(self, name) == "distance" and self.kind != "range":
                raise BadValue("'distance' needs kind: range; use metropolis or random", name)
        if self.redraw and "random" not in (self.weights, self.a_weights):
            raise BadValue("only random weights are drawn anew; set weights: random", "redraw")
