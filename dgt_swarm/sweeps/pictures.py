"""A sweep's pictures: how the error falls, and what reaching the tolerance costs."""

from __future__ import annotations

import math
import re
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from dgt_swarm.arrays import Array
from dgt_swarm.sweeps import measures
from dgt_swarm.sweeps.grid import Cells, Grid, Name
from dgt_swarm.sweeps.trial import Outcome
from dgt_swarm.views import style
from dgt_swarm.views.pictures import for_print

Runs = Mapping[Cells, Sequence[Outcome]]

_AXES = {"rounds": "rounds", "bytes": "bytes sent by a robot"}
_ONE_PANEL = 6
"""More combinations than this are dealt over several panels."""
_MOST_PANELS = 24
_MOST_NAMED = 14
_WIDE = 15.0
"""Positive values that differ by more than this factor get a logarithmic axis."""
_HIGHEST_ERROR = 1e3
_NEVER = 0.93
"""How far up a panel the runs that never converged are drawn."""


def draw_sweep(grid: Grid, outcomes: Mapping[Name, Outcome], folder: Path) -> list[Path]:
    """Write each picture as PNG and as PDF."""
    runs, paths = measures.by_combination(grid, outcomes), []
    with for_print():
        pages = {f"error_{measure}": error_page(grid, runs, measure) for measure in measures.COSTS}
        for key in _varying(grid):
            pages["cost_" + re.sub(r"[^\w.]", "_", key)] = cost_page(grid, runs, key)
        for name, page in pages.items():
            paths += [style.save(page, folder / f"{name}.{ending}") for ending in ("png", "pdf")]
    return paths


def error_page(grid: Grid, runs: Runs, measure: str) -> Any:
    """The median error over the seeds, in a band from the best seed to the worst."""
    keys = sorted(_varying(grid), key=lambda key: _numbers(grid, key) is not None)
    # Words, such as methods, are compared within a panel, and numbers across the panels.
    within, across = (keys, []) if len(runs) <= _ONE_PANEL else (keys[:1], keys[1:])
    panels = list(_grouped(grid, runs, across).items())
    shown = panels[:_MOST_PANELS]
    columns = len(shown) if len(shown) <= 3 else math.ceil(math.sqrt(len(shown)))
    rows = math.ceil(len(shown) / columns)
    page = style.figure(max(6.0, 4.2 * columns), 3.4 * rows + 0.9)
    plots = page.subplots(rows, columns, sharex=True, sharey=True, squeeze=False).ravel()
    for axes, (title, members) in zip(plots, shown, strict=False):
        for cells, colour in zip(members, style.colours(len(members)), strict=True):
            _draw_errors(axes, runs[cells], measure, colour, grid.label(cells, within))
        for tolerance in {grid.scenarios[c].stop.tolerance for c in members if c in grid.scenarios}:
            axes.axhline(tolerance, color=style.GREY, linewidth=0.8, linestyle=":")
        never = [(grid.label(c, within), runs[c]) for c in members if measures.missed(runs[c])]
        notes = [f"{name}: {_never(seeds)}".removeprefix(": ") for name, seeds in never]
        style.label(axes, _AXES[measure], "error", _wrapped(title))
        axes.tick_params(labelbottom=True, labelleft=True)
        _note(axes, notes)
    for axes in plots[len(shown) :]:
        axes.remove()
    _scale_errors(plots[0], [run for seeds in runs.values() for run in seeds], measure)
    title = _over_seeds(grid)
    if len(shown) < len(panels):
        title += f"; the first {len(shown)} of {len(panels)} panels"
    page.suptitle(title, fontsize="medium")
    _legend(page, plots[0])
    return page


