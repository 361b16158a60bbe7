"""A run as a GIF: robots move, links open and close, and the estimates draw together."""

from __future__ import annotations

import io
from typing import Any

import numpy as np

from dgt_swarm.runs.run import Run
from dgt_swarm.views import curves, drawing, style
from dgt_swarm.views.replay import Entry, Panel, Replay
from dgt_swarm.views.scene import Shape

_FRAMES, _MILLISECONDS, _LAST_MILLISECONDS, _DPI = 64, 110, 2000, 90
_MARKS = {"dot": "o", "halo": "o", "ring": "o", "square": "s", "cross": "x"}


def animation(run: Run) -> bytes:
    replay, page = Replay(run), style.figure(8, 6.6)
    page.set_dpi(_DPI)
    grid = page.add_gridspec(4, 2, height_ratios=(3.3, 0.62, 0.9, 0.3))
    *plots, clock = (page.add_subplot(place) for place in (grid[0, 0], grid[0, 1], grid[2, :]))
    for side, (axes, panel) in enumerate(zip(plots, replay.panels, strict=True)):
        across, up = map(drawing.text, panel.names)
        style.label(axes, across, up, panel.title)
        axes.grid(False)
        style.frame(axes, panel.spans, panel.aspect)
        named = not side and not drawing.crowded(run)
        robots = [(robot, "dot", hue) for robot, hue in replay.hues.items() if named]
        entries = [_entry(entry) for entry in (*robots, *panel.key)]
        _key(page.add_subplot(grid[1, side]), entries, 3 if named else 2)
    curves.draw_errors(clock, run)
    entries = clock.get_legend_handles_labels()[0] + curves.mark_events([clock], run)
    _key(page.add_subplot(grid[3, :]), entries, 7 if len(entries) <= 7 else 5)
    style.label(clock, "time (s)")

    # The still parts are drawn once. Each frame adds its own to a copy, and takes them away.
    canvas, images = page.canvas, []
    canvas.draw()
    background = canvas.copy_from_bbox(page.bbox)
    for index in replay.moments(_FRAMES):
        canvas.restore_region(background)
        artists = [clock.axvline(run.history[index].seconds, color=style.BLACK, linewidth=1.5)]
        for axes, panel, shapes in zip(plots, replay.panels, replay.shapes(index), strict=True):
            artists += [_paint(axes, panel, shape) for shape in shapes]
        for artist in artists:
            page.draw_artist(artist)
            artist.remove()
        images.append(np.array(canvas.buffer_rgba())[..., :3])
    field = style.colours(12) if replay.ground and not replay.ground.model.labels else ()
    return _gif(images, [*style.colours(min(len(run.scenario.robots), 12)), *field])


def _paint(axes: Any, panel: Panel, shape: Shape) -> Any:
    from matplotlib.lines import Line2D

    if shape.group == "field":
        cells = round(len(shape.points) ** 0.5)
        look = {"origin": "lower", "aspect": "auto", "interpolation": "bilinear"}
        image = (255 * shape.colours).round().astype(np.uint8).reshape(cells, cells, 4)
        return axes.imshow(image, extent=panel.spans.ravel(), **look)
    if shape.kind == "text":
        words = {"ha": "center", "va": "center", "fontsize": "small"}
        return axes.text(*shape.points[0], drawing.name(shape.text), **words)
    size = np.max(shape.size) / np.ptp(panel.spans[0]) * axes.bbox.width * 72 / _DPI
    marker = "s" if shape.kind == "tiles" else "o"
    if shape.colours.ndim == 2:
        return axes.scatter(*shape.points.T, s=size**2, c=shape.colours, marker=marker, lw=0)
    # A shape of one colour is a single line, which costs far less than a collection.
    points, pen = shape.points, {"marker": marker, "ms": size, "mew": 0, "linestyle": ""}
    if shape.kind == "lines":
        points = np.insert(points, np.arange(2, len(points), 2), np.nan, axis=0)
        pen = {"linewidth": size, "solid_capstyle": "round"}
    return axes.add_artist(Line2D(*points.T, color=tuple(shape.colours), **pen))


def _entry(entry: Entry) -> Any:
    label, mark, colour = entry
    dash = {"line": "-", "dots": ":"}.get(mark, "")
    handle = drawing.key_entry(drawing.text(label, 18), tuple(colour), _MARKS.get(mark, ""), dash)
    if mark == "halo":
        handle.set(markersize=11, alpha=0.35, markeredgewidth=0)
    elif mark == "ring":
        handle.set(markersize=9, fillstyle="none")
    elif mark == "square":
        handle.set(markersize=8, markeredgecolor=drawing.PALE)
    return handle


def _key(axes: Any, entries: list[Any], columns: int) -> None:
    axes.axis("off")
    look = {"fontsize": "small", "frameon": False, "columnspacing": 0.9, "handletextpad": 0.4}
    if entries:
        key = axes.legend(handles=entries, loc="center", ncol=columns, labelspacing=0.3, **look)
        key.set_in_layout(False)


def _gif(images: list[Any], colours: list[Any]) -> bytes:
    from matplotlib.colors import to_rgba_array
    from PIL import Image

    # Greys, and tints of the colours in use. With one palette, a frame stores only what changed.
    hues = np.unique(to_rgba_array([*style.PALETTE[:-1], *colours])[:, :3], axis=0)
    tints = [1 - share * (1 - hues) for share in (1, 0.8, 0.6, 0.45, 0.35, 0.25, 0.17, 0.09)]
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
