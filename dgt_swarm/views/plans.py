"""The answer of private plans: what the robots use of each resource, and its price."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from dgt_swarm.arrays import Array
from dgt_swarm.core.method.prices import Supply
from dgt_swarm.runs.result import Frame
from dgt_swarm.runs.run import Run, mean_estimate
from dgt_swarm.views import drawing, style
from dgt_swarm.views.drawing import Page, key_entry
from dgt_swarm.views.style import drawable, spread

_MOST_TICKS = 12
_ALIKE = 30  # Supplies within this factor of each other share an axis in their own units.


def shared_use(run: Run, supply: Supply) -> Any:
    moments = list(_moments(run))
    alone = np.array([run.alone.get(r, np.nan * supply.amounts) for r in run.scenario.robots])
    columns = len(moments) + bool(run.alone)
    page = Page(2 * columns, columns, 4.4 if columns > 1 else 7, 2.9)
    uses, prices = page.plots[:columns], page.plots[columns:]
    if run.alone:
        _stack(uses[0], run, supply, alone, "Each robot planning alone")
        prices[0].axis("off")
        prices[0].text(0.5, 0.9, _harm(supply, alone), ha="center", va="top", fontsize="medium")
        uses, prices = uses[1:], prices[1:]
    for above, below, (frame, title) in zip(uses, prices, moments, strict=True):
        _stack(above, run, supply, frame.uses, title)
        below.bar(range(len(supply.names)), drawable(mean_estimate(frame.x)), color=style.GREY)
        _name_resources(below, supply)
        style.label(below, "", "what one more unit would save", "Prices")
    for row in (page.plots[:columns], prices):
        lows, highs = zip(*(axes.get_ylim() for axes in row), strict=True)
        for axes in row:
            axes.set_ylim(min(lows), max(highs))
    kinds = {"cap": ("-", not supply.exact.all()), "demand": (":", supply.exact.any())}
    return page.key([key_entry(k, dash=dash) for k, (dash, used) in kinds.items() if used], run)


def _moments(run: Run) -> Iterator[tuple[Frame, str]]:
    """The last frame, and before it the last agreed one that had other robots running."""
    last, tolerance = run.history[-1], run.scenario.stop.tolerance

    def agreed(frame: Frame) -> bool:
        return frame.error <= tolerance and "converging" not in frame.states

    others = [f for f in run.history if (drawing.down(f) != drawing.down(last)).any()]
    for frame in [*list(filter(agreed, others))[-1:], last]:
        count = int(np.sum(~drawing.down(frame)))
        state = "agreed" if agreed(frame) else "not agreed"
        yield frame, f"{count:,} robot{'s' * (count != 1)} at {frame.seconds:.3g} s: {state}"


def _stack(axes: Any, run: Run, supply: Supply, uses: Array, title: str) -> None:
    sizes = np.abs(supply.amounts)
    relative = sizes.min() > 0.0 and sizes.max() > _ALIKE * sizes.min()
    units, places = sizes if relative else np.ones(len(sizes)), np.arange(len(sizes))
    uses, colours = np.nan_to_num(drawable(uses)) / units, list(drawing.robot_colours(run).values())
    above, below = np.zeros((2, len(places)))
    # In a crowd, neighbours in the list are stacked as one bar.
    for group in np.array_split(np.arange(len(uses)), min(len(uses), drawing.MOST_ROBOTS)):
        use = uses[group].sum(axis=0)
        axes.bar(places, use, bottom=np.where(use < 0, below, above), color=colours[group[0]])
        above, below = above + np.maximum(use, 0.0), below + np.minimum(use, 0.0)
    dashes = [":" if exact else "-" for exact in supply.exact]
    axes.hlines(supply.amounts / units, places - 0.5, places + 0.5, style.BLACK, dashes, lw=1.8)
    axes.use_sticky_edges = not (above.any() and below.any())
    _name_resources(axes, supply)
    style.label(axes, "", "use, over the supply" if relative else "use", title)


def _name_resources(axes: Any, supply: Supply) -> None:
    shown = spread(len(supply.names), _MOST_TICKS)
    names = [drawing.text(supply.names[at].removeprefix("resource "), 12) for at in shown]
    slanted = sum(map(len, names)) > 40
    look = {"rotation": 40, "ha": "right"} if slanted else {}
    axes.set_xticks(shown, names, fontsize="small", **look)
    axes.set_xlim(-0.7, len(supply.names) - 0.3)


def _harm(supply: Supply, alone: Array) -> str:
    misses = supply.misses(np.nansum(alone, axis=0))
    missed = int(np.sum(misses > 1e-6 * np.abs(supply.amounts) + 1e-9))
    return (
        "With no prices, each takes what suits it.\n"
        f"Together they miss the supply\nof {missed:,} of the {len(misses):,} resources."
    )
