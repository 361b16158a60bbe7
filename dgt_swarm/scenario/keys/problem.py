"""The `problem` and `samples` sections: what the swarm learns, and from which rows."""

from __future__ import annotations

from dataclasses import dataclass

from dgt_swarm.scenario import checks
from dgt_swarm.scenario.checks import key


@dataclass(frozen=True)
class ProblemKeys:
    kind: str = key("svm", checks.text)
    data: str | None = key(None, checks.optional(checks.text), is_path=True)


@dataclass(frozen=True)
class SamplesKeys:
    window: int | None = key(None, checks.optional(checks.integer(1, 10_000_000)))
    state: str | None = key(None, checks.optional(checks.text), is_path=True)