def cost_page(grid: Grid, runs: Runs, key: str) -> Any:
    """Rounds and bytes against one key, with a line for each combination of the others."""
    page = style.figure(9.0, 4.6)
    lines = _grouped(grid, runs, [other for other in _varying(grid) if other != key])
    numbers, cells = _numbers(grid, key), list(grid.values[key])
    places = np.arange(len(cells), dtype=float) if numbers is None else numbers
    order = np.argsort(places)
    plots = page.subplots(1, 2)
    for axes, measure in zip(plots, measures.COSTS, strict=True):
        axes.set_xmargin(0.12)
        if numbers is None:
            names = [_wrapped(cell, max(8, 48 // len(cells))) for cell in cells]
            axes.set_xticks(places, names, fontsize="small")
            axes.set_xlim(-0.5, len(cells) - 0.5)
        elif _is_wide(numbers):
            axes.set_xscale("log")
        elif len(cells) <= 8:
            axes.set_xticks(places)
        spent = {cells: measures.costs(seeds, measure) for cells, seeds in runs.items()}
        _scale_costs(axes, np.concatenate(list(spent.values())))
        colours = style.colours(len(lines))
        for index, (name, members) in enumerate(lines.items()):
            table = np.array([spent[members[at]] for at in order])
            aside = (index - (len(lines) - 1) / 2) * min(9.0, 45 / len(lines))
            look = {"color": colours[index], "label": _wrapped(name)}
            _draw_costs(axes, places[order], table, aside, look, joined=numbers is not None)
        style.label(axes, style.plain(key), f"{_AXES[measure]} to reach the tolerance")
    page.suptitle(_over_seeds(grid), fontsize="medium")
    _legend(page, plots[0])
    return page


def _draw_errors(axes: Any, runs: Sequence[Outcome], measure: str, colour: str, name: str) -> None:
    at, rows = measures.errors(runs, measure)
    # Past this cost half of the runs have converged, and their last errors say nothing new.
    before = at <= np.sort(measures.costs(runs, measure))[len(runs) // 2]
    median = style.drawable(np.median(rows, axis=0))
    axes.plot(at[before], median[before], color=colour, label=_wrapped(name))
    low, high = (np.minimum(end, 1e30) for end in (rows.min(axis=0), rows.max(axis=0)))
    axes.fill_between(at, low, high, color=colour, alpha=0.18, linewidth=0)
    for run in runs:
        spent, error = measures.curve(run, measure)
        if run.status != "converged" and len(spent):
            end = min(error[-1], _HIGHEST_ERROR)
            axes.plot(spent[-1], end, "x", color=colour, clip_on=False, in_layout=False)


def _scale_errors(axes: Any, runs: Sequence[Outcome], measure: str) -> None:
    curves = [measures.curve(run, measure) for run in runs if run.curve]
    error = np.concatenate([np.ones(1), *(error for _, error in curves)])
    low, high = max(error.min(), 1e-17) / 3, min(3 * error.max(), _HIGHEST_ERROR)
    axes.set_ylim(low, high)
    axes.set_yscale("log")
    ends = np.array([spent[-1] for spent, _ in curves])
    if _is_wide(ends):
        axes.set_xlim(max(ends.min() / 30, 1.0), ends.max() * 1.3)
        axes.set_xscale("log")
    else:
        axes.set_xlim(0, 1.03 * ends.max(initial=1.0))
        _short_numbers(axes.xaxis)


def _draw_costs(
    axes: Any, places: Array, table: Array, aside: float, look: dict[str, str], joined: bool
) -> None:
    """`table` has a row of seeds for each place. Marks are set `aside` by some points."""
    from matplotlib.transforms import ScaledTranslation

    shift = ScaledTranslation(aside / 72, 0, axes.figure.dpi_scale_trans)
    beside = axes.transData if joined else axes.transData + shift
    median, colour = style.drawable(np.median(table, axis=1)), look["color"]
    axes.update_datalim(np.column_stack([places, places]), updatey=False)
    axes.plot(places, median, "o-" if joined else "o", markersize=5, transform=beside, **look)
    for place, seeds in zip(places, table, strict=True):
        reached = np.sort(seeds[np.isfinite(seeds)])
        spread = {"color": colour, "linewidth": 0.8, "alpha": 0.6, "transform": beside}
        axes.plot(np.full(len(reached), place), reached, "_-", **spread)
        if never := len(seeds) - len(reached):
            strip = {"color": colour, "transform": axes.get_xaxis_transform() + shift}
            axes.plot(place, _NEVER, "x", **strip)
            axes.text(place, _NEVER + 0.025, never, ha="center", fontsize="x-small", **strip)


def _scale_costs(axes: Any, spent: Array) -> None:
    """Leave a strip at the top for the runs that never converged."""
    from matplotlib.patches import Rectangle
    from matplotlib.ticker import LogLocator, NullLocator

    reached = spent[np.isfinite(spent)]
    room = 1.06 if len(reached) == len(spent) else 1.22
    if _is_wide(reached):
        low = reached.min() / 1.5
        axes.set(yscale="log", ylim=(low, low * (reached.max() / low) ** room))
        if reached.max() < 1e3 * low:  # Powers of ten alone might leave one tick.
            axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axes.yaxis.set_minor_locator(NullLocator())
    else:
        axes.set_ylim(0, room * reached.max(initial=1.0))
    _short_numbers(axes.yaxis)
    if len(reached) < len(spent):
        strip = Rectangle((0, 0.88), 1, 0.12, transform=axes.transAxes, color="0.94", zorder=2)
        axes.add_artist(strip)
        axes.set_title("× runs that never reached it", loc="right", fontsize="small")  # noqa: RUF001
        top = axes.transData.inverted().transform(axes.transAxes.transform((0, 0.88)))[1]
        bottom = axes.get_ylim()[0]
        axes.set_yticks([y for y in axes.get_yticks() if len(reached) and bottom <= y < top])


def _short_numbers(axis: Any) -> None:
    from matplotlib.ticker import EngFormatter

    axis.set_major_formatter(EngFormatter(sep=""))


def _note(axes: Any, notes: Sequence[str]) -> None:
    if len(notes) > 4:
        notes = [*notes[:3], f"and {len(notes) - 3} more with runs that never converged"]
    box = {"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 1}
    text = "\n".join(_wrapped(f"× {note}", 60) for note in notes)  # noqa: RUF001
    axes.text(0.02, 0.02, text, transform=axes.transAxes, fontsize="x-small", bbox=box)


def _legend(page: Any, axes: Any) -> None:
    """Below the panels, where it hides nothing. Of very many lines, some stand for the rest."""
    handles, names = axes.get_legend_handles_labels()
    if not names:
        return
    named = style.spread(len(names), _MOST_NAMED)
    width, height = page.get_size_inches()
    longest = max(len(line) for name in names for line in name.split("\n"))
    columns = max(1, min(len(named), int(width / (0.7 + 0.07 * longest))))
    options = {"loc": "lower center", "ncol": columns, "fontsize": "small", "frameon": False}
    legend = page.legend([handles[at] for at in named], [names[at] for at in named], **options)
    room = legend.get_window_extent(page.canvas.get_renderer()).height / page.dpi + 0.1
    page.set_size_inches(width, height + room)
    # An empty label of the page's x axis holds that room in every release of matplotlib.
    page.supxlabel(" ", fontsize=72 * room)


def _grouped(grid: Grid, combinations: Iterable[Cells], keys: list[str]) -> dict[str, list[Cells]]:
    groups: dict[str, list[Cells]] = {}
    for cells in combinations:
        groups.setdefault(grid.label(cells, keys), []).append(cells)
    return groups


def _varying(grid: Grid) -> list[str]:
    return [key for key, values in grid.values.items() if len(values) > 1]


def _numbers(grid: Grid, key: str) -> Array | None:
    values = list(grid.values[key].values())
    numeric = all(type(value) in (int, float) and abs(value) < 1e300 for value in values)
    return np.array(values, dtype=float) if numeric else None


def _is_wide(values: Array) -> bool:
    return len(values) > 0 and 0 < _WIDE * values.min() < values.max()


def _never(runs: Sequence[Outcome]) -> str:
    return f"{measures.missed(runs)} of {len(runs)} never converged"


def _over_seeds(grid: Grid) -> str:
    if len(grid.seeds) == 1:
        return f"Seed {grid.seeds[0]}"
    return f"Median and range of {len(grid.seeds)} seeds"


def _wrapped(text: str, width: int = 50) -> str:
    return style.plain(textwrap.fill(text, width, max_lines=5, placeholder="..."))
