"""A model over positions as a grid of cells, and the ground that samples have covered."""

from __future__ import annotations

import math

import numpy as np
import numpy.typing as npt

from dgt_swarm.arrays import Array, Mask
from dgt_swarm.errors import InputError
from dgt_swarm.problems.model import Model
from dgt_swarm.problems.problem import Problem
from dgt_swarm.problems.sources import is_generated
from dgt_swarm.scenario.keys.root import Scenario
from dgt_swarm.scenario.keys.samples import POSE_FIELDS

SIDE = 32
"""Coverage is this many patches a side, so that it fits one small message."""
UNKNOWN = -1

_CELLS, _MOST_CELLS = 100, 1_000_000


def is_charted(scenario: Scenario, problem: Problem) -> bool:
    """Whether the model's two inputs are a place in the shared frame."""
    wanted, samples = scenario.map.publish, scenario.samples
    if problem.learning is None or problem.row_width != 3:
        if wanted:
            raise InputError(
                f"{scenario.source}: map.publish: a map needs a model whose two inputs are x and "
                "y; give it those, or remove the key"
            )
        return False
    if wanted is not None:
        return wanted
    named = [str(column).lower() for column in problem.learning.data.columns] == ["x", "y"]
    if samples.row:
        return samples.row[:2] == POSE_FIELDS[:2]
    return named and not is_generated(scenario)


class Chart:
    """Covers the features' grid, or else the arena. Cells run along x, from the lowest y."""

    def __init__(self, scenario: Scenario, problem: Problem) -> None:
        assert problem.learning is not None
        self._problem, self._keys = problem, scenario.map
        features = problem.learning.features
        bounds = features.bounds or [(0.0, side) for side in scenario.motion.arena]
        self.corner, high = np.array(bounds, float).T
        self._span = span = high - self.corner
        self.resolution = float(scenario.map.resolution or span.max() / _CELLS)
        self.width, self.height = (max(1, math.ceil(s / self.resolution - 1e-9)) for s in span)
        if self.width * self.height > _MOST_CELLS:
            raise InputError(
                f"{scenario.source}: map.resolution: gives over {_MOST_CELLS:,} cells; raise it"
            )
        usual = (
            (span / (np.array(features.grid) - 1)).min() / 2 if features.grid else span.max() / 10
        )
        self._reach = float(scenario.map.reach or usual)
        across, along = np.meshgrid(np.arange(self.width), np.arange(self.height))
        self._centres = (np.column_stack([across.ravel(), along.ravel()]) + 0.5) * self.resolution
        self._patches = np.minimum(self._patch_of(self._centres), SIDE - 1)
        self._centres += self.corner

    def sampled(self, places: Array) -> Mask:
        """Which patches hold one of these places."""
        patches = self._patch_of(np.clip(places - self.corner, -self._span, 2 * self._span))
        patches[patches == SIDE] = SIDE - 1  # The far edge counts.
        covered = np.zeros((SIDE, SIDE), bool)
        covered[tuple(patches[((patches >= 0) & (patches < SIDE)).all(axis=1)].T)] = True
        return covered

    def cells(self, x: Array, sampled: Mask) -> npt.NDArray[np.int8]:
        """0 to 100 within reach of a sampled patch, and `UNKNOWN` elsewhere."""
        gaps = [np.subtract.outer(*[np.arange(SIDE) * side / SIDE] * 2) ** 2 for side in self._span]
        # The squared distance to the nearest sampled patch, one axis at a time.
        along_y = (np.where(sampled, 0.0, np.inf)[:, None, :] + gaps[1]).min(axis=2)
        near = (along_y + gaps[0][:, :, None]).min(axis=1) <= self._reach**2
        known = near[tuple(self._patches.T)]
        cells = np.full(len(known), UNKNOWN, np.int8)
        if known.any():
            model = Model.from_problem(self._problem, x)
            values = model.scores(self._centres[known])
            low, high = self._keys.range or (values.min(), values.max())
            if model.labels:
                values, low, high = model.places(values).astype(float), 0, len(model.labels) - 1
            cells[known] = np.rint(100 * np.clip((values - low) / (high - low or 1), 0, 1))
        return cells

    def _patch_of(self, offsets: Array) -> npt.NDArray[np.intp]:
        return np.asarray(np.floor(offsets / self._span * SIDE), np.intp)
