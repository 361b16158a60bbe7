"""A model of two inputs as a map: the scores, colours and lines of any estimate on a grid."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from dgt_swarm.arrays import Array
from dgt_swarm.costs.fields import FIELDS
from dgt_swarm.problems.labels import places_of
from dgt_swarm.problems.model import Model, leads
from dgt_swarm.problems.rows import Rows
from dgt_swarm.scenario.keys.root import Scenario
from dgt_swarm.views import style
from dgt_swarm.views.style import drawable, rgba, span

TINT = 0.25
"""How strongly a label's region is coloured."""

_MOST_NUMBERS = 30_000_000
_REACH = 0.08, 0.2
"""The shares of the map's side from a reading at which its colour starts and ends fading."""


class Ground:
    """Places are (across, up): the inputs in order, except that north is always up."""

    def __init__(
        self,
        scenario: Scenario,
        model: Model,
        rows: Rows,
        cells: int,
        spans: Sequence[tuple[float, float]] = (),
    ) -> None:
        assert model.features is not None
        self.model = model
        sensed, arena = scenario.samples.field, scenario.motion.arena
        corners = np.array(model.features.bounds).reshape(-1, 2).T.reshape(-1, 2)
        corners = np.array([(0.0, 0.0), arena]) if sensed else corners
        known = np.concatenate([corners, rows.inputs]).T
        self._order = slice(None, None, -1 if _north_first(model.inputs) and not spans else 1)
        spans = spans or [span(column, 0.0 if len(corners) else 0.06) for column in known]
        self.spans, self.names = np.array(spans)[self._order], model.inputs[self._order]
        self.cells = min(cells, math.isqrt(_MOST_NUMBERS // len(model.x)))
        low, self.sides = self.spans[:, 0], np.ptp(self.spans, axis=1)
        middles = (np.arange(self.cells) + 0.5) / self.cells
        self.grid: Array = low + self.sides * np.stack(np.meshgrid(middles, middles), axis=-1)
        """The middle of each cell, by row from the bottom and then by column."""
        inputs = self.placed(self.grid.reshape(-1, 2))
        self._phi = model.features(inputs)
        self.truth = FIELDS[sensed](inputs / arena).reshape(self.cells, -1) if sensed else None
        """The field that a simulated sensor read."""
        self._values = rows.targets if self.truth is None else self.truth

    @property
    def aspect(self) -> float:
        """Height over width. Inputs of like range are probably lengths, whose shapes are kept."""
        ratio = float(self.sides[1] / self.sides[0])
        if _is_named(self.names[1], "lat|latitude") and np.abs(self.spans[1]).max() < 90:
            ratio /= math.cos(math.radians(self.spans[1].mean()))
        return ratio if 0.5 <= ratio <= 2 else 1.0

    def placed(self, inputs: Array) -> Array:
        return inputs[:, self._order]

    def scores(self, x: Array) -> Array:
        """The model's value on the grid, or a stack of each label's lead."""
        scores = drawable(leads(replace(self.model, x=x).weigh(self._phi)))
        return scores.T.reshape(*scores.shape[1:], self.cells, self.cells)

    def limits(self) -> tuple[float, float]:
        """What a field is coloured by: the range of the truth, or else the readings or the fit."""
        return span(self._values if self._values.size else self.scores(self.model.x), 0.0)

    def levels(self) -> list[float]:
        """The scores at which lines are drawn: a classifier's boundary, or two contours."""
        return [0.0] if self.model.labels else np.linspace(*self.limits(), 5)[[1, 3]].tolist()

    def hues(self, targets: Array) -> Array:
        """The colour of each label or value."""
        if self.model.labels:
            names = style.PALETTE if self.model.outputs > 1 else (style.BLUE, style.RED)
            return np.array([*map(rgba, names)])[places_of(targets) % len(names)]
        low, high = self.limits()
        return style.ramp((targets - low) / (high - low))

    def colours(self, scores: Array, sureness: Array | float = 1.0) -> Array:
        """A colour for each cell. It fades to white with `sureness`, and where it has no score."""
        values: Any = np.nan_to_num(scores)
        if self.model.labels:
            values = values.argmax(axis=0) if values.ndim == 3 else values > 0.0
        known = np.isfinite(scores).reshape(-1, self.cells, self.cells).all(axis=0)
        strength = np.where(known, sureness, 0.0) * (TINT if self.model.labels else 1.0)
        colours: Array = 1 - strength[..., None] * (1 - self.hues(values.astype(float)))
        return colours

    def sureness(self, places: Array) -> Array:
        """1 near the `places` that were sampled, falling to 0 away from them."""
        from scipy.ndimage import distance_transform_edt

        at = (places - self.spans[:, 0]) / self.sides * self.cells
        at = at[((at >= 0) & (at <= self.cells)).all(axis=1)].clip(0, self.cells - 1).astype(int)
        unsampled = np.ones((self.cells, self.cells), bool)
        unsampled[at[:, 1], at[:, 0]] = False
        away = distance_transform_edt(unsampled) / self.cells if len(at) else 1.0 * unsampled
        sureness: Array = np.interp(away, _REACH, (1.0, 0.0))
        return sureness

    def lines(self, scores: Array, level: float = 0.0) -> Array:
        """The ends of the segments on which `scores` cross `level`."""
        layers = np.nan_to_num(scores.reshape(-1, self.cells, self.cells) - level)
        return np.concatenate([_zero_line(self.grid, layer) for layer in layers])


def _zero_line(grid: Array, values: Array) -> Array:
    """A segment in each half of a cell whose corners differ in sign."""
    nodes = np.concatenate([grid, values[..., None]], axis=-1)
    corners = nodes[:-1, :-1], nodes[1:, :-1], nodes[:-1, 1:], nodes[1:, 1:]
    mixed = np.sum([corner[..., 2] > 0 for corner in corners], axis=0) % 4 > 0
    first, *sides, last = (corner[mixed] for corner in corners)
    starts = np.concatenate([np.stack([first, side, last], axis=1) for side in sides])
    ends = np.roll(starts, 1, axis=1)
    crossed = (starts[..., 2] > 0) != (ends[..., 2] > 0)
    start, end = starts[crossed], ends[crossed]
    crossings: Array = start + (end - start) * start[:, 2:] / (start[:, 2:] - end[:, 2:])
    return crossings[:, :2]


def _north_first(names: Sequence[str]) -> bool:
    first, second = names
    return _is_named(first, "lat|latitude|north|northing") and _is_named(
        second, "lon|lng|long|longitude|east|easting"
    )


def _is_named(name: str, words: str) -> bool:
    return bool(re.search(rf"(?<![a-z])({words})(?![a-z])", name.lower()))
