"""One look for every picture. Figures are plain objects: no screen and no pyplot state."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from dgt_swarm.errors import InputError

# Okabe and Ito's palette, which colour-blind readers can tell apart, less its pale yellow.
BLUE, ORANGE, GREEN, RED = "#0072B2", "#E69F00", "#009E73", "#D55E00"
PURPLE, SKY, BLACK, GREY = "#CC79A7", "#56B4E9", "#000000", "#808080"
PALETTE = (BLUE, ORANGE, GREEN, RED, PURPLE, SKY, BLACK)
DASHES = ("-", "--", "-.", ":")


def colours(count: int) -> list[Any]:
    """A colour for each of `count` things: the palette, or steps of viridis when there are more."""
    if count <= len(PALETTE):
        return list(PALETTE[:count])
    from matplotlib import colormaps

    return [colormaps["viridis"](0.9 * index / (count - 1)) for index in range(count)]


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
        page.savefig(path, dpi=150)
    except OSError as error:
        raise InputError(f"{path}: cannot write it ({error.strerror}); choose another") from None
    return path
