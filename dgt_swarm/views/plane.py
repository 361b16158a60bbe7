"""A map of a model with two inputs, and its rows, drawn for print."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from dgt_swarm.arrays import Array
from dgt_swarm.problems.labels import places_of
from dgt_swarm.problems.model import Model, leads
from dgt_swarm.problems.rows import Rows
from dgt_swarm.runs.run import Run
from dgt_swarm.views import drawing, style
from dgt_swarm.views.ground import Ground


def ground_of(run: Run, cells: int) -> Ground | None:
    """The map of a run whose model has two inputs, if anything says where they lie."""
    model = run.model
    if not (model and model.features and len(model.columns) == 2):
        return None
    rows = drawing.all_rows(run.rows.values())
    placed = len(rows.targets) or model.features.bounds or run.scenario.samples.field
    return Ground(run.scenario, model, rows, cells) if placed else None


def frame_map(axes: Any, ground: Ground, title: str) -> None:
    across, up = map(drawing.text, ground.names)
    style.label(axes, across, up, title)
    axes.grid(False)
    style.frame(axes, ground.spans, ground.aspect)


def draw_line(axes: Any, ground: Ground, scores: Array, **look: Any) -> None:
    """A classifier's boundary, as whole curves that can be dashed."""
    for layer in scores.reshape(-1, ground.cells, ground.cells):
        if np.isfinite(layer).all() and layer.min() < 0.0 < layer.max():
            grid = np.moveaxis(ground.grid, -1, 0)
            axes.contour(*grid, layer, [0.0], **{"linestyles": "-", **look})


def draw_field(axes: Any, ground: Ground, scores: Array, sampled: Array | None = None) -> None:
    """Colour the map, less surely away from the `sampled` places, and name each of many labels."""
    sureness = ground.sureness(sampled) if sampled is not None and len(sampled) else 1.0
    look = {"origin": "lower", "aspect": "auto", "interpolation": "bilinear"}
    axes.imshow(ground.colours(scores, sureness), extent=ground.spans.ravel(), **look)
    if scores.ndim == 2:
        return
    for name, layer in zip(ground.model.labels or (), scores, strict=True):
        if len(cells := np.argwhere(layer > 0.0)) > 0.01 * layer.size:
            # A region may be curved or in pieces, so its middle need not lie in it.
            at = tuple(cells[np.linalg.norm(cells - cells.mean(axis=0), axis=1).argmin()])
            box = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1}
            words = {"ha": "center", "va": "center", "fontsize": "small", "bbox": box}
            axes.text(*ground.grid[at], drawing.text(name), **words)


def draw_rows(axes: Any, rows: Rows, labelled: bool, colour: Any, size: float) -> None:
    """Points in two dimensions. A label shows as a shape, and every other one is hollow too."""
    if not labelled:
        axes.scatter(*rows.inputs.T, s=size, color=colour, linewidths=0)
        return
    places = places_of(rows.targets)
    for place in np.unique(places):
        look = {"facecolors": [colour] if place % 2 else "none", "edgecolors": [colour]}
        marker = style.LABEL_MARKERS[place % len(style.LABEL_MARKERS)]
        axes.scatter(*rows.inputs[places == place].T, s=size, marker=marker, linewidths=0.8, **look)


def dot(count: int) -> float:
    """The area of a marker in a plot of `count` rows."""
    return float(np.clip(5000 / max(count, 1), 4, 20))


def scores_of(model: Model, x: Array, inputs: Array) -> Array:
    return style.drawable(leads(replace(model, x=x).scores(inputs)))
