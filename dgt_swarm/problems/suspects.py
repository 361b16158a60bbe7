"""Inputs that are probably not meant to be learned from."""

from __future__ import annotations

import re

import numpy as np

from dgt_swarm.arrays import Array
from dgt_swarm.core.method.cost import DENSE_LIMIT
from dgt_swarm.files.settings import as_setting
from dgt_swarm.problems.moments import moments_of
from dgt_swarm.problems.rows import Data, joined
from dgt_swarm.scenario.keys.problem import ProblemKeys

_ID = re.compile(r"(?i:(.*[\W_])?(id|idx|uid|seq|serial)|robot|row)|.*[a-z](Id|ID)")
_LEAVE_OUT = "list the other inputs in problem.columns"


def suspect_inputs(keys: ProblemKeys, data: Data, features: str, alone: bool) -> list[str]:
    parts = [*data.by_robot.values(), *([data.held_out] if data.held_out and keys.holdout else [])]
    inputs, names = joined(parts).inputs, [str(column) for column in data.columns]
    warnings = [
        f"the input {name} looks like an id, and is learned from; {_LEAVE_OUT}, or if it says "
        f"whose row it is, set problem.owner: {as_setting([column])[1:-1]}"
        for column, name, values in zip(data.columns, names, inputs.T, strict=True)
        if not keys.columns and _is_id(name, values)
    ]
    if keys.ridge == 0 and features == "linear" and not alone and len(names) <= DENSE_LIMIT:
        warnings += [
            f"the input {names[at]} is constant or follows from those before it, so with no ridge "
            f"there is no single optimum; {_LEAVE_OUT}, or raise problem.ridge"
            for at in _redundant(inputs)[:3]
        ]
    return warnings


def _is_id(name: str, values: Array) -> bool:
    """Whether it is named as one, or counts the rows."""
    if not len(values) or (values % 1).any():
        return False
    counts = len(values) >= 20 and values.min() in (0, 1) and np.ptp(values) == len(values) - 1
    return bool(_ID.fullmatch(name) or (counts and len(np.unique(values)) == len(values)))


def _redundant(inputs: Array) -> list[int]:
    """The columns that a constant and the earlier columns account for."""
    if len(inputs) <= inputs.shape[1]:
        return []
    found, variances = [], moments_of(inputs, np.zeros(0)).variances
    basis = np.empty((len(inputs), 0))
    for at, column in enumerate((inputs - inputs[0]).T):
        centred = column - column.mean()
        rest = centred - basis @ (centred @ basis)
        length = np.linalg.norm(rest)
        if not variances[at] or length <= 1e-9 * np.linalg.norm(centred):
            found.append(at)
        else:
            basis = np.column_stack([basis, rest / length])
    return found
