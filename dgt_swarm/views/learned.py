"""What the swarm learned from its rows, beside what single robots learn alone."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from dgt_swarm.arrays import Array
from dgt_swarm.problems.labels import places_of
from dgt_swarm.problems.model import Model
from dgt_swarm.problems.rows import Rows, joined
from dgt_swarm.runs.run import Run
from dgt_swarm.views import drawing, style
from dgt_swarm.views.drawing import PALE, Page, key_entry, text
from dgt_swarm.views.ground import Ground
from dgt_swarm.views.plane import (
    dot,
    draw_field,
    draw_line,
    draw_rows,
    frame_map,
    ground_of,
    scores_of,
)
from dgt_swarm.views.style import drawable, span, spread

Views = list[tuple[str, Any, Array]]
"""A title, the robot that learns alone or None for the swarm, and the estimate."""

_PLOTS = 6


def learned(run: Run, model: Model) -> Any:
    """A map where the model has two inputs, and otherwise its scores on the robots' rows."""
    ground, evaluation = ground_of(run, 120), run.summary.get("evaluation")
    leading = 1 if model.labels or not ground else 2 + (ground.truth is not None)
    names = list(run.alone)
    lone = [names[i] for i in spread(len(names), _PLOTS - leading - bool(evaluation))]
    count = leading + len(lone) + bool(evaluation)
    page = Page(count, 2 if count == 4 else 3, 3.3, 3.2)
    views: Views = [("The swarm", None, model.x)]
    views += [(f"{drawing.name(robot)} alone", robot, run.alone[robot]) for robot in lone]
    if ground is None:
        entries = _scores(page, run, model, views)
    else:
        placed = {r: Rows(ground.placed(own.inputs), own.targets) for r, own in run.rows.items()}
        draw = _boundaries if model.labels else _fields
        entries = draw(page, replace(run, rows=placed), ground, views)
        entries += [_swatch("not sampled", np.ones(4))] * bool(drawing.count_rows(run))
    if evaluation:
        _held_out(page.plots[-1], run, evaluation)
    if model.labels:
        shapes, marked = [], zip(model.labels, style.LABEL_MARKERS, strict=False)
        for place, (label, marker) in enumerate(marked):
            shapes.append(key_entry(f"{text(model.target)}: {text(label)}", marker=marker))
            if place % 2 == 0:
                shapes[-1].set_markerfacecolor("none")
        entries = (shapes if model.outputs > 1 else shapes[::-1]) + entries
    return page.key(entries, run)


def _boundaries(page: Page, run: Run, ground: Ground, views: Views) -> list[Any]:
    colours, truth = drawing.robot_colours(run), ground.truth
    swarm = ground.scores(views[0][2])
    for axes, (title, robot, x) in zip(page.plots, views, strict=False):
        draw_field(axes, ground, own := ground.scores(x), _sampled(run, robot))
        if (own.min(axis=(-2, -1)) > 0.0).any() or own.max() < 0.0:
            axes.text(0.5, 0.01, "no boundary", ha="center", va="bottom", transform=axes.transAxes)
        if robot:
            rows = run.rows[robot]
            draw_rows(axes, rows, True, colours[robot], dot(len(rows.targets)))
            draw_line(axes, ground, own, colors=[colours[robot]], linewidths=2)
        else:
            _all_rows(axes, run, labelled=True)
        draw_line(axes, ground, swarm, colors=style.BLACK, linewidths=0.9 if robot else 1.8)
        if truth is not None and not robot:
            draw_line(axes, ground, truth, colors=style.BLACK, linewidths=1, linestyles=":")
        frame_map(axes, ground, title)
    entries = [key_entry("swarm", dash="-")]
    entries += [] if truth is None else [key_entry("true edge", dash=":")]
    for sign, mark in ((1, "\u25b2"), (-1, "\u25cb")) if swarm.ndim == 2 else ():
        tint = ground.colours(np.full(swarm.shape, sign))[0, 0]
        entries.append(_swatch(f"predicted {mark}", tint))
    return entries


def _fields(page: Page, run: Run, ground: Ground, views: Views) -> list[Any]:
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import LinearSegmentedColormap, Normalize

    _all_rows(page.plots[0], run, labelled=False)
    title = "Where the readings were taken" if drawing.count_rows(run) else "No reading was kept"
    frame_map(page.plots[0], ground, title)
    plots = page.plots[1:]
    if ground.truth is not None:
        draw_field(plots[0], ground, ground.truth)
        frame_map(plots.pop(0), ground, "The true field")
    for axes, (title, robot, x) in zip(plots, views, strict=False):
        draw_field(axes, ground, ground.scores(x), places := _sampled(run, robot))
        if robot:
            look = {"color": "white", "edgecolors": style.BLACK, "linewidths": 0.3}
            axes.scatter(*places.T, s=dot(2 * len(places)) / 2, **look)
        frame_map(axes, ground, title)
    last = min(len(views) + (ground.truth is not None), 1 if len(page.plots) == 4 else 2)
    ramp = LinearSegmentedColormap.from_list("", style.RAMP)
    scale = ScalarMappable(Normalize(*ground.limits()), ramp)
    beside = page.plots[last].inset_axes([1.04, 0, 0.05, 1])
    page.figure.colorbar(scale, cax=beside, label=text(ground.model.target), extend="both")
    return []


def _sampled(run: Run, robot: str | None) -> Array:
    """Where a lone robot's rows lie, or those of all that ran to the end."""
    down = dict(zip(run.scenario.robots, drawing.down(run.history[-1]), strict=True))
    holders = [robot] if robot else [holder for holder in run.rows if not down[holder]]
    return drawing.all_rows(run.rows[holder] for holder in holders).inputs


