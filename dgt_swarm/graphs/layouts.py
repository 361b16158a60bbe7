"""Build the fixed graphs that a scenario names, and say which robots are at fault in a bad one."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from dgt_swarm.arrays import Indices
from dgt_swarm.errors import InputError
from dgt_swarm.files.tables import Table, read_table
from dgt_swarm.graphs import links, weights
from dgt_swarm.graphs.graph import Graph
from dgt_swarm.graphs.switching import Layout
from dgt_swarm.scenario import checks, seeds
from dgt_swarm.scenario.checks import BadValue
from dgt_swarm.scenario.keys.network import MAX_EDGES, Edge, GraphKeys, edge
from dgt_swarm.scenario.keys.root import Scenario

MAX_LINKS = 20_000_000
_NAMED = 8
_FROM, _TO = ("from", "source", "sender"), ("to", "target", "receiver")


def build_layout(scenario: Scenario, keys: GraphKeys, where: str) -> Layout:
    """The graph of the section at key `where`, strongly connected and with balanced weights."""
    place = f"{scenario.source}: {where}"
    if keys.kind == "edges":
        layout = _from_edges(scenario, keys, place)
    else:
        size = len(scenario.robots)
        random = seeds.stream(scenario.seed, where)
        layout = Layout(links.unweighted(size, _family(size, keys, random, place)))
    fix = "raise the radius" if keys.kind == "geometric" else "add links"
    _check_connected(layout.graph, scenario.robots, place, fix)
    if not layout.weighted:
        return layout
    if scenario.network.balance:
        return Layout(weights.balance(layout.graph), weighted=True)
    _check_balanced(layout.graph, scenario.robots, place)
    return layout


def robot_number(robot: str | int, numbers: dict[str, int], place: str) -> int:
    """The position in the scenario of a robot given by name or by number."""
    if isinstance(robot, int):
        if robot >= len(numbers):
            hint = f"they count from 0 to {len(numbers) - 1}; raise 'robots' to add more"
            raise InputError(f"{place}: there is no robot {robot}; {hint}")
        return robot
    if robot not in numbers:
        hint = checks.suggestion(robot, numbers)
        raise InputError(f"{place}: there is no robot '{robot}'; {hint}")
    return numbers[robot]


def check_link_count(count: float, place: str, fix: str) -> None:
    """Refuse a graph that would exhaust memory."""
    if count > MAX_LINKS:
        raise InputError(
            f"{place}: about {count:,.0f} links, over the limit of {MAX_LINKS:,}; {fix}"
        )


def _family(size: int, keys: GraphKeys, random: np.random.Generator, place: str) -> links.Links:
    if keys.kind == "line":
        return links.line(size)
    if keys.kind == "star":
        return links.star(size)
    if keys.kind == "ring":
        return links.circulant(size, [1] if keys.directed else [1, -1])
    if keys.kind == "geometric":
        share = min(np.pi * min(keys.radius or 0.0, 1.0) ** 2, 1.0)
        check_link_count(size**2 * share, place, "lower the radius")
        return links.geometric(size, keys.radius, random)
    hops = min(keys.hops, size) if keys.kind == "hops" else size
    check_link_count(size * hops, place, "choose a sparser graph")
    return links.circulant(size, list(range(1, hops + 1)))


def _rows(keys: GraphKeys, place: str) -> Iterator[tuple[str, Edge]]:
    """Each edge, after the place that a message about it should name."""
    if keys.file is None:
        yield from ((f"{place}.edges.{index}", row) for index, row in enumerate(keys.edges))
        return
    table = read_table(keys.file, known=_FROM + _TO)
    if len(table) > MAX_EDGES:
        raise InputError(f"{table.path}: has more than the limit of {MAX_EDGES:,} links")
    ends, given = _columns(table)
    numbers = table.numbers(*given).tolist() if given else [[]] * len(table)
    for row, (*robots, values) in enumerate(zip(*map(table.text, ends), numbers, strict=True)):
        try:
            yield table.where(row), edge([*robots, *values])
        except BadValue as bad:
            raise InputError(f"{table.where(row)}: {bad.problem}") from None


def _columns(table: Table) -> tuple[list[int], list[int]]:
    """The columns of the two ends, and of the weights: by name, or with no header in that order."""
    if table.names is None:
        if not 2 <= len(used := table.used()) <= 4:
            raise InputError(f"{table.path}: give 2 to 4 columns: from, to, and optionally w and a")
        return used[:2], used[2:]
    sender, receiver, w, a = (
        next((table.position(name) for name in names if table.has(name)), 0)
        for names in (_FROM, _TO, ("w", "weight"), ("a",))
    )
    if not (sender and receiver) or (a and not w) or (not w and len(table.used()) > 2):
        raise InputError(f"{table.path}: name the columns from, to, and optionally w and a")
    return [sender, receiver], [column for column in (w, a) if column]


def _from_edges(scenario: Scenario, keys: GraphKeys, place: str) -> Layout:
    numbers = {name: number for number, name in enumerate(scenario.robots)}
    found: dict[tuple[int, int], tuple[float, float]] = {}
    weighted = None
    for row, (first, second, *given) in _rows(keys, place):
        sender, receiver = robot_number(first, numbers, row), robot_number(second, numbers, row)
        ends = scenario.robots[sender], scenario.robots[receiver]
        if sender == receiver:
            raise InputError(f"{row}: links {ends[0]} to itself; remove it")
        if (receiver, sender) in found:
            hint = "" if keys.directed else ", or set directed: true if links are one-way"
            raise InputError(f"{row}: {' to '.join(ends)} is listed twice; remove one{hint}")
        if weighted not in (None, bool(given)):
            raise InputError(f"{row}: give weights on every link, or on none")
        weighted = bool(given)
        found[receiver, sender] = (given[0], given[-1]) if given else (1.0, 1.0)
        if not keys.directed:
            found[sender, receiver] = found[receiver, sender]
    receivers, senders = np.array(list(found), dtype=np.intp).reshape(-1, 2).T
    w, a = np.array(list(found.values())).reshape(-1, 2).T
    return Layout(Graph(len(numbers), receivers, senders, w, a), bool(weighted))


def _check_connected(graph: Graph, robots: tuple[str, ...], place: str, fix: str) -> None:
    groups = graph.groups()
    if not groups.any():
        return
    largest = np.bincount(groups).argmax()
    across = graph.only(groups[graph.receivers] != groups[graph.senders])
    deaf = ~np.isin(groups, groups[across.receivers]) & (groups != largest)
    unheard = ~np.isin(groups, groups[across.senders]) & (groups != largest)
    faults = [
        f"{fault} {_listed([robots[robot] for robot in np.flatnonzero(marked)])}"
        for fault, marked in (
            ("no link joins the rest to", deaf & unheard),
            ("nothing from the rest reaches", deaf & ~unheard),
            ("the rest never hear from", unheard & ~deaf),
        )
        if marked.any()
    ]
    raise InputError(f"{place}: the graph is not strongly connected: {'; '.join(faults)}; {fix}")


def _check_balanced(graph: Graph, robots: tuple[str, ...], place: str) -> None:
    for matrix, values in (("W", graph.w), ("A", graph.a)):
        at_fault: Indices = weights.unbalanced(graph, values)
        if len(at_fault):
            inward, outward = graph.sums(values)
            faults = [f"{robots[i]} (in {inward[i]:.10g}, out {outward[i]:.10g})" for i in at_fault]
            raise InputError(
                f"{place}: {matrix} is not weight-balanced at {_listed(faults)}; "
                "make each robot's two sums equal, or set network.balance: true"
            )


def _listed(names: list[str]) -> str:
    more = f" and {len(names) - _NAMED:,} more" if len(names) > _NAMED else ""
    return ", ".join(names[:_NAMED]) + more
