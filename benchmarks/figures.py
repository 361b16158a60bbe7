"""A measured figure beside its baseline from the same run, and the table that shows them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from statistics import median

REPEATS = 3


@dataclass(frozen=True)
class Figure:
    what: str
    ours: float
    baseline: float
    unit: str
    target: float | None
    """The largest ratio of ours to the baseline that meets the target."""


def medians(*tasks: Callable[[], object]) -> list:
    """Each task's median result. They take turns, so a slow spell falls on all alike."""
    results = zip(*([task() for task in tasks] for _ in range(REPEATS)), strict=True)
    return [
        list(map(median, zip(*each, strict=True))) if isinstance(each[0], tuple) else median(each)
        for each in results
    ]


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table, each row as soon as it is ready."""
    print("| " + " | ".join(header) + " |")
    print("|---" * len(header) + "|", flush=True)
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)


def show(figures: Iterable[Figure]) -> None:
    table(("What", "Ours", "Baseline", "Ratio", "Target", "Met"), map(_row, figures))


def _row(figure: Figure) -> tuple[str, ...]:
    ratio = figure.ours / figure.baseline
    return (
        figure.what,
        f"{figure.ours:.4g} {figure.unit}",
        f"{figure.baseline:.4g} {figure.unit}",
        f"{ratio:.2f}",
        f"{figure.target:g}" if figure.target else "none",
        ("yes" if ratio <= figure.target else "no") if figure.target else "",
    )
