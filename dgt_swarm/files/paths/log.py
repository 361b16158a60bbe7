"""One path file as it is being read: its rows, its plan, and what the user is to be told."""

from __future__ import annotations

from dataclasses import dataclass, field

from dgt_swarm.errors import InputError
from dgt_swarm.files.paths.columns import Plan
from dgt_swarm.files.paths.names import unit_of
from dgt_swarm.files.paths.stated import UNITS, Stated
from dgt_swarm.files.tables import Table


@dataclass
class Log:
    table: Table
    plan: Plan
    stated: Stated
    warnings: list[str]
    read: list[str] = field(default_factory=list)
    """What each quantity was taken from."""
    units: dict[str, str] = field(default_factory=dict)
    """The unit that each quantity was read in, where the user could state another."""

    def unit(self, quantity: str, at: int) -> str:
        """The unit that the user, the column or the format gives, in that order, if any does."""
        above = unit_of(self.plan.above.length) if quantity == "length" else ""
        unit = self.stated.units.get(quantity) or self.plan.name(at).unit or above
        if unit and unit not in UNITS[quantity]:
            raise InputError(
                f"{self.table.path}: gives {self.table.name(at)} in an unknown unit, {unit}; "
                f"set motion.path_units.{quantity} to one of {', '.join(UNITS[quantity])}"
            )
        return unit or self.plan.form.units.get(quantity, "")

    def warn(self, row: int, doubt: str) -> None:
        self.warnings.append(f"{self.table.where(row)}: {doubt}")
