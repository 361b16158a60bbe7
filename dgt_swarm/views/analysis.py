"""An analysis as text, as JSON and as a picture."""

from __future__ import annotations

import dataclasses
import math
import textwrap
from typing import Any

import numpy as np

from dgt_swarm.runs.analysis import Analysis, Truth
from dgt_swarm.simulation.traffic import Traffic
from dgt_swarm.theory.spectrum import Spectrum
from dgt_swarm.views import style

VERSION = 1


def summary(analysis: Analysis, traffic: Traffic | None) -> dict[str, Any]:
    """The object that `--json` prints. A number that is not finite becomes None."""
    names = ("unknowns", "gamma", "alpha", "eta", "graphs", "split_graphs")
    return {
        "version": VERSION,
        "robots": len(analysis.scenario.robots),
        **{name: getattr(analysis, name) for name in names},
        "connectivity": analysis.connectivity and _fields(analysis.connectivity),
        "bounds": [{**_fields(bound), "met": analysis.meets(bound)} for bound in analysis.bounds],
        "spectrum": analysis.truth and _fields(analysis.truth),
        "traffic": traffic
        and {**_fields(traffic), "cheapest": traffic.cheapest, "line": traffic.line},
        "notes": analysis.notes,
    }


def text(analysis: Analysis) -> str:
    """The report that `analyze` prints."""
    scenario, method = analysis.scenario, analysis.scenario.method
    lines = [
        "The problem and the network",
        _row("robots, unknowns", f"{len(scenario.robots):,}, {analysis.unknowns:,}"),
        _row("alpha", f"{analysis.alpha:.4g}" + ("" if method.alpha else " (the default)")),
        _row("eta", f"{analysis.eta:.4g}" + ("" if method.eta else " (the default)")),
        _row("gamma", f"{analysis.gamma:.4g}"),
    ]
    if graph := analysis.connectivity:
        radius = graph.gershgorin_radius
        lines += [
            _row("lambda_2", f"{graph.lambda_2:.4g}"),
            _row("diameter", f"{graph.diameter:,}"),
            _row("least weight/(n diameter)", f"{graph.lambda_2_bound:.4g}"),
            _row("Gershgorin disc", f"centre {-radius:.4g}, radius {radius:.4g}"),
            "\nThe paper's bounds",
        ]
    for bound in analysis.bounds:
        verdict = "met" if analysis.meets(bound) else "not met"
        value = f"{_power(bound.log10):<12}{verdict:<9}{bound.source}: {bound.name}"
        lines.append(_row(f"{bound.on} <", value))
    if analysis.truth:
        lines += ["\nThe spectrum of M at the optimum", *_truth_rows(analysis, analysis.truth)]
    notes = ["\n" + textwrap.fill(note, 88) for note in analysis.notes]
    return "\n".join(lines + notes)


def traffic_text(traffic: Traffic) -> str:
    """The part of the report that sets method `auto` beside sending the rows."""
    ways = {
        "method auto, simulated": traffic.auto,
        "rows, to one robot": traffic.gathered,
        "rows, to every robot": traffic.flooded,
        "summed normal equations": traffic.normal_equations,
    }
    rows = [_row(name, f"{sent / 1e3:,.1f} kB") for name, sent in ways.items() if sent is not None]
    if not traffic.converged:
        rows[0] += " or more; it had not converged"
    verdict = {
        "auto": "Method auto sends the fewest bytes here.",
        "rows": "Sending the rows takes fewer bytes here, if they may leave their robots.",
        "normal_equations": "Summing the normal equations takes fewer bytes here, for any number "
        "of rows.",
        None: "It is too soon to tell which sends less; compare `dgt-swarm simulate`.",
    }[traffic.cheapest]
    verdict += f" A robot holds {traffic.rows:,.0f} rows"
    if traffic.line:
        verdict += (
            f", and from about {float(f'{traffic.line:.2g}'):,.0f} they outweigh auto's frames"
        )
    return "\n".join(["\nWhat a robot sends", *rows, "", textwrap.fill(verdict + ".", 88)])


