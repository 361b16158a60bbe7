"""The `method` section: how the robots update their estimates."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

from dgt_swarm.scenario import checks
from dgt_swarm.scenario.checks import BadValue, key, optional

BUILT_IN = ("auto", "paper")
SHIPPED = {
    "dgd": ("step",),
    "tracking": ("step", "mixing"),
    "nids": ("step", "mixing"),
    "admm": ("penalty",),
}
"""The files of `dgt_swarm.methods`, and the options of each."""


def _kind(value: Any) -> str:
    if checks.names_code(checks.text(value)):
        return str(value)
    if re.search(r"[:/]|\.\w", value):
        raise BadValue("name your own method as file.py:Class or package.module:Class")
    return checks.choice(*BUILT_IN, *SHIPPED)(value)


@dataclass(frozen=True)
class MethodKeys:
    kind: str = key("auto", _kind)
    alpha: float | None = key(None, optional(checks.positive))
    eta: float | None = key(None, optional(checks.positive))
    options: dict[str, Any] = key({}, checks.options)
    lockstep: bool | None = key(None, optional(checks.boolean))

    def __post_init__(self) -> None:
        for name in ("alpha", "eta"):
            if self.kind == "auto" and getattr(self, name) is not None:
                raise BadValue("'auto' has nothing to tune; remove it, or set kind: paper", name)
            if self.own and getattr(self, name) is not None:
                raise BadValue("belongs to 'paper'; give this method's in options", name)
        for name in ("options", "lockstep"):
            if getattr(self, name) and not self.own:
                others = f"{', '.join(SHIPPED)} or your own"
                raise BadValue(f"has no effect with '{self.kind}', only with {others}", name)
        if self.kind in SHIPPED:
            known = checks.some_of(dict.fromkeys(SHIPPED[self.kind], checks.positive))
            object.__setattr__(self, "options", checks.within("options", known, self.options))

    @property
    def own(self) -> bool:
        """Whether it is a class with `say` and `step`, shipped or the user's."""
        return self.kind not in BUILT_IN

    @property
    def name(self) -> str:
        """The kind, without the folder of its file."""
        return self.kind.rpartition("/")[2]
