"""The `network` section: the graph that links the robots, and its weights."""

from __future__ import annotations

from dataclasses import dataclass

from dgt_swarm.scenario import checks
from dgt_swarm.scenario.checks import key


@dataclass(frozen=True)
class NetworkKeys:
    kind: str = key("range", checks.text)
    weights: str = key("metropolis", checks.choice("metropolis", "distance"))
