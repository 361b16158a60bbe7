"""A model of two inputs as a map: its rows, and the boundary or field of any estimate."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from dgt_swarm.arrays import Array
from dgt_swarm.costs.fields import FIELDS
from dgt_swarm.problems.labels import places_of
from dgt_swarm.problems.model import Model, leads
from dgt_swarm.problems.rows import Rows
from dgt_swarm.runs.run import Run
from dgt_swarm.views import drawing, style

LABEL_MARKERS = ("o", "^", "s", "D", "v", "P", "X", "*", "<", ">")
"""In the order of a model's labels. Every other one is hollow, starting with the first."""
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
        """The model's value on the grid, or a stack of each label's lead.

        The features are kept, as an animation asks often.
        """
        scores = drawing.drawable(leads(replace(self._model, x=x).weigh(self._phi)))
        return scores.T.reshape(*scores.shape[1:], *self._grid[0].shape)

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
        for layer in scores.reshape(-1, *self._grid[0].shape):
            if np.isfinite(layer).all() and layer.min() < level < layer.max():
                axes.contour(*self._grid, layer, [level], **{"linestyles": "-", **look})

    def shade(self, axes: Any, scores: Array) -> None:
        """Tint where the label is +1, or name the region of each label."""
        if not np.isfinite(scores).all():
            return
        if scores.ndim == 2:
            if scores.max() > 0.0:
                axes.contourf(*self._grid, scores, [0.0, scores.max()], colors=[POSITIVE_SHADE])
            return
        for name, layer in zip(self._model.labels or (), scores, strict=True):
            if len(cells := np.argwhere(layer > 0.0)) > 0.01 * layer.size:
                # A region may be curved or in pieces, so its middle need not lie in it.
                at = tuple(cells[np.linalg.norm(cells - cells.mean(axis=0), axis=1).argmin()])
                box = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1}
                look = {"ha": "center", "va": "center", "fontsize": "small", "bbox": box}
                axes.text(self._grid[0][at], self._grid[1][at], drawing.text(name), **look)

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
    """Points in two dimensions. A label shows as a shape, and every other one is hollow too."""
    if not labelled:
        axes.scatter(*rows.inputs.T, s=size, color=colour, linewidths=0)
        return
    places = places_of(rows.targets)
    for place in np.unique(places):
        look = {"facecolors": [colour] if place % 2 else "none", "edgecolors": [colour]}
        marker = LABEL_MARKERS[place % len(LABEL_MARKERS)]
        axes.scatter(*rows.inputs[places == place].T, s=size, marker=marker, linewidths=0.8, **look)


def dot(count: int) -> float:
    """The area of a marker in a plot of `count` rows."""
    return float(np.clip(5000 / max(count, 1), 4, 20))


def scores_of(model: Model, x: Array, inputs: Array) -> Array:
    return drawing.drawable(leads(replace(model, x=x).scores(inputs)))
