"""The rows that a scenario's robots start with."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dgt_swarm.arrays import Array, Indices, Mask
from dgt_swarm.files.tables import Column
from dgt_swarm.problems.labels import Labels


class Rows(NamedTuple):
    """Raw inputs, and their targets: values, or +1 and -1 for a classifier."""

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
