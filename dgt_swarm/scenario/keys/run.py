"""The sections that steer a run: `events`, `stop` and `ros`."""

from __future__ import annotations

import math
from dataclasses import dataclass

from dgt_swarm.scenario import checks
from dgt_swarm.scenario.checks import BadValue, key

_names = checks.items(checks.name, 1)


@dataclass(frozen=True)
class Event:
    at: float = key(0.0, checks.number(0))
    crash: str | None = key(None, checks.optional(checks.name))
    start: str | None = key(None, checks.optional(checks.name))
    partition: tuple[str, ...] | None = key(None, checks.optional(_names))
    heal: bool = key(False, checks.boolean)
    park: bool = key(False, checks.boolean)

    def __post_init__(self) -> None:
        if sum(map(bool, (self.crash, self.start, self.partition, self.heal, self.park))) != 1:
            raise BadValue("give each event exactly one of crash, start, partition, heal and park")


@dataclass(frozen=True)
class StopKeys:
    tolerance: float = key(1e-6, checks.positive)
    seconds: float = key(120.0, checks.number(0, above=True, infinite="never"))
    after: float = key(0.0, checks.number(0, infinite="never"))
    unanimous: bool = key(False, checks.boolean)

    def __post_init__(self) -> None:
        if self.seconds < self.after < math.inf:
            raise BadValue(f"is later than stop.seconds ({self.seconds:g}); raise that", "after")


@dataclass(frozen=True)
class RosKeys:
    domain: int | None = key(None, checks.optional(checks.integer(0, 232)))
    discovery: str = key("localhost", checks.choice("localhost", "subnet"))
    sim_time: bool = key(False, checks.boolean)
    processes: int | None = key(None, checks.optional(checks.integer(1, 24)))
