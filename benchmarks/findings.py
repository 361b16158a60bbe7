"""Draws the picture that opens docs/benchmarks.md, from that page's own tables."""

import math
import re
from pathlib import Path

from matplotlib.figure import Figure

from dgt_swarm.views.style import BLUE, GREY, ORANGE

DOCS = Path(__file__).resolve().parents[1] / "docs"


def table(heading):
    """The rows of cells, the titles first, of the table that starts with this heading."""
    page = (DOCS / "benchmarks.md").read_text(encoding="utf-8")
    [text] = [part for part in page.split("\n\n") if part.startswith(f"| {heading} |")]
    titles, _, *rows = (re.findall(r"\| *(.*?) *(?=\|)", line) for line in text.splitlines())
    return [titles, *rows]


def number(cell):
    return math.inf if cell == "-" else float(cell.split()[0].replace(",", ""))


def draw_rounds(axes):
    cases = [[number(cell) for cell in row[1:6]] for row in table("Case")[1:]]
    ours, tracking, nids, admm, relaxed = zip(*cases, strict=True)
    best = list(map(min, tracking, nids, admm))
    axes.loglog(ours, best, "o", color=ORANGE, label="Best of tracking, NIDS and C-ADMM")
    axes.loglog(ours, relaxed, "^", color=GREY, label="ADMM told the pooled curvature")
    axes.loglog([15, 500], [15, 500], color=BLUE, label="As fast as ours; above is slower")
    axes.set(xlabel="Our rounds, untuned", ylabel="A tuned rival's rounds", ylim=(5, 1000))
    axes.set_xticks([20, 50, 100, 200, 500])
    axes.set_title("Rounds to an error of 1e-6, a point for each case")
    axes.legend(loc="lower right", frameon=False)


def draw_bytes(axes, unknowns="16"):
    titles, *rows = table("Cost | Unknowns")
    [cells] = [row[2:6] for row in rows if row[:2] == ["logistic", unknowns]]
    counts = [number(title) for title in titles[2:6]]
    ours, theirs = zip(*(map(number, cell.split("/")) for cell in cells), strict=True)
    axes.loglog(counts, theirs, "o-", color=ORANGE, label="Sending the rows to one robot")
    axes.loglog(counts, ours, "o-", color=BLUE, label="Ours")
    axes.set(xlabel="Rows on each robot", ylabel="kB that a robot sends")
    axes.set_title(f"Bytes to fit a logistic model of {unknowns} unknowns")
    axes.legend(frameon=False)


def draw(path):
    figure = Figure(figsize=(10, 3.8), constrained_layout=True)
    left, right = figure.subplots(1, 2)
    draw_rounds(left)
    draw_bytes(right)
    for axes in (left, right):
        axes.spines[["top", "right"]].set_visible(False)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter("{x:,.0f}")
            axis.set_minor_formatter("")
    figure.savefig(path, dpi=100)


if __name__ == "__main__":
    draw(DOCS / "images/findings.png")
