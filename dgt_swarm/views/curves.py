"""A run over time: how near the swarm was, what each robot believed, and what befell them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from dgt_swarm.problems.plans import supply_of
from dgt_swarm.runs.run import Run
from dgt_swarm.views import drawing, style
from dgt_swarm.views.drawing import Page, key_entry, log_plot
from dgt_swarm.views.style import drawable, span, spread

MARKS = {
    "crash": ("X", style.RED),
    "start": ("^", style.GREEN),
    "split": ("<", style.BLACK),
    "join": (">", style.SKY),
    "link removed": ("d", style.PURPLE),
    "robots park": ("s", style.GREY),
    "sensor stops": ("o", style.GREY),
}
_MOST_LINES, _MOST_MARKS, _MOST_UNKNOWNS = 8, 30, 5
_HEADROOM = 0.1
"""The share of a plot's height that is left for the marks."""


def progress(run: Run) -> Any:
    """Error and disagreement, the gradient sum, the links, lambda_2 and, if kept, the traffic."""
    seconds, frames = drawing.times(run), run.history
    sent = drawable([frame.bytes for frame in frames]) / 1e3
    page = Page(6 if np.isfinite(sent).any() else 4, 2, 4.6, 2.5)
    errors, gradients, links, connectivity, *radio = page.plots
    draw_errors(errors, run)
    errors.legend(fontsize="small")
    style.label(errors, "", "relative to $|x^*|$", "The worst robot")
    log_plot(gradients, seconds, [frame.gradient_sum for frame in frames], color=style.BLUE)
    gradients.set_ymargin(_HEADROOM)
    drawing.skip_dips(gradients)
    style.label(gradients, "", r"$|\Sigma_i \nabla f_i(x_i)|$", "The sum of the gradients")
    if run.scenario.problem.supply:
        style.label(errors, "", "relative", "The plans' cost and use, and the prices")
        style.label(gradients, "", "length", "What the plans miss of the supply")
    for axes, values in (
        (links, [drawing.open_links(frame) for frame in frames]),
        (connectivity, drawable([frame.lambda_2 for frame in frames])),
    ):
        axes.step(seconds, values, where="post", color=style.BLUE, linewidth=1.2)
        top = np.nanmax([*values, 0.0]) or 1.0
        axes.set_ylim(-0.04 * top, (1 + _HEADROOM) * top)
    links.locator_params(axis="y", integer=True)
    style.label(links, "time (s)", "links", "Linked pairs of robots")
    style.label(connectivity, "time (s)", r"$\lambda_2$", "Algebraic connectivity")
    if radio:
        radio[0].plot(seconds, drawing.traffic(run), color=style.BLUE, linewidth=1.2)
        radio[0].set_ymargin(_HEADROOM)
        radio[0].set_ylim(bottom=0)
        style.label(radio[0], "time (s)", "kB/s", "What a robot sends, in the mean")
        log_plot(radio[1], sent, [frame.error for frame in frames], color=style.BLUE, linewidth=1.2)
        drawing.skip_dips(radio[1])
        style.label(radio[1], "kB sent by a robot", "error", "Error against bytes")
    page.figure.suptitle(_ending(run), fontsize="medium")
    return page.key(mark_events(page.plots[:5], run))


def estimates(run: Run) -> Any:
    """Each robot's x: a few unknowns one by one, then all of them as a distance."""
    last = drawable(run.history[-1].x)
    size = last.shape[1]
    reference = run.optimum if run.optimum is not None else drawing.last_mean(run)
    target = "the final optimum" if run.optimum is not None else "the last mean"
    shown = np.sort(np.argsort(-np.nan_to_num(np.abs(reference)), kind="stable")[:_MOST_UNKNOWNS])
    page = Page(len(shown) + 1, 2 if len(shown) == 3 else 3, 3.3, 2.6, fill=True)
    seconds, colours = drawing.times(run), list(drawing.robot_colours(run).values())
    for robot in spread(len(last), drawing.MOST_ROBOTS):
        x = drawable([frame.x[robot] for frame in run.history])
        look = {"color": colours[robot], "linewidth": 0.6 if drawing.crowded(run) else 1.2}
        for axes, unknown in zip(page.plots, shown, strict=False):
            axes.plot(seconds, x[:, unknown], **look)
        log_plot(page.plots[-1], seconds, np.linalg.norm(x - reference, axis=1), **look)
    for axes in page.plots:
        axes.set_ymargin(_HEADROOM)
    for axes, unknown in zip(page.plots, shown, strict=False):
        axes.axhline(drawable(reference)[unknown], color=style.BLACK, linestyle=":", linewidth=1)
        style.label(axes, "time (s)", title=_unknown_name(run, unknown, size))
    style.label(page.plots[-1], "time (s)", title=f"Distance from {target}")
    part = f": the {len(shown)} largest of {size:,} unknowns" if len(shown) < size else ""
    page.figure.suptitle(f"Each robot's estimate{part}", fontsize="medium")
    marks = mark_events(page.plots, run)
    return page.key([key_entry(target.removeprefix("the "), dash=":"), *marks], run)


