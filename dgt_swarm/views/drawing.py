"""What the pictures of a run share: its robots' colours, its pages, and safe numbers and text."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import numpy.typing as npt

from dgt_swarm.arrays import Array, Mask
from dgt_swarm.graphs.links import count_links
from dgt_swarm.problems.rows import Rows, joined
from dgt_swarm.runs.result import Frame
from dgt_swarm.runs.run import Run, mean_estimate
from dgt_swarm.scenario.keys.root import Scenario
from dgt_swarm.views import style
from dgt_swarm.views.scene import outline
from dgt_swarm.views.style import drawable, span

MOST_ROBOTS = 100
"""In a larger swarm, this many robots, evenly spread, stand for the rest."""

PALE = "#C8C8C8"


def text(words: str, longest: int = 32) -> str:
    """A user's words as one short line of plain text."""
    line = "".join(letter if letter.isprintable() else " " for letter in words)
    if len(line) > longest:
        line = f"{line[: longest // 2 - 1]}\u2026{line[-(longest // 2) :]}"
    return style.plain(line)


def name(robot: str) -> str:
    """A robot's name, short enough to stand beside an axis."""
    return text(robot, 14)


def times(run: Run) -> Array:
    return np.array([frame.seconds for frame in run.history])


def down(frame: Frame) -> Mask:
    """Which robots are not running. One that has diverged has no x either, but it says so."""
    silent = np.array([not state for state in frame.states] or True)
    lost: Mask = np.isnan(frame.x).all(axis=1) & silent
    return lost


def open_links(frame: Frame) -> int:
    """How many pairs of running robots are linked, in either direction."""
    return count_links(frame.links[~down(frame)[frame.links].any(axis=1)])


def traffic(run: Run) -> Array:
    """The kB a second that a robot sends, over the last second or tenth of a short run."""
    seconds, sent = times(run), drawable([frame.bytes for frame in run.history]) / 1e3
    since = np.maximum(seconds - min(1.0, seconds[-1] / 10), seconds[0])
    rates: Array = (sent - np.interp(since, seconds, sent)) / np.maximum(seconds - since, 1e-9)
    return rates


def paths(run: Run) -> Array:
    """Positions by frame and robot. A dot that is down stays where it was last seen running."""
    places = drawable([frame.positions for frame in run.history])
    if run.scenario.motion.engine != "none":
        return places  # Its body rolls on until its driver stops it, and others go round that.
    for index, frame in enumerate(run.history[1:], start=1):
        stopped = down(frame)
        places[index, stopped] = places[index - 1, stopped]
    return places


def in_arena(scenario: Scenario) -> bool:
    """Whether `motion.arena` is where the robots are, which recorded and real ones need not be."""
    return scenario.motion.kind in ("still", "waypoints") or scenario.motion.engine != "none"


def arena_spans(run: Run, also: Array | None = None) -> Array:
    """Limits in x and y around everywhere that the robots went, their zones, and `also`."""
    places = [frame.positions for frame in run.history] + ([] if also is None else [also])
    if run.scenario.drive.kind == "places":
        places.append(np.array(run.scenario.drive.places))
    if in_arena(run.scenario):
        places.append(np.array([(0.0, 0.0), run.scenario.motion.arena]))
    seen = np.concatenate(places)
    # A zone may be vast, so it widens the view only so far.
    near = np.array([span(column, 0.5) for column in seen.T]).T
    edges = [outline(zone).clip(*near) for zone in run.scenario.problem.zones.values()]
    spans = np.array([span(column, 0.07) for column in np.concatenate([seen, *edges]).T])
    # A corridor is widened, so that there is room to draw in it.
    halves = np.maximum(np.ptp(spans, axis=1), np.ptp(spans, axis=1).max() / 2) / 2
    return np.column_stack([spans.mean(axis=1) - halves, spans.mean(axis=1) + halves])


def all_rows(parts: Iterable[Rows]) -> Rows:
    """Rows of two inputs as one table, which may be empty."""
    return joined([Rows(np.empty((0, 2)), np.empty(0)), *parts])


