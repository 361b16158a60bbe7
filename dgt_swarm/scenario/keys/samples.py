"""The `samples` section: rows that reach a robot while it runs."""

from __future__ import annotations

from dataclasses import dataclass

from dgt_swarm.files.tables import MAX_ROWS
from dgt_swarm.scenario import checks
from dgt_swarm.scenario.checks import key, optional


@dataclass(frozen=True)
class SamplesKeys:
    window: int | None = key(None, optional(checks.integer(1, MAX_ROWS)))
    state: str | None = key(None, optional(checks.text), is_path=True)
    field: str | None = key(None, optional(checks.choice("spill", "hills")))
    period: float = key(0.2, checks.number(0.001))
    until: float = key(10.0, checks.number(0, infinite="never"))
    noise: float = key(0.05, checks.number(0, 1e6))
