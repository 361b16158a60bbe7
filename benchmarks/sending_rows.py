"""Bytes against rows and unknowns: method `auto` beside sending the rows or the normal equations.

Ten robots stand still at random places and fit generated rows. `dgt-swarm analyze` makes the same
comparison for any scenario.
"""

import tempfile
from pathlib import Path

import numpy as np
from figures import table

from dgt_swarm import load_scenario
from dgt_swarm.simulation.traffic import traffic

ROBOTS, ROWS, UNKNOWNS = 10, (10, 100, 1000, 10_000), (4, 16, 64)


def measure(kind, unknowns, rows):
    random = np.random.default_rng(0)
    inputs = random.normal(size=(ROBOTS * rows, unknowns - 1))
    scores = inputs @ random.normal(size=unknowns - 1) / unknowns**0.5
    scores += random.normal(size=len(scores))
    targets = scores if kind == "least_squares" else scores > 0
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "rows.csv"
        np.savetxt(path, np.column_stack([inputs, targets]), "%.5g", ",")
        problem = {"kind": kind, "data": path, "split": "even"}
        keys = {"robots": ROBOTS, "problem": problem, "motion": "still", "radio": {"range": 5}}
        sent = traffic(load_scenario(keys))
    assert sent.converged
    return sent


def kilobytes(*figures):
    return " / ".join(f"{each / 1e3:,.{0 if each > 1e5 else 1}f}" for each in figures)


def line(kind, unknowns):
    found = [measure(kind, unknowns, rows) for rows in ROWS]
    summed = found[0].normal_equations
    cells = (kilobytes(sent.auto, sent.gathered) for sent in found)
    return kind, unknowns, *cells, kilobytes(summed) if summed else ""


def main():
    print("kB that a robot sends: method auto / the rows, gathered at one robot\n")
    header = ("Cost", "Unknowns", *(f"{rows:,} rows" for rows in ROWS), "Normal equations")
    table(header, (line(kind, m) for kind in ("logistic", "least_squares") for m in UNKNOWNS))
    demo = traffic(load_scenario("demo"))
    print(f"\nDemo, auto / gathered / flooded: {kilobytes(demo.auto, demo.gathered, demo.flooded)}")


if __name__ == "__main__":
    main()