def _swatch(label: str, colour: Array) -> Any:
    entry = key_entry(label, tuple(colour), "s")
    entry.set(markersize=9, markeredgecolor=PALE)
    return entry


def _all_rows(axes: Any, run: Run, labelled: bool) -> None:
    colours, size = drawing.robot_colours(run), dot(drawing.count_rows(run))
    inputs = drawing.all_rows(run.rows.values()).inputs
    shared = len(np.unique(inputs, axis=0)) < 0.7 * len(inputs) <= 500
    for index in spread(len(run.rows), 10 * drawing.MOST_ROBOTS):
        robot = list(run.rows)[index]
        rows = run.rows[robot]
        if shared and not drawing.crowded(run):
            # The robots that hold one row stand in a tiny ring about it, so that none is hidden.
            angle = 2 * np.pi * index / len(run.rows)
            shift = 0.018 * np.ptp(inputs, axis=0) * (np.sin(angle), np.cos(angle))
            rows, size = Rows(rows.inputs + shift, rows.targets), 7
        draw_rows(axes, rows, labelled, colours[robot], size)


def _scores(page: Page, run: Run, model: Model, views: Views) -> list[Any]:
    """Every robot's rows under each estimate. A lone robot's own rows keep their colour."""
    colours, target = drawing.robot_colours(run), text(model.target)
    holders = [list(run.rows)[i] for i in spread(len(run.rows), drawing.MOST_ROBOTS)]
    every = joined([run.rows[holder] for holder in holders])
    owners = np.repeat(np.arange(len(holders)), [len(run.rows[h].targets) for h in holders])
    many, places = model.outputs > 1, places_of(every.targets)
    sides = 2 * places / (model.outputs - 1) - 1 if many else every.targets
    lanes = owners + 0.2 * sides + np.random.default_rng(0).uniform(-0.1, 0.1, len(owners))
    size = dot(len(owners))
    curve = len(model.columns) == 1 and not model.labels
    for axes, (title, robot, x) in zip(page.plots, views, strict=False):
        scores = scores_of(model, x, every.inputs)
        if many:
            scores = scores[np.arange(len(places)), places]
        across, up = (scores, lanes) if model.labels else (every.targets, scores)
        points = np.column_stack((every.inputs[:, 0], every.targets) if curve else (across, up))
        rows, labelled = Rows(points, every.targets), bool(model.labels)
        if robot:
            draw_rows(axes, rows, labelled, PALE, size)
        for number, holder in enumerate(holders):
            if robot in (None, holder):
                draw_rows(axes, rows.at(owners == number), labelled, colours[holder], size)
        if model.labels:
            axes.axvline(0, color=style.BLACK, linewidth=1.2)
            ticks = spread(len(holders), len(style.PALETTE))
            axes.set_yticks(ticks, [drawing.name(holders[i]) for i in ticks], fontsize="small")
            axes.set_ylim(len(holders) - 0.4, -0.6)
            measure = "lead of each row's own label" if many else "score of each robot's rows"
            style.label(axes, measure, title=title)
        elif curve:
            along = np.linspace(*span(every.inputs), 200)
            axes.plot(along, scores_of(model, x, along[:, None]), color=style.BLACK)
            axes.set_ylim(span(every.targets, 0.25))
            style.label(axes, text(model.inputs[0]), target, title)
        else:
            axes.plot(*[span(every.targets)] * 2, color=style.BLACK, linewidth=1.2)
            style.label(axes, target, "predicted", title)
    line = "boundary" if model.labels else "fit" if curve else "exact prediction"
    return [key_entry(line, dash="-"), key_entry("others' rows", PALE, "s")]


def _held_out(axes: Any, run: Run, evaluation: dict[str, Any]) -> None:
    accuracy, colours = evaluation["metric"] == "accuracy", drawing.robot_colours(run)
    unit = 100.0 if accuracy else 1.0
    lanes: list[tuple[str, Any]] = [
        (who, {"": evaluation[who]}) for who in ("swarm", "central", "guess") if who in evaluation
    ]
    if drawing.crowded(run):
        lanes.append(("alone", evaluation["alone"]))
    else:
        lanes += [(drawing.name(robot), {robot: v}) for robot, v in evaluation["alone"].items()]
    shown = []
    for lane, (_, figures) in enumerate(lanes):
        values = unit * drawable(list(figures.values()))
        shown += values.tolist()
        if len(values) > 1:
            hues = [colours.get(robot, style.GREY) for robot in figures]
            axes.scatter(values, lane + np.linspace(-0.35, 0.35, len(values)), s=9, c=hues)
        elif np.isfinite(values).any():
            axes.barh(lane, values[0], 0.65, color=colours.get(next(iter(figures)), "#555555"))
            figure = f" {values[0]:.1f}" if accuracy else f" {values[0]:.3g}"
            axes.text(values[0], lane, figure, va="center", fontsize="small")
    axes.set_yticks(range(len(lanes)), [who for who, _ in lanes], fontsize="small")
    axes.set(ylim=(len(lanes) - 0.4, -0.6), xlim=(0, 1.22 * (np.nanmax([*shown, 0]) or 1)))
    if accuracy:
        axes.set(xticks=range(0, 101, 25), xlim=(0, 122))
    axes.set_box_aspect(1)
    measure = "accuracy (%)" if accuracy else "RMS error"
    style.label(axes, measure, title=f"On {evaluation['rows']:,} held-out rows")
