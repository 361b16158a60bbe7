"""The paper's five figures, and a sixth for its comparison. Each comes with what it found."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from dgt_swarm.graphs.graph import Graph
from dgt_swarm.theory import experiments
from dgt_swarm.theory.baselines import METHODS
from dgt_swarm.theory.experiments import ALPHA, ETA, REMOVED_AT, STEPS, Svm, Trace
from dgt_swarm.theory.matrix_form import flow_matrix
from dgt_swarm.views import style

Drawn = tuple[Any, list[str]]
"""A figure, and lines that state its result."""

_RESIDUAL = r"$\Sigma_i f_i(x_i) - F^*$"
_ERROR = "worst relative error"


def perturbation(seed: int) -> Drawn:
    """Figure 1: how alpha moves the eigenvalues of M_0."""
    svm, graph = Svm(6, seed), experiments.six_nodes(seed).at(0)
    alpha = graph.lambda_2() / svm.gamma
    still, moved = (np.linalg.eigvals(flow_matrix(graph, svm.hessians, a)) for a in (0.0, alpha))
    page = style.figure(7, 4.5)
    axes = page.subplots()
    axes.axvline(0, color=style.GREY, linewidth=1)
    axes.plot(still.real, still.imag, "o", color=style.ORANGE, fillstyle="none", label="$M_0$")
    axes.plot(
        moved.real, moved.imag, ".", color=style.BLUE, label=r"$M$ at $\alpha = \lambda_2/\gamma$"
    )
    axes.legend(loc="upper left")
    style.label(axes, "real part", "imaginary part", "Eigenvalues on the six-node 2-hop digraph")
    zeros = [int((np.abs(values) < 1e-9).sum()) for values in (still, moved)]
    return page, [f"With m = 4, M_0 has {zeros[0]} zero eigenvalues and M has {zeros[1]}."]


def network(seed: int) -> Drawn:
    """Figure 2: five nodes, before and after a link is removed."""
    topology = experiments.five_nodes(seed)
    before, after = topology.at(0), topology.at(REMOVED_AT)
    page = style.figure(8, 4.2)
    left, right = page.subplots(1, 2)
    _draw_graph(left, before, "W, with the unreliable link dashed")
    _draw_graph(right, after, "W after its removal: still balanced")
    return page, [
        f"The removal takes lambda_2 from {before.lambda_2():.3f} to {after.lambda_2():.3f}."
    ]


def data(seed: int) -> Drawn:
    """Figure 3: the points in 2D, and in 3D with the separating hyperplane."""
    svm = Svm(5, seed)
    omega, nu = svm.optimum[:3], svm.optimum[3]
    page = style.figure(11, 4.8)
    # The layout does not count a 3D plot's labels, so an empty column leaves room for them.
    grid = page.add_gridspec(1, 3, width_ratios=(8, 9, 1))
    flat, lifted = page.add_subplot(grid[0]), page.add_subplot(grid[1], projection="3d")
    for label, marker, colour in ((1, "o", style.BLUE), (-1, "^", style.RED)):
        own = svm.labels == label
        flat.plot(*svm.points[own].T, marker, color=colour, label=f"label {label:+d}")
        lifted.plot(*svm.features[own].T, marker, color=colour)
    u, v = np.meshgrid(*[np.linspace(-1.1, 1.1, 200)] * 2)
    scores = svm.scores(np.column_stack([u.ravel(), v.ravel()])).reshape(u.shape)
    flat.contour(u, v, scores, [0.0], colors=style.BLACK)
    flat.set_aspect("equal")
    flat.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize="small")
    flat.locator_params(nbins=5)
    style.label(flat, r"$\chi_1$", r"$\chi_2$", "The points and the SVM's boundary")
    # The plane stands nearly upright, so it is drawn from where it meets the first two axes.
    share, height = np.meshgrid([0.0, 1.0], [-1.3, 1.3])
    level = nu - omega[2] * height
    plane = share * level / omega[0], (1 - share) * level / omega[1], height
    lifted.plot_surface(*plane, color=style.GREY, alpha=0.3, shade=False)
    lifted.view_init(18, -32)
    lifted.locator_params(nbins=4)
    lifted.set(xlabel=r"$\chi_1^2$", ylabel=r"$\chi_2^2$", zlabel=r"$\sqrt{2}\chi_1\chi_2$")
    lifted.set_title(r"Lifted by $\phi$, with the hyperplane", fontsize="medium")
    right = int((svm.scores(svm.points) * svm.labels > 0).sum())
    return page, [f"The optimum labels {right} of the {len(svm.labels)} points correctly."]


def link_removal(seed: int) -> Drawn:
    """Figure 4: omega, nu, the gradient sum and the residual, without and with the removal."""
    svm = Svm(5, seed)
    page = style.figure(15, 7)
    findings = []
    cases = ("all links", f"a link removed at step {REMOVED_AT:,}")
    for row, case, removed in zip(page.subplots(2, 4), cases, (False, True), strict=True):
        topology = experiments.five_nodes(seed, removed)
        stepped = experiments.run_euler(svm, topology, ALPHA, ETA)
        flowed = experiments.run_flow(svm, topology)
        _draw_states(row, svm, stepped, "-")
        _draw_states(row, svm, flowed, "--")
        names = (r"$\omega_i$", r"$\nu_i$", r"$\Sigma_i \nabla f_i(x_i)$", _RESIDUAL)
        for axes, name in zip(row, names, strict=True):
            axes.set_xscale("log")
            style.label(axes, "step", title=f"{name}, {case}")
            if removed:
                axes.axvline(REMOVED_AT, color=style.GREY, linewidth=1)
        ends = [f"{svm.error(t.x[-1]):.1e} at step {t.steps[-1]:,}" for t in (stepped, flowed)]
        findings.append(f"With {case}, the error is {ends[0]}, and by the flow {ends[1]}.")
    page.suptitle(
        rf"Five nodes, $\alpha$ = {ALPHA:g}, $\eta$ = {ETA:g}. Solid: the Euler map. "
        "Dashed: the flow. Dotted: the central optimum."
    )
    return page, findings


def switching(seed: int) -> Drawn:
    """Figure 5: three settings on the reweighted digraph, at two scales of the data."""
    page = style.figure(11, 7.5)
    findings = []
    for (top, bottom), scale in zip(page.subplots(2, 2, sharex=True).T, (1.0, 2.5), strict=True):
        svm, topology = Svm(6, seed, scale), experiments.six_nodes(seed)
        spectrum = experiments.spectrum_of(svm, topology)
        square = f"[-{scale:g}, {scale:g}]"
        findings.append(f"Points in {square}^2")
        looks = zip((style.RED, style.BLUE, style.GREEN), style.DASHES, strict=False)
        for (alpha, eta), (colour, dash) in zip(experiments.SETTINGS, looks, strict=True):
            trace = experiments.run_euler(svm, topology, alpha, eta)
            stable = spectrum.stable(alpha, eta)
            verdict = "stable" if stable else "unstable"
            name = rf"$\alpha$ = {alpha:g}, $\eta$ = {eta:g}: {verdict}"
            top.plot(trace.steps, list(map(svm.residual, trace.x)), dash, color=colour, label=name)
            bottom.loglog(trace.steps, list(map(svm.error, trace.x)), dash, color=colour)
            rounds = spectrum.rounds(alpha, eta, experiments.TOLERANCE)
            findings.append(
                f"  alpha {alpha:g}, eta {eta:g}: {verdict}, "
                f"{svm.error(trace.x[-1]):.1%} off at step {STEPS:,}"
                + (f", about {rounds:.0e} steps to {experiments.TOLERANCE:g}" if stable else "")
            )
        top.set(yscale="symlog", ylim=(-5, 2000))
        top.legend(fontsize="small")
        style.label(top, y=_RESIDUAL, title=f"Points in {square}$^2$")
        style.label(bottom, "step", _ERROR)
    page.suptitle("The six-node 2-hop digraph, with weights drawn anew every 100 steps")
    return page, findings


def comparison(seed: int) -> Drawn:
    """Each method when a link is removed, with its old weights and with redesigned ones."""
    page = style.figure(11, 8)
    cases = {
        "A two-way link of five nodes": experiments.five_nodes(seed),
        "A one-way link of the 2-hop digraph": experiments.six_nodes(seed),
    }
    findings = []
    for row, (case, topology) in zip(page.subplots(2, 2, sharey=True), cases.items(), strict=True):
        svm, removal = Svm(topology.size, seed), experiments.removal_from(topology)
        findings.append(f"{case:<38}{'old weights':<16}redesigned")
        for method, colour, dash in zip(METHODS, style.PALETTE, style.DASHES, strict=False):
            outcomes = experiments.compare(svm, method, removal)
            findings.append(f"  {method.name:<36}{outcomes[0]!s:<16}{outcomes[1]}")
            for axes, outcome in zip(row, outcomes, strict=True):
                axes.semilogy(outcome.errors, dash, color=colour, label=f"{method.name}: {outcome}")
        for axes, weights in zip(row, ("old weights", "redesigned weights"), strict=True):
            axes.axvline(removal.step, color=style.GREY, linewidth=1)
            axes.set(xlim=(0, 400), ylim=(experiments.TOLERANCE, 1e4))
            axes.legend(loc="upper right", fontsize="small")
            style.label(axes, "round", _ERROR, f"{case} removed: {weights}")
    return page, findings


def _draw_graph(axes: Any, graph: Graph, title: str) -> None:
    places = 1j * np.exp(-2j * np.pi * np.arange(graph.size) / graph.size)
    for first, second, weight in zip(graph.receivers, graph.senders, graph.w, strict=True):
        if first < second:
            ends = places[[first, second]]
            fails = (first, second) == experiments.REMOVED
            look = {"color": style.RED, "linestyle": "--"} if fails else {"color": style.GREY}
            axes.plot(ends.real, ends.imag, **look)
            middle, box = ends.mean(), {"facecolor": "white", "edgecolor": "none"}
            axes.text(middle.real, middle.imag, f"{weight:.2f}", ha="center", va="center", bbox=box)
    axes.plot(places.real, places.imag, "o", color=style.BLUE, markersize=24)
    for node, place in enumerate(places):
        axes.text(place.real, place.imag, node, color="white", ha="center", va="center")
    axes.set(aspect="equal", xlim=(-1.2, 1.2), ylim=(-1.0, 1.2), title=title)
    axes.axis("off")


def _draw_states(row: Any, svm: Svm, trace: Trace, dash: str) -> None:
    omega, nu, gradient_sum, residual = row
    sums = np.array([svm.gradients(x).sum(axis=0) for x in trace.x])
    names = (r"$\omega_1$", r"$\omega_2$", r"$\omega_3$", r"$\nu$")
    for unknown, (axes, name) in enumerate(zip((omega, omega, omega, nu), names, strict=True)):
        colour = style.PALETTE[unknown]
        axes.plot(trace.steps, trace.x[:, :, unknown], dash, color=colour, linewidth=1)
        axes.axhline(svm.optimum[unknown], color=colour, linestyle=":")
        label = name if dash == "-" else None
        gradient_sum.plot(trace.steps, sums[:, unknown], dash, color=colour, label=label)
    gradient_sum.legend(fontsize="small")
    residual.plot(trace.steps, [svm.residual(x) for x in trace.x], dash, color=style.BLACK)
    residual.set_yscale("symlog")


FIGURES: dict[str, Callable[[int], Drawn]] = {
    draw.__name__: draw
    for draw in (perturbation, network, data, link_removal, switching, comparison)
}
