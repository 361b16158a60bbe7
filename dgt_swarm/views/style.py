"""One look for every picture. Figures are plain objects: no screen and no pyplot state."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
import numpy.typing as npt

from dgt_swarm.arrays import Array, Indices
from dgt_swarm.errors import InputError

# Okabe and Ito's palette, which colour-blind readers can tell apart, less its pale yellow.
BLUE, ORANGE, GREEN, RED = "#0072B2", "#E69F00", "#009E73", "#D55E00"
PURPLE, SKY, BLACK, GREY = "#CC79A7", "#56B4E9", "#000000", "#808080"
PALETTE = (BLUE, ORANGE, GREEN, RED, PURPLE, SKY, BLACK)
DASHES = ("-", "--", "-.", ":")
LABEL_MARKERS = ("o", "^", "s", "D", "v", "P", "X", "*", "<", ">")
"""In the order of a model's labels. Every other one is hollow, starting with the first."""
RAMP = ("#440154", "#414487", "#2A788E", "#22A884", "#7AD151", "#FDE725")
"""Stops of viridis, so that a live view need not load matplotlib."""
DPI = 150


def colours(count: int) -> list[str]:
    """A colour for each of `count` things: the palette, or steps of viridis when there are more."""
    if count <= len(PALETTE):
        return list(PALETTE[:count])
    return [as_hex(colour[:3]) for colour in ramp(np.linspace(0, 0.9, count))]


def ramp(shares: Array) -> Array:
    """The colour at each share of the way along `RAMP`."""
    stops, channels = np.linspace(0, 1, len(RAMP)), np.array([*map(rgba, RAMP)]).T
    return np.stack([np.interp(shares, stops, channel) for channel in channels], axis=-1)


def as_hex(colour: Array) -> str:
    return "#" + (255 * colour).round().astype(np.uint8).tobytes().hex()


def rgba(colour: str, opacity: float = 1.0) -> Array:
    return np.array([*(byte / 255 for byte in bytes.fromhex(colour[1:])), opacity])


def drawable(values: npt.ArrayLike) -> Array:
    """`values`, with gaps where a diverged run has numbers that would overflow an axis."""
    array = np.asarray(values, dtype=float)
    return np.where(np.abs(array) < 1e30, array, np.nan)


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


def figure(width: float, height: float) -> Any:
    """An empty matplotlib figure, with its size in inches."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    page = Figure(figsize=(width, height), constrained_layout=True)
    FigureCanvasAgg(page)
    return page


def label(axes: Any, x: str = "", y: str = "", title: str = "") -> None:
    """Name a plot and its axes, and give it a light grid and an open frame."""
    axes.set(xlabel=x, ylabel=y)
    axes.set_title(title, fontsize="medium")
    axes.grid(alpha=0.25, linewidth=0.6)
    axes.set_axisbelow(True)
    for side in ("top", "right"):
        axes.spines[side].set_visible(False)


def frame(axes: Any, spans: Array, aspect: float) -> None:
    """Set a map's limits and shape. Degrees and UTM metres are written in full, with no offset."""
    axes.set(xlim=spans[0], ylim=spans[1], box_aspect=aspect)
    axes.ticklabel_format(useOffset=False, scilimits=(-5, 8))
    for axis, (low, high) in zip("xy", spans, strict=True):
        long = max(abs(low), abs(high)) > 50 * (high - low) or not 0.05 < high - low < 5000
        axes.locator_params(axis, nbins=3 if long and axis == "x" else 6, steps=[1, 2, 5, 10])
        axes.tick_params(axis, labelsize="small" if long else "medium")


def plain(text: str) -> str:
    """A user's text, which matplotlib must not read as mathematics."""
    return text.replace("$", r"\$")


def check_path(path: Path) -> None:
    """Refuse a picture's name before the work of drawing it."""
    if path.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise InputError(f"{path}: end a picture's name with .png, .pdf or .svg")


def save(page: Any, path: Path) -> Path:
    """Write a figure in the format of the path's ending, making its folder if need be."""
    check_path(path)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        page.savefig(path, dpi=DPI)
    except OSError as error:
        raise InputError(f"{path}: cannot write it ({error.strerror}); choose another") from None
    return path