def last_mean(run: Run) -> Array:
    return drawable(mean_estimate(run.history[-1].x))


def count_rows(run: Run) -> int:
    return sum(len(rows.targets) for rows in run.rows.values())


def robot_colours(run: Run) -> dict[str, str]:
    robots = run.scenario.robots
    return dict(zip(robots, style.colours(len(robots)), strict=True))


def crowded(run: Run) -> bool:
    """Whether there are too many robots to give each a name and a colour of the palette."""
    return len(run.scenario.robots) > len(style.PALETTE)


def log_plot(axes: Any, seconds: Array, values: npt.ArrayLike, **look: Any) -> None:
    """A line on a log axis, which has no place for zero."""
    array = drawable(values)
    array = np.where(array > 1e-30, array, np.nan)
    axes.plot(seconds, array, marker="." if len(seconds) < 3 else None, **look)
    if np.isfinite(array).any():
        axes.set_yscale("log")


def skip_dips(axes: Any) -> None:
    """End a log axis above any brief dip to rounding level, which would flatten the rest."""
    lines = [drawable(line.get_ydata()) for line in axes.lines]
    known = [values[np.isfinite(values)] for values in lines]
    lows = [min(np.percentile(values, 5), values[-1]) for values in known if len(values)]
    if lows:
        axes.set_ylim(bottom=max(axes.get_ylim()[0], min(lows) / 30))


def key_entry(label: str, colour: Any = style.BLACK, marker: str = "", dash: Any = "") -> Any:
    from matplotlib.lines import Line2D

    return Line2D([], [], color=colour, marker=marker, linestyle=dash, label=label)


class Page:
    """A grid of plots, with one key below them all."""

    def __init__(
        self, count: int, columns: int, width: float, height: float, fill: bool = False
    ) -> None:
        """`width` and `height` are those of one plot, in inches. The last may `fill` its row."""
        rows, columns = math.ceil(count / columns), min(count, columns)
        self.figure = style.figure(max(columns * width, 6), rows * height + 0.6)
        # Before matplotlib 3.7 a figure's legend gets no room, so the key has a row of its own.
        self._grid = self.figure.add_gridspec(
            rows + 1, columns, height_ratios=[height] * rows + [0.55]
        )
        places = [self._grid[divmod(index, columns)] for index in range(count)]
        if fill:
            places[-1] = self._grid[rows - 1, (count - 1) % columns :]
        self.plots = [self.figure.add_subplot(place) for place in places]

    def key(self, entries: Sequence[Any], run: Run | None = None) -> Any:
        """Explain `entries`, and the colours of the robots of `run`. Returns the figure."""
        axes = self.figure.add_subplot(self._grid[-1, :])
        axes.axis("off")
        width, left = self.figure.get_figwidth(), 0.0
        if run and crowded(run):
            _colour_strip(axes.inset_axes([0.04, 0.5, 0.24, 0.25]), run)
            left = 0.33
        elif run:
            named = robot_colours(run).items()
            entries = [*(key_entry(name(robot), hue, "s") for robot, hue in named), *entries]
        if entries:
            each = 0.55 + 0.065 * max(len(entry.get_label()) for entry in entries)
            rows = math.ceil(len(entries) / max(1, int((1 - left) * width / each)))
            legend = axes.legend(
                handles=entries,
                ncol=math.ceil(len(entries) / rows),
                loc="center",
                bbox_to_anchor=(left, 0, 1 - left, 1),
                frameon=False,
                fontsize="small",
                columnspacing=1.2,
                handletextpad=0.4,
            )
            legend.set_in_layout(rows > 2)
        return self.figure


def _colour_strip(axes: Any, run: Run) -> None:
    robots = run.scenario.robots
    strip = [style.rgba(colour) for colour in style.colours(len(robots))]
    axes.imshow([strip], aspect="auto", interpolation="nearest")
    axes.set_xticks([0, len(robots) - 1], [name(robots[0]), name(robots[-1])], fontsize="small")
    axes.set_yticks([])
