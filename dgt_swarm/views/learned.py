"""What the swarm learned from its rows, beside what single robots learn alone."""

from __future__ import annotations

from typing import Any

import numpy as np

from dgt_swarm.arrays import Array
from dgt_swarm.problems.labels import places_of
from dgt_swarm.problems.model import Model
from dgt_swarm.problems.rows import Rows, joined
from dgt_swarm.runs.run import Run
from dgt_swarm.views import drawing, style
from dgt_swarm.views.drawing import PALE, Page, key_entry, text
from dgt_swarm.views.plane import (
    LABEL_MARKERS,
    POSITIVE_SHADE,
    Plane,
    dot,
    draw_rows,
    plane_of,
    scores_of,
)

Views = list[tuple[str, Any, Array]]
"""A title, the robot that learns alone or None for the swarm, and the estimate."""

_PLOTS = 6


def learned(run: Run, model: Model) -> Any:
    """A map where the model has two inputs, and otherwise its scores on the robots' rows."""
    plane, evaluation = plane_of(run, 120), run.summary.get("evaluation")
    leading = 1 if model.labels or not plane else 2 + (plane.truth() is not None)
    names = list(run.alone)
    lone = [names[i] for i in drawing.spread(len(names), _PLOTS - leading - bool(evaluation))]
    count = leading + len(lone) + bool(evaluation)
    page = Page(count, 2 if count == 4 else 3, 3.3, 3.2)
    views: Views = [("The swarm", None, model.x)]
    views += [(f"{drawing.name(robot)} alone", robot, run.alone[robot]) for robot in lone]
    if plane is None:
        entries = _scores(page, run, model, views)
    elif model.labels:
        entries = _boundaries(page, run, plane, views)
    else:
        entries = _fields(page, run, plane, views, text(model.target))
    if evaluation:
        _held_out(page.plots[-1], run, evaluation)
    if model.labels:
        shapes = []
        for place, (label, marker) in enumerate(zip(model.labels, LABEL_MARKERS, strict=False)):
            shapes.append(key_entry(f"{text(model.target)}: {text(label)}", marker=marker))
            if place % 2 == 0:
                shapes[-1].set_markerfacecolor("none")
        entries = (shapes if model.outputs > 1 else shapes[::-1]) + entries
    return page.key(entries, run)


def _boundaries(page: Page, run: Run, plane: Plane, views: Views) -> list[Any]:
    colours, truth = drawing.robot_colours(run), plane.truth()
    swarm = plane.scores(views[0][2])
    for axes, (title, robot, x) in zip(page.plots, views, strict=False):
        plane.shade(axes, own := plane.scores(x))
        if (own.min(axis=(-2, -1)) > 0.0).any() or own.max() < 0.0:
            axes.text(0.5, 0.01, "no boundary", ha="center", va="bottom", transform=axes.transAxes)
        if robot:
            draw_rows(
                axes, run.rows[robot], True, colours[robot], dot(len(run.rows[robot].targets))
            )
            plane.line(axes, own, colors=[colours[robot]], linewidths=2)
        else:
            _all_rows(axes, run, labelled=True)
        plane.line(axes, swarm, colors=style.BLACK, linewidths=0.9 if robot else 1.8)
        if truth is not None and not robot:
            plane.line(axes, truth, colors=style.BLACK, linewidths=1, linestyles=":")
        plane.frame(axes, title)
    entries = [key_entry("predicted \u25b2", POSITIVE_SHADE, "s")] if swarm.ndim == 2 else []
    entries.append(key_entry("swarm", dash="-"))
    return entries + ([] if truth is None else [key_entry("true edge", dash=":")])


def _fields(page: Page, run: Run, plane: Plane, views: Views, target: str) -> list[Any]:
    _all_rows(page.plots[0], run, labelled=False)
    kept = drawing.count_rows(run)
    plane.frame(page.plots[0], "Where the readings were taken" if kept else "No reading was kept")
    fields = [(title, robot, plane.scores(x)) for title, robot, x in views]
    if (truth := plane.truth()) is not None:
        fields.insert(0, ("The true field", None, truth))
    for axes, (title, robot, scores) in zip(page.plots[1:], fields, strict=False):
        image = plane.field(axes, scores)
        if robot:
            look = {"color": "white", "edgecolors": style.BLACK, "linewidths": 0.3}
            axes.scatter(
                *run.rows[robot].inputs.T, s=dot(2 * len(run.rows[robot].targets)) / 2, **look
            )
        plane.frame(axes, title)
    beside = page.plots[min(len(fields), 2)].inset_axes([1.04, 0, 0.05, 1])
    page.figure.colorbar(image, cax=beside, label=target, extend="both")
    return []


def _all_rows(axes: Any, run: Run, labelled: bool) -> None:
    colours, size = drawing.robot_colours(run), dot(drawing.count_rows(run))
    inputs = np.concatenate([np.empty((0, 2)), *(rows.inputs for rows in run.rows.values())])
    shared = len(np.unique(inputs, axis=0)) < 0.7 * len(inputs) <= 500
    for index in drawing.spread(len(run.rows), 10 * drawing.MOST_ROBOTS):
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
    holders = [list(run.rows)[i] for i in drawing.spread(len(run.rows), drawing.MOST_ROBOTS)]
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
            ticks = drawing.spread(len(holders), len(style.PALETTE))
            axes.set_yticks(ticks, [drawing.name(holders[i]) for i in ticks], fontsize="small")
            axes.set_ylim(len(holders) - 0.4, -0.6)
            measure = "lead of each row's own label" if many else "score of each robot's rows"
            style.label(axes, measure, title=title)
        elif curve:
            along = np.linspace(*drawing.span(every.inputs), 200)
            axes.plot(along, scores_of(model, x, along[:, None]), color=style.BLACK)
            axes.set_ylim(drawing.span(every.targets, 0.25))
            style.label(axes, text(model.inputs[0]), target, title)
        else:
            axes.plot(*[drawing.span(every.targets)] * 2, color=style.BLACK, linewidth=1.2)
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
        values = unit * drawing.drawable(list(figures.values()))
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
