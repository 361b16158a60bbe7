"""A model of two inputs as a map: its rows, and the boundary or field of any estimate."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from dgt_swarm.arrays import Array
from dgt_swarm.costs.fields import FIELDS
from dgt_swarm.problems.model import Model
from dgt_swarm.problems.rows import Rows
from dgt_swarm.runs.run import Run
from dgt_swarm.views import drawing, style

LABEL_MARKERS = ("o", "^")
"""For -1 and +1."""
POSITIVE_SHADE = "#E4E4E4"

_MOST_NUMBERS = 30_000_000


class Plane:
    def __init__(self, run: Run, model: Model, cells: int) -> None:
        assert model.features is not None
        self._model = model
        self._sensed = run.scenario.samples.field
        self._arena = run.scenario.motion.arena
        corners = np.array(model.features.bounds).reshape(-1, 2).T.reshape(-1, 2)
        if self._sensed:
            corners = np.array([(0.0, 0.0), self._arena])
        known = np.concatenate([corners, *(rows.inputs for rows in run.rows.values())])
        self._spans = [drawing.span(column, 0.0 if len(corners) else 0.06) for column in known.T]
        cells = min(cells, math.isqrt(_MOST_NUMBERS // len(model.x)))
        self._grid = np.meshgrid(*(np.linspace(*span, cells) for span in self._spans))
        self._points = np.column_stack([axis.ravel() for axis in self._grid])
        self._phi = model.features(self._points)
        values = self.truth()
        if values is None and drawing.count_rows(run):
            values = np.concatenate([rows.targets for rows in run.rows.values()])
        self.limits = drawing.span(self.scores(model.x) if values is None else values, 0.0)
        """What fields are coloured by: the range of the truth, or else the readings or the fit."""

    def scores(self, x: Array) -> Array:
        """The model's value on the grid. The features are kept, as an animation asks often."""
        return drawing.drawable(self._phi @ x[:-1] - x[-1]).reshape(self._grid[0].shape)

    def truth(self) -> Array | None:
        """The field that a simulated sensor read."""
        if not self._sensed:
            return None
        return FIELDS[self._sensed](self._points / self._arena).reshape(self._grid[0].shape)

    def frame(self, axes: Any, title: str) -> None:
        across, up = map(drawing.text, self._model.inputs)
        style.label(axes, across, up, title)
        axes.grid(False)
        axes.locator_params(nbins=5)
        axes.ticklabel_format(scilimits=(-3, 4))
        axes.set(xlim=self._spans[0], ylim=self._spans[1])
        width, height = (high - low for low, high in self._spans)
        # Inputs of like range are probably lengths, whose shapes must be kept.
        axes.set_box_aspect(height / width if 0.5 <= height / width <= 2 else 1)

    def line(self, axes: Any, scores: Array, level: float = 0.0, **look: Any) -> None:
        if np.isfinite(scores).all() and scores.min() < level < scores.max():
            axes.contour(*self._grid, scores, [level], **{"linestyles": "-", **look})

    def shade(self, axes: Any, scores: Array) -> None:
        """Tint where the label is +1."""
        if np.isfinite(scores).all() and scores.max() > 0.0:
            axes.contourf(*self._grid, scores, [0.0, scores.max()], colors=[POSITIVE_SHADE])

    def field(self, axes: Any, scores: Array) -> Any:
        low, high = self.limits
        extent = (*self._spans[0], *self._spans[1])
        look = {"origin": "lower", "aspect": "auto", "interpolation": "bilinear"}
        return axes.imshow(scores, "cividis", vmin=low, vmax=high, extent=extent, **look)


def plane_of(run: Run, cells: int) -> Plane | None:
    """The map of a run whose model has two inputs, if anything says where they lie."""
    model = run.model
    if not (model and model.features and len(model.columns) == 2):
        return None
    placed = drawing.count_rows(run) or model.features.bounds or run.scenario.samples.field
    return Plane(run, model, cells) if placed else None


def draw_rows(axes: Any, rows: Rows, labelled: bool, colour: Any, size: float) -> None:
    """Points in two dimensions. A label shows as a shape, and -1 is hollow too."""
    if not labelled:
        axes.scatter(*rows.inputs.T, s=size, color=colour, linewidths=0)
        return
    for positive, marker in enumerate(LABEL_MARKERS):
        points = rows.inputs[(rows.targets > 0) == positive]
        look = {"facecolors": [colour] if positive else "none", "edgecolors": [colour]}
        axes.scatter(*points.T, s=size, marker=marker, linewidths=0.8, **look)


def dot(count: int) -> float:
    """The area of a marker in a plot of `count` rows."""
    return float(np.clip(5000 / max(count, 1), 4, 20))


def scores_of(model: Model, x: Array, inputs: Array) -> Array:
    return drawing.drawable(replace(model, x=x).scores(inputs))
