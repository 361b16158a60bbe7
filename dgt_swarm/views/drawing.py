"""What the pictures of a run share: its robots' colours, its pages, and safe numbers and text."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import numpy.typing as npt

from dgt_swarm.arrays import Array, Indices
from dgt_swarm.runs.run import Run, mean_estimate
from dgt_swarm.views import style

MOST_ROBOTS = 100
"""In a larger swarm, this many robots, evenly spread, stand for the rest."""

PALE = "#C8C8C8"


def drawable(values: npt.ArrayLike) -> Array:
    """`values`, with gaps where a diverged run has numbers that would overflow an axis."""
    array = np.asarray(values, dtype=float)
    return np.where(np.abs(array) < 1e30, array, np.nan)


def text(words: str, longest: int = 32) -> str:
    """A user's words as one short line of plain text."""
    line = "".join(letter if letter.isprintable() else " " for letter in words)
    if len(line) > longest:
        line = f"{line[: longest // 2 - 1]}\u2026{line[-(longest // 2) :]}"
    return style.plain(line)


def name(robot: str) -> str:
    """A robot's name, short enough to stand beside an axis."""
    return text(robot, 14)


def spread(count: int, most: int) -> Indices:
    """At most `most` of the numbers below `count`, evenly spaced, with both ends."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.intp)


def span(values: npt.ArrayLike, margin: float = 0.05) -> tuple[float, float]:
    """Limits for an axis that shows every drawable one of `values`."""
    array = drawable(values)
    known = array[np.isfinite(array)]
    low, high = (float(known.min()), float(known.max())) if known.size else (0.0, 1.0)
    flat = high - low <= 1e-9 * abs(high)
    room = max(0.1 * abs(high), 0.5) if flat else margin * (high - low)
    return low - room, high + room


def times(run: Run) -> Array:
    return np.array([frame.seconds for frame in run.history])


def last_mean(run: Run) -> Array:
    return drawable(mean_estimate(run.history[-1].x))


def count_rows(run: Run) -> int:
    return sum(len(rows.targets) for rows in run.rows.values())


def robot_colours(run: Run) -> dict[str, Any]:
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
    axes.imshow([style.colours(len(robots))], aspect="auto", interpolation="nearest")
    axes.set_xticks([0, len(robots) - 1], [name(robots[0]), name(robots[-1])], fontsize="small")
    axes.set_yticks([])
