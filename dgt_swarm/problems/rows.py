"""The rows that a scenario's robots start with."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from dgt_swarm.arrays import Array, Indices, Mask
from dgt_swarm.errors import InputError
from dgt_swarm.files.gaps import Reading
from dgt_swarm.files.remarks import Remarks
from dgt_swarm.files.tables import Column
from dgt_swarm.problems.labels import Labels
from dgt_swarm.scenario.keys.root import Scenario


class Rows(NamedTuple):
    """Raw inputs, and their targets: values, or what the `Labels` give."""

    inputs: Array
    targets: Array

    def at(self, which: Indices | Mask) -> Rows:
        return Rows(self.inputs[which], self.targets[which])


def joined(parts: Sequence[Rows]) -> Rows:
    return Rows(*(np.concatenate(arrays) for arrays in zip(*parts, strict=True)))


@dataclass(frozen=True)
class Data:
    """What the robots hold, and what its columns mean."""

    by_robot: dict[str, Rows]
    held_out: Rows | None
    columns: tuple[Column, ...]
    target: str
    labels: Labels | None
    reading: Reading
    whole: bool = False
    """Whether these are all the rows that there will be."""
    remarks: Remarks = field(default_factory=Remarks)


def key_error(scenario: Scenario, key: str, problem: str) -> InputError:
    """For a `problem` key that does not suit the rows."""
    return InputError(f"{scenario.source}: problem.{key}: {problem}")