def picture(analysis: Analysis, spectrum: Spectrum, truth: Truth) -> Any:
    """The eigenvalues of the Euler map, beside the stable region in (alpha, eta)."""
    page = style.figure(10.5, 4.8)
    left, right = page.subplots(1, 2)
    _draw_eigenvalues(left, 1.0 + analysis.eta * spectrum.eigenvalues(analysis.alpha).ravel())
    _draw_region(right, analysis, spectrum, truth)
    if len(spectrum.graphs) > 1:
        page.suptitle(f"{len(spectrum.graphs)} graphs, each taken alone", fontsize="medium")
    return page


def _truth_rows(analysis: Analysis, truth: Truth) -> list[str]:
    if not truth.largest_alpha:
        return [_row("stable", "NO, for any alpha: lower method.eta, or remove it")]
    verdict = "yes" if truth.stable else f"NO: set method.alpha below {truth.largest_alpha:.3g}"
    largest_eta = f"{truth.largest_eta:.4g}, by (28)" if truth.largest_eta else "none"
    return [
        _row("stable", verdict),
        _row("worst mode's factor", f"{truth.factor:.10g} a round"),
        _row(f"rounds to {analysis.scenario.stop.tolerance:g}", _rounds(truth.rounds)),
        _row("largest stable alpha", f"{truth.largest_alpha:.4g}"),
        _row(
            "fastest alpha", f"{truth.fastest_alpha:.3g} (rounds: {_rounds(truth.fastest_rounds)})"
        ),
        _row("largest stable eta", largest_eta),
    ]


def _draw_eigenvalues(axes: Any, values: Any) -> None:
    circle = np.exp(2j * np.pi * np.linspace(0, 1, 400))
    axes.plot(circle.real, circle.imag, color=style.GREY, linewidth=1, label="unit circle")
    grows = np.abs(values) > 1.0 + 1e-14
    for shown, marker, colour, name in (
        (values[~grows], ".", style.BLUE, "decays"),
        (values[grows], "x", style.RED, "grows"),
    ):
        if len(shown):
            axes.plot(shown.real, shown.imag, marker, color=colour, label=name)
    axes.set_aspect("equal", adjustable="datalim")
    axes.legend(loc="upper left", fontsize="small")
    style.label(axes, "real part", "imaginary part", r"Eigenvalues of $M_d$, less its $m$ at 1")


def _draw_region(axes: Any, analysis: Analysis, spectrum: Spectrum, truth: Truth) -> None:
    alpha, eta = analysis.alpha, analysis.eta
    papers = [10**bound.log10 for bound in analysis.bounds if bound.source == "(24)"]
    marks = [value for value in (alpha, truth.fastest_alpha, truth.largest_alpha, *papers) if value]
    alphas = np.geomspace(min(marks) / 30, max(marks) * 30, 48)
    limits = np.array([spectrum.largest_eta(value) for value in alphas])
    top = 3 * max(eta, limits[np.isfinite(limits)].max(initial=0.0))
    floor = min(eta / 10, top / 1000)
    axes.fill_between(
        alphas, floor, limits.clip(floor, top), color=style.SKY, alpha=0.45, label="stable"
    )
    for limit in papers:
        axes.axvline(limit, color=style.BLACK, linestyle="--", label="the paper's bound (24)")
    if truth.fastest_alpha:
        axes.plot(truth.fastest_alpha, eta, "*", color=style.GREEN, markersize=13, label="fastest")
    axes.plot(alpha, eta, "o", color=style.RED, label="this scenario")
    axes.set(xscale="log", yscale="log", xlim=alphas[[0, -1]], ylim=(floor, top))
    axes.legend(loc="lower left", fontsize="small")
    style.label(axes, r"$\alpha$", r"$\eta$", "Where the Euler map is stable")


def _row(name: str, value: str) -> str:
    return f"  {name:<27}{value}"


def _power(log10: float) -> str:
    if log10 == -math.inf:
        return "0"
    return f"{10**log10:.4g}" if abs(log10) < 9 else f"10^{log10:.1f}"


def _rounds(rounds: float) -> str:
    if rounds == math.inf:
        return "never"
    return f"about {rounds:,.0f}" if rounds < 1e6 else f"about {rounds:.1e}"


def _fields(record: Any) -> dict[str, Any]:
    return {
        name: None if isinstance(value, float) and not math.isfinite(value) else value
        for name, value in dataclasses.asdict(record).items()
    }
