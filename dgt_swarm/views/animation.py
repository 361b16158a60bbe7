"""A run as a GIF: robots move, links open and close, and the estimates draw together."""

from __future__ import annotations

import io
from collections.abc import Callable
from typing import Any

import numpy as np

from dgt_swarm.arrays import Indices
from dgt_swarm.problems.rows import joined
from dgt_swarm.runs.result import Frame
from dgt_swarm.runs.run import Run
from dgt_swarm.views import curves, drawing, style
from dgt_swarm.views.answers import frame_arena
from dgt_swarm.views.drawing import drawable
from dgt_swarm.views.plane import Plane, dot, draw_rows, plane_of

Painter = Callable[[Frame], None]

_FRAMES, _MILLISECONDS, _LAST_MILLISECONDS, _DPI = 64, 110, 2000, 90
_MOST_LINKS, _MOST_ESTIMATES = 3000, 10


def animation(run: Run) -> bytes:
    page = style.figure(8, 5.8)
    page.set_dpi(_DPI)
    grid = page.add_gridspec(3, 2, height_ratios=(3.4, 0.9, 0.2))
    plots = [page.add_subplot(place) for place in (grid[0, 0], grid[0, 1], grid[1, :])]
    key = page.add_subplot(grid[2, :])
    painters = _robots(plots[0], run), _estimates(plots[1], run), _clock(plots[2], key, run)

    # The still parts are drawn once. Each frame adds its own to a copy, and takes them away.
    canvas, images = page.canvas, []
    canvas.draw()
    background = canvas.copy_from_bbox(page.bbox)
    for index in _moments(run):
        canvas.restore_region(background)
        for axes, paint in zip(plots, painters, strict=True):
            axes.set_autoscale_on(False)
            still = set(axes.get_children())
            paint(run.history[index])
            for artist in [child for child in axes.get_children() if child not in still]:
                axes.draw_artist(artist)
                artist.remove()
        images.append(np.array(canvas.buffer_rgba())[..., :3])
    return _gif(images, style.colours(min(len(run.scenario.robots), 24)))


def _gif(images: list[Any], colours: list[Any]) -> bytes:
    from matplotlib.colors import to_rgba_array
    from PIL import Image

    # Greys, and tints of the colours in use. With one palette, a frame stores only what changed.
    hues = np.unique(to_rgba_array([*style.PALETTE[:-1], *colours])[:, :3], axis=0)
    tints = [1 - share * (1 - hues) for share in (1, 0.75, 0.5, 0.3)]
    table = np.vstack([np.linspace([1, 1, 1], 0, 19), *tints])
    palette = Image.new("P", (1, 1))
    palette.putpalette((255 * np.resize(table, (256, 3))).round().astype(np.uint8).tobytes())
    undithered: Any = 0  # Its name differs between releases of Pillow.
    first, *rest = [Image.fromarray(i).quantize(palette=palette, dither=undithered) for i in images]
    durations = [_MILLISECONDS] * len(rest) + [_LAST_MILLISECONDS]
    file = io.BytesIO()
    timing = {"duration": durations if rest else _LAST_MILLISECONDS, "loop": 0}
    first.save(file, "GIF", save_all=True, append_images=rest, optimize=True, **timing)
    return file.getvalue()


def _moments(run: Run) -> Indices:
    """Which frames to show. Time runs slower while the robots visibly disagree."""
    apart = np.nan_to_num([frame.disagreement for frame in run.history[:-1]]).clip(0, 1) ** 0.5
    steps = np.diff(drawing.times(run)) * (apart + 1.5 * np.mean([*apart, 1e-9]))
    shown = np.concatenate([[0.0], np.cumsum(steps)])
    return np.unique(np.searchsorted(shown, np.linspace(0, shown[-1], _FRAMES)))


