"""What the user is told about input that was accepted."""

from __future__ import annotations

from dataclasses import dataclass, field


@dataclass
class Remarks:
    notes: list[str] = field(default_factory=list)
    """What was read, and what was passed over."""
    warnings: list[str] = field(default_factory=list)
    """What is probably a mistake. Each names the key or the edit that mends it."""

    def extend(self, more: Remarks) -> None:
        self.notes += more.notes
        self.warnings += more.warnings


def pasteable(value: float) -> str:
    """A number in full, so that a hint can be pasted into a scenario."""
    return repr(float(value)).removesuffix(".0")
