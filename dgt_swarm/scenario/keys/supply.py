"""The checks of `problem.supply`, `problem.resources` and `problem.exact`."""

from __future__ import annotations

from typing import Any

from dgt_swarm.scenario import checks
from dgt_swarm.scenario.checks import BadValue

MAX_RESOURCES = 1000


def amounts(value: Any) -> tuple[float, ...]:
    listed = value if isinstance(value, list | tuple | dict) else [value]
    return checks.items(checks.number(-1e15, 1e15), 1, MAX_RESOURCES)(listed)


def names(value: Any) -> tuple[str, ...]:
    listed = checks.items(_name, 1, MAX_RESOURCES)(value)
    if len(set(listed)) < len(listed):
        raise BadValue("lists a name twice; give each resource its own")
    return listed


def demands(value: Any) -> bool | tuple[str, ...]:
    return checks.items(_name)(value) if isinstance(value, list | tuple) else checks.boolean(value)


def _name(value: Any) -> str:
    return checks.text(str(value) if type(value) is int else value)


def exact_places(
    supply: tuple[float, ...], resources: tuple[str, ...] | None, exact: bool | tuple[str, ...]
) -> list[int]:
    """The places, from 0, of the demands. It checks that the three keys fit together."""
    if resources and len(resources) != len(supply):
        problem = f"lists {len(resources)} names, but problem.supply lists {len(supply)} amounts"
        raise BadValue(f"{problem}; give both one for each resource", "resources")
    if isinstance(exact, bool):
        return list(range(len(supply))) if exact else []
    known = resources or tuple(str(number + 1) for number in range(len(supply)))
    for name in exact:
        if name not in known:
            raise BadValue(f"no resource is '{name}'; {checks.suggestion(name, known)}", "exact")
    return [known.index(name) for name in exact]
