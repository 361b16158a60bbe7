"""The answer of a run, drawn in the way that suits its kind of problem."""

from __future__ import annotations

from typing import Any

import numpy as np

from dgt_swarm.problems.plans import supply_of
from dgt_swarm.runs.run import Run
from dgt_swarm.views import drawing, style
from dgt_swarm.views.drawing import Page, key_entry
from dgt_swarm.views.learned import learned
from dgt_swarm.views.plane import ground_of
from dgt_swarm.views.plans import shared_use
from dgt_swarm.views.scene import outline
from dgt_swarm.views.style import drawable, spread


def answer(run: Run) -> Any:
    if (supply := supply_of(run.scenario.problem)) and run.history[-1].uses.size:
        return shared_use(run, supply)
    if run.offsets:
        return _meeting(run)
    if run.model and (drawing.count_rows(run) or ground_of(run, 2)):
        return learned(run, run.model)
    return _unknowns(run)


def _meeting(run: Run) -> Any:
    from matplotlib.patches import Patch, Polygon

    page = Page(2, 2, 4.4, 4.2)
    formation, beliefs = page.plots
    point, robots = drawing.last_mean(run), run.scenario.robots
    title = f"The formation around ({point[0]:.2f}, {point[1]:.2f})"
    if run.status == "infeasible":
        point, title = np.full(2, np.nan), "No formation suits every zone"
    colours, size = drawing.robot_colours(run), 4 if drawing.crowded(run) else 8
    goals = np.array([point + run.offsets[robot] for robot in robots])
    paths = drawing.paths(run)
    for index in spread(len(robots), drawing.MOST_ROBOTS):
        look = {"color": colours[robots[index]], "linewidth": size / 7, "markersize": size}
        path = paths[np.isfinite(paths[:, index]).all(axis=1), index]
        formation.plot(*path.T, marker="o", markevery=[0] if len(path) else None, **look)
        if not np.isnan(run.history[-1].x[index]).all():
            formation.plot(*np.vstack([path[-1:], goals[index]]).T, linestyle=":", **look)
            formation.plot(*goals[index], marker="s", fillstyle="none", **look)
        x = drawable([frame.x[index] for frame in run.history])
        beliefs.plot(*x.T, marker="o", markevery=[int(np.isfinite(x[:, 0]).argmax())], **look)
    zones = run.scenario.problem.zones
    for robot, zone in list(zones.items())[: drawing.MOST_ROBOTS]:
        fill: Any = {"facecolor": style.rgba(colours[robot], 0.1), "edgecolor": colours[robot]}
        formation.add_artist(Polygon(outline(zone), **fill))
        beliefs.add_artist(Polygon(outline(zone) - run.offsets[robot], **fill))
    for axes in page.plots:
        axes.plot(*point, "*", color=style.BLACK, markersize=13, markeredgecolor="white")
    style.label(formation, "x (m)", "y (m)", title)
    spans = drawing.arena_spans(run, goals)
    style.frame(formation, spans, np.ptp(spans[1]) / np.ptp(spans[0]))
    beliefs.ticklabel_format(useOffset=False, scilimits=(-5, 8))
    beliefs.locator_params(nbins=4)
    beliefs.set_aspect("equal", adjustable="datalim")
    title = "Each robot's estimate of the meeting point"
    title += ",\nand the points that its zone allows" * bool(zones)
    style.label(beliefs, "x (m)", "y (m)", title)
    entries = [key_entry("start", marker="o"), key_entry("goal", marker="s")]
    entries[1].set_fillstyle("none")
    if zones:
        entries.append(Patch(facecolor="#EEEEEE", edgecolor=style.GREY, label="zone"))
    return page.key(
        [*entries, key_entry("way to go", dash=":"), key_entry("meeting point", marker="*")], run
    )


def _unknowns(run: Run) -> Any:
    """All that can be said of a cost whose unknowns have no meaning that is known here."""
    page = Page(1 if run.optimum is None else 2, 1, 8, 2.8)
    last, colours = run.history[-1].x, list(drawing.robot_colours(run).values())
    numbers, entries = np.arange(1, last.shape[1] + 1), []
    size = float(np.clip(400 / len(numbers), 1.2, 4))
    dots = {"marker": "o", "linestyle": "", "markeredgewidth": 0}
    if run.optimum is not None:
        page.plots[0].plot(numbers, drawable(run.optimum), ms=2.6 * size, c=drawing.PALE, **dots)
        entries.append(key_entry("central optimum", drawing.PALE, "o"))
    for robot in spread(len(last), drawing.MOST_ROBOTS):
        rows = [last[robot]] if run.optimum is None else [last[robot], last[robot] - run.optimum]
        for axes, values in zip(page.plots, rows, strict=True):
            axes.plot(numbers, drawable(values), ms=1.3 * size, c=colours[robot], **dots)
    titles = ("Each robot's last estimate", "Its difference from the central optimum")
    for axes, title in zip(page.plots, titles, strict=False):
        style.label(axes, "unknown", title=title)
        axes.locator_params(axis="x", integer=True)
    return page.key(entries, run)