def _robots(axes: Any, run: Run) -> Painter:
    from matplotlib.collections import LineCollection
    from matplotlib.colors import to_rgba_array

    frame_arena(axes, run, "Robots and their links")
    colours = to_rgba_array(list(drawing.robot_colours(run).values()))
    seconds, size = drawing.times(run), np.clip(1500 / len(colours), 4, 110)
    trailed = drawing.spread(len(colours), 0 if len(colours) > 20 else 20)
    paths = drawable([frame.positions[trailed] for frame in run.history]).swapaxes(0, 1)

    def paint(frame: Frame) -> None:
        places, down = drawable(frame.positions), np.isnan(frame.x).all(axis=1)
        trails = paths[:, seconds <= frame.seconds]
        axes.add_collection(LineCollection([*trails], colors=colours[trailed], lw=1.2, alpha=0.35))
        # Each direction is the half of a link next to its receiver, as in RViz.
        ends = places[frame.links[drawing.spread(len(frame.links), _MOST_LINKS)]]
        halves = np.stack([ends[:, 0], ends.mean(axis=1)], axis=1)
        width = np.clip(10 / np.sqrt(len(halves) + 1), 0.25, 1.3)
        axes.add_collection(LineCollection([*halves], colors="#666666", linewidths=width))
        axes.scatter(*places[~down].T, s=size, c=colours[~down], edgecolors="white", lw=size / 99)
        axes.scatter(*places[down].T, s=max(size, 40), c=colours[down], marker="x")

    return paint


def _estimates(axes: Any, run: Run) -> Painter:
    colours = list(drawing.robot_colours(run).values())
    if plane := plane_of(run, 56):
        return _on_plane(axes, run, plane, colours)
    shown = drawing.spread(len(colours), drawing.MOST_ROBOTS if run.offsets else _MOST_ESTIMATES)
    if run.offsets:
        frame_arena(axes, run, "Meeting point of each robot", run.history[0].x)
        axes.plot(*drawing.last_mean(run), "*", color=drawing.PALE, markersize=20)
        hues = [colours[robot] for robot in shown]
        return lambda frame: axes.scatter(*drawable(frame.x[shown]).T, s=30, c=hues, marker="D")

    # Unknowns with no known meaning are set against their final values, and fall onto one line.
    end = drawable(run.optimum) if run.optimum is not None else drawing.last_mean(run)
    axes.plot(*[drawing.span(end)] * 2, color=drawing.PALE, linewidth=3)
    axes.set(ylim=drawing.span([*end, 0.0], 0.3), box_aspect=1)
    against = "the last mean" if run.optimum is None else "the optimum"
    style.label(axes, f"each unknown in {against}", "", _whose(run, "Estimate"))
    look = {"markersize": float(np.clip(200 / len(end), 1.5, 5)), "markeredgewidth": 0}

    def paint(frame: Frame) -> None:
        for robot in shown:
            axes.plot(end, drawable(frame.x[robot]), "o", color=colours[robot], **look)

    return paint


def _on_plane(axes: Any, run: Run, plane: Plane, colours: list[Any]) -> Painter:
    labelled = bool(run.model and run.model.labels)
    levels = [0.0] if labelled else np.linspace(*plane.limits, 5)[[1, 3]].tolist()
    truth = plane.truth()
    final = plane.scores(drawing.last_mean(run)) if truth is None else truth
    if not labelled:
        plane.field(axes, final).set(cmap="Greys", alpha=0.4)
    elif truth is not None:
        plane.shade(axes, truth)
    elif run.rows:
        rows = joined(list(run.rows.values()))
        draw_rows(axes, rows, True, "#AAAAAA", dot(len(rows.targets)))
    over = "" if truth is None else ", over the truth"
    plane.frame(axes, _whose(run, "Boundary" if labelled else "Contours") + over)

    def paint(frame: Frame) -> None:
        for robot in drawing.spread(len(colours), _MOST_ESTIMATES):
            scores = plane.scores(frame.x[robot])
            for level in levels:
                plane.line(axes, scores, level, colors=[colours[robot]], linewidths=1.6)

    return paint


def _clock(axes: Any, key: Any, run: Run) -> Painter:
    curves.draw_errors(axes, run)
    lines = axes.get_legend_handles_labels()[0]
    entries = lines + curves.mark_events([axes], run)
    look = {"fontsize": "small", "frameon": False, "columnspacing": 0.9, "handletextpad": 0.4}
    key.legend(
        handles=entries, loc="center", ncol=7 if len(entries) <= 7 else 5, **look
    ).set_in_layout(False)
    key.axis("off")
    style.label(axes, "time (s)")
    return lambda frame: axes.axvline(frame.seconds, color=style.BLACK, linewidth=1.5)


def _whose(run: Run, what: str) -> str:
    few = len(run.scenario.robots) <= _MOST_ESTIMATES
    return f"{what} of each robot" if few else f"{what} of {_MOST_ESTIMATES} robots"