def draw_errors(axes: Any, run: Run) -> None:
    seconds = drawing.times(run)
    for name, colour, dash in (("error", style.BLUE, "-"), ("disagreement", style.ORANGE, "--")):
        values = [getattr(frame, name) for frame in run.history]
        log_plot(axes, seconds, values, color=colour, linestyle=dash, linewidth=1.2, label=name)
    tolerance = run.scenario.stop.tolerance
    axes.axhline(tolerance, color=style.GREY, linestyle=":", linewidth=1, label="tolerance")
    axes.set(yscale="log", ymargin=_HEADROOM)
    drawing.skip_dips(axes)


def mark_events(plots: Sequence[Any], run: Run) -> list[Any]:
    """Mark what happened along the top of plots over time. Returns entries for their key."""
    for axes in plots:
        entries = _mark(axes, run)
        axes.set_title(axes.get_title(), fontsize="medium", pad=9)
    return entries


def _mark(axes: Any, run: Run) -> list[Any]:
    seconds, entries = drawing.times(run), []
    axes.set_xlim(span(seconds, 0.02))
    place = {"transform": axes.get_xaxis_transform()}
    apart = np.array([frame.groups > 1 for frame in run.history])
    if apart.any():
        # Each stretch is shaded up to the frame that ends it.
        edges = np.repeat(seconds, 2)[1:], np.repeat(apart, 2)[:-1]
        shade = {"color": style.GREY, "alpha": 0.16, "linewidth": 0, "label": "swarm in parts"}
        entries.append(axes.fill_between(edges[0], 0, 1, where=edges[1], **shade, **place))
    for kind, happened in events(run).items():
        marker, colour = MARKS[kind]
        when, graph = [at for at, _ in happened], kind in ("split", "join")
        if not when or (graph and len(when) > _MOST_MARKS):
            continue
        look = {"color": colour, "markersize": 4.5 if graph else 6.5, "clip_on": False}
        axes.plot(when, [1.0] * len(when), marker, **look, **place)
        for at in when if len(when) <= _MOST_LINES and not graph else ():
            axes.axvline(at, color=colour, linewidth=0.8, alpha=0.7, zorder=1)
        who = {robot for _, robot in happened}
        name = f"{kind} of {drawing.name(*who)}" if len(who) == 1 and "" not in who else kind
        entries.append(key_entry(name, colour, marker))
    return entries


def events(run: Run) -> dict[str, list[tuple[float, str]]]:
    """When each kind of thing happened within the history, and to which robot if to one."""
    scenario, seconds = run.scenario, drawing.times(run)
    change = np.diff([max(frame.groups, 1) for frame in run.history])
    planned = {
        "crash": [(event.at, event.crash) for event in scenario.events if event.crash],
        "start": [(event.at, event.start) for event in scenario.events if event.start],
        "split": [(at, "") for at in seconds[1:][change > 0].tolist()],
        "join": [(at, "") for at in seconds[1:][change < 0].tolist()],
        "link removed": [(removal.at, "") for removal in scenario.network.remove],
        "robots park": [(event.at, "") for event in scenario.events if event.park],
        "sensor stops": [(scenario.samples.until, "")] if scenario.samples.field else [],
    }
    return {kind: [e for e in found if e[0] <= seconds[-1]] for kind, found in planned.items()}


def _ending(run: Run) -> str:
    last, count = run.history[-1], len(run.scenario.robots)
    status = "timed out" if run.status == "timeout" else drawing.text(run.status)
    error = f", error {last.error:.1e}" if np.isfinite(last.error) else ""
    robots = f"{count:,} robots" if count > 1 else "1 robot"
    return f"{robots}, method {run.scenario.method.name}: {status} at {last.seconds:.4g} s{error}"


def _unknown_name(run: Run, unknown: int, size: int) -> str:
    model = run.model
    if model and model.labels and model.outputs > 1:
        label, unknown = divmod(unknown, size // model.outputs)
        single = replace(run, model=replace(model, labels=None))
        name = _unknown_name(single, unknown, size // model.outputs)
        return f"{name}, for {drawing.text(model.labels[label])}"
    if supply := supply_of(run.scenario.problem):
        return f"Price of {drawing.text(supply.names[unknown])}"
    if run.offsets:
        return f"Meeting point, {'xy'[unknown]} (m)"
    if not (model and model.features):
        return f"$x_{{{unknown + 1}}}$"
    if unknown == size - 1:
        return r"$\nu$"
    if model.features.kind == "linear":
        return f"Weight of {drawing.text(model.inputs[unknown])}"
    return rf"$\omega_{{{unknown + 1}}}$"
