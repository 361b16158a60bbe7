"""Where the grid of `features: rbf` lies."""

from __future__ import annotations

import contextlib
from dataclasses import replace

import numpy as np

from dgt_swarm.arrays import Array
from dgt_swarm.costs.features import Features
from dgt_swarm.errors import InputError
from dgt_swarm.files.remarks import pasteable
from dgt_swarm.problems.rows import Data, joined, key_error
from dgt_swarm.problems.sources import gather, is_generated
from dgt_swarm.scenario.keys.root import Scenario

Bounds = tuple[tuple[float, ...], ...]


def grid_features(scenario: Scenario, data: Data, alone: bool) -> Features:
    """On `problem.bounds`, or else on the arena, or over all the rows if that misses most."""
    keys, count = scenario.problem, len(data.columns)
    arena = tuple((0.0, side) for side in scenario.motion.arena)
    bounds = keys.bounds or (((-keys.scale, keys.scale),) * 2 if is_generated(scenario) else arena)
    grid = (keys.grid,) * count if isinstance(keys.grid, int) else keys.grid
    if len(grid) != count:
        raise key_error(scenario, "grid", f"give one count, or one for each of the {count} inputs")
    features = Features("rbf", grid, bounds, keys.width)
    if keys.data and not keys.bounds and keys.split != "none":
        every = _every_input(scenario, data) if alone else _inputs(data)
        if len(every) and _misses(features, every):
            features = replace(features, bounds=_spans(every))
            data.remarks.notes.append(f"The grid spans the rows: {written(features.bounds)}")
            return features
    own = _inputs(data)
    hint = f"; they span {written(_spans(own))}" if len(own) else ""
    if len(bounds) != count:
        problem = f"give [lowest, highest] for each of the {count} inputs{hint}"
        raise key_error(scenario, "bounds", problem)
    # A grid in the wrong place would converge, to a model that has learned nothing.
    if _misses(features, own):
        error = key_error(scenario, "bounds", f"most rows lie outside the grid{hint}")
        if not alone:
            raise error
        data.remarks.warnings.append(str(error))
    return features


def written(bounds: Bounds) -> str:
    return "[" + ", ".join(f"[{pasteable(low)}, {pasteable(high)}]" for low, high in bounds) + "]"


def _inputs(data: Data) -> Array:
    return joined(list(data.by_robot.values())).inputs


def _every_input(scenario: Scenario, data: Data) -> Array:
    """All the robots' inputs, if their files lie on this machine, as they do under `run`."""
    if set(data.by_robot) <= set(scenario.robots):
        with contextlib.suppress(InputError):
            return _inputs(gather(scenario, scenario.robots, alone=True))
    return np.empty((0, len(data.columns)))


def _misses(features: Features, inputs: Array) -> bool:
    if len(features.bounds) != inputs.shape[1]:
        return True
    return bool(2 * features.outside(inputs, spacings=1).sum() > len(inputs))


def _spans(inputs: Array) -> Bounds:
    ends = zip(inputs.min(axis=0).tolist(), inputs.max(axis=0).tolist(), strict=True)
    return tuple((low, high) if low < high else (low - 1, high + 1) for low, high in ends)
