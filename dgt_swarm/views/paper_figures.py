"""The paper's five figures, and a sixth for its comparison. Each comes with what it found."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from dgt_swarm.graphs.graph import Graph
from dgt_swarm.theory import experiments
from dgt_swarm.theory.baselines import METHODS
from dgt_swarm.theory.experiments import ALPHA, ETA, REMOVED_AT, STEPS, Svm, Trace
from dgt_swarm.views import style

Drawn = tuple[Any, list[str]]
"""A figure, and lines that state its result."""

_RESIDUAL = r"$\Sigma_i f_i(x_i) - F^*$"
_DISTANCE = r"$d(\sigma(M), \sigma(M_0))$"
_ERROR = "worst relative error"


def perturbation(seed: int) -> Drawn:
    """Figure 1: how far alpha moves the eigenvalues of M_0, beside the room that they have."""
    svm, graph = Svm(6, seed), experiments.six_nodes(seed).at(0)
    page, findings = style.figure(11, 5.2), []
    turn = np.exp(1j * np.linspace(0, 2 * np.pi, 100))
    for axes, share in zip(page.subplots(1, 2, sharey=True), (0.1, 1.0), strict=True):
        alpha = share * graph.lambda_2() / svm.gamma
        still, moved = experiments.matched_spectra(svm, graph, alpha)
        far, room = np.abs(moved - still).argmax(), -still.real[np.abs(still) > 1e-9].max()
        distance = abs(moved[far] - still[far])
        for centre in np.unique(still.round(6)):
            disc = centre + distance * turn
            axes.plot(disc.real, disc.imag, color=style.ORANGE, linewidth=0.6, alpha=0.6)
        axes.axvline(0, color=style.BLACK, linewidth=1)
        axes.plot(still.real, still.imag, "o", color=style.ORANGE, fillstyle="none", label="$M_0$")
        axes.plot(moved.real, moved.imag, ".", color=style.BLUE, label="$M$")
        for start, end, colour, name in (
            (still[far], moved[far], style.RED, f"{_DISTANCE} = {distance:.3f}"),
            (-room - 0.85j, -0.85j, style.GREEN, rf"$\lambda_{{\min}}$ = {room:.3f}"),
        ):
            ends = np.array([start, end])
            axes.plot(ends.real, ends.imag, ".-", color=colour, linewidth=2, label=name)
        axes.axvline(-room, color=style.GREEN, linewidth=1, linestyle=":")
        axes.set(aspect="equal", xlim=(-1.75, 0.55), ylim=(-0.95, 0.95))
        axes.legend(loc="upper left", fontsize="small")
        style.label(axes, "real part", "imaginary part", rf"$\alpha = {share:g}\,\lambda_2/\gamma$")
        zeros = [int((np.abs(values) < 1e-9).sum()) for values in (still, moved)]
        findings.append(
            f"At alpha = {share:g} lambda_2 / gamma, d is {distance:.3f} and lambda_min "
            f"{room:.3f}; M_0 has {zeros[0]} zero eigenvalues and M has {zeros[1]}."
        )
    page.suptitle(
        f"The six-node 2-hop digraph. Circles of radius {_DISTANCE} hold every eigenvalue of $M$."
    )
    return page, findings


def network(seed: int) -> Drawn:
    """Figure 2: five nodes, before and after a link is removed."""
    topology = experiments.five_nodes(seed)
    before, after = topology.at(0), topology.at(REMOVED_AT)
    own = 1.0 - before.sums(before.w)[0]
    page = style.figure(10, 4.2)
    titles = ("W with the unreliable link: balanced and stochastic", "W without it: balanced only")
    for axes, graph, title in zip(page.subplots(1, 2), (before, after), titles, strict=True):
        places = _draw_graph(axes, graph, title, weighed=True)
        for place, weight, total in zip(places, own, own + graph.sums(graph.w)[0], strict=True):
            loop = 1.17 * place + 0.13 * np.exp(1j * np.linspace(0, 2 * np.pi, 40))
            axes.plot(loop.real, loop.imag, color=style.GREY, zorder=0)
            at = 1.33 * place + 0.36 * np.sign(place.real.round(6)) + 0.14j * (place.imag > 0.9)
            words = f"self {weight:.2f}\nrow sum {total:.2f}"
            colour = style.BLACK if np.isclose(total, 1.0) else style.RED
            axes.text(at.real, at.imag, words, ha="center", va="center", color=colour, size="small")
        axes.set(xlim=(-2, 2), ylim=(-1.35, 1.7))
    least = float((own + after.sums(after.w)[0]).min())
    return page, [
        f"The removal takes lambda_2 from {before.lambda_2():.3f} to {after.lambda_2():.3f}, "
        f"and two row sums from 1 to {least:.2f}."
    ]


def data(seed: int) -> Drawn:
    """Figure 3: the points in 2D, and in 3D with the separating hyperplane."""
    svm = Svm(5, seed)
    omega, nu = svm.optimum[:3], svm.optimum[3]
    page = style.figure(11, 4.8)
    # The layout does not count a 3D plot's labels, so an empty column leaves room for them.
    grid = page.add_gridspec(1, 3, width_ratios=(8, 9, 1))
    flat, lifted = page.add_subplot(grid[0]), page.add_subplot(grid[1], projection="3d")
    for label, colour, fill in ((1, style.RED, "full"), (-1, style.BLUE, "none")):
        own, marker = svm.labels == label, style.LABEL_MARKERS[label > 0]
        look = {"color": colour, "fillstyle": fill}
        flat.plot(*svm.points[own].T, marker, label=f"label {label:+d}", **look)
        lifted.plot(*svm.features[own].T, marker, **look)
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
    page = style.figure(16, 6.2)
    findings = []
    cases = ("all links", f"a link removed at step {REMOVED_AT:,}")
    names = (r"$\omega_i$", r"$\nu_i$", r"$\Sigma_i \nabla f_i(x_i)$", _RESIDUAL, "Disagreement")
    rows = page.subplots(2, 6, gridspec_kw={"width_ratios": (3, 4, 4, 4, 4, 4)})
    for (picture, *row), case, removed in zip(rows, cases, (False, True), strict=True):
        topology = experiments.five_nodes(seed, removed)
        graph, title = topology.at(REMOVED_AT), case.capitalize().replace(" at", "\nat")
        _draw_graph(picture, graph, f"{title}\n$\\lambda_2$ = {graph.lambda_2():.3f}")
        stepped = experiments.run_euler(svm, topology.at, ALPHA, ETA)
        flowed = experiments.run_flow(svm, topology)
        for trace, dash in ((stepped, "-"), (flowed, "--")):
            _draw_states(row[:4], svm, trace, dash)
            # The removal hardly shows in the paper's own plots, but it does in this one.
            apart = np.linalg.norm(trace.x - trace.x.mean(axis=1, keepdims=True), axis=2)
            colour, name = (style.RED, "link removed") if removed else (style.BLACK, case)
            for axes in rows[int(removed) :, -1]:
                label = name if dash == "-" else None
                axes.plot(trace.steps, apart.max(axis=1), dash, color=colour, label=label)
        for axes, name in zip(row, names, strict=True):
            axes.set_xscale("log")
            style.label(axes, "step", title=name)
            if removed:
                axes.axvline(REMOVED_AT, color=style.RED, linewidth=1)
        row[-1].set(xlim=(REMOVED_AT / 2, 5e6), yscale="log", ylim=(1e-4, 0.5))
        row[-1].legend(fontsize="small", loc="lower left")
        ends = [f"{svm.error(t.x[-1]):.1e} at step {t.steps[-1]:,}" for t in (stepped, flowed)]
        findings.append(f"With {case}, the error is {ends[0]}, and by the flow {ends[1]}.")
    page.suptitle(
        rf"Five nodes, $\alpha$ = {ALPHA:g}, $\eta$ = {ETA:g}. Solid: the Euler map. "
        "Dashed: the flow. Dotted: the central optimum."
    )
    return page, findings


def switching(seed: int) -> Drawn:
    """Figure 5: three settings on the reweighted digraph, at two scales of the data."""
    page, topology = style.figure(11, 7.5), experiments.six_nodes(seed)
    graph_at = functools.cache(topology.at)  # All six runs meet the same weights.
    findings = []
    for (top, bottom), scale in zip(page.subplots(2, 2, sharex=True).T, (1.0, 2.5), strict=True):
        svm = Svm(6, seed, scale)
        spectrum = experiments.spectrum_of(svm, topology)
        square = f"[-{scale:g}, {scale:g}]"
        findings.append(f"Points in {square}^2")
        looks = zip((style.RED, style.BLUE, style.GREEN), style.DASHES, strict=False)
        for (alpha, eta), (colour, dash) in zip(experiments.SETTINGS, looks, strict=True):
            trace = experiments.run_euler(svm, graph_at, alpha, eta)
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
    page = style.figure(13, 7.5)
    cases = {
        "A two-way link of five nodes": experiments.five_nodes(seed),
        "A one-way link of the 2-hop digraph": experiments.six_nodes(seed),
    }
    findings = []
    rows = page.subplots(2, 3, gridspec_kw={"width_ratios": (2, 5, 5)})
    for (picture, *row), (case, topology) in zip(rows, cases.items(), strict=True):
        svm, removal = Svm(topology.size, seed), experiments.removal_from(topology)
        _draw_graph(picture, removal.before, case.replace(" of", "\nof") + "\nis removed")
        findings.append(f"{case:<38}{'old weights':<16}redesigned")
        for method, colour, dash in zip(METHODS, style.PALETTE, style.DASHES, strict=False):
            outcomes = experiments.compare(svm, method, removal)
            findings.append(f"  {method.name:<36}{outcomes[0]!s:<16}{outcomes[1]}")
            for axes, outcome in zip(row, outcomes, strict=True):
                axes.semilogy(outcome.errors, dash, color=colour, label=f"{method.name}: {outcome}")
        for axes, weights in zip(row, ("Old weights", "Redesigned weights"), strict=True):
            axes.axvline(removal.step, color=style.GREY, linewidth=1)
            axes.set(xlim=(0, 400), ylim=(experiments.TOLERANCE, 1e4))
            axes.legend(loc="upper right", fontsize="small")
            style.label(axes, "round", _ERROR, weights)
    return page, findings


def _draw_graph(axes: Any, graph: Graph, title: str, weighed: bool = False) -> Any:
    """Nodes on a circle, with the unreliable link dashed. Returns their places, as x + iy."""
    places = 1j * np.exp(-2j * np.pi * np.arange(graph.size) / graph.size)
    size, two_way = 24 if weighed else 16, graph.symmetric()
    for first, second, weight in zip(graph.receivers, graph.senders, graph.w, strict=True):
        if first < second or not two_way:
            head, tail = ((at.real, at.imag) for at in places[[first, second]])
            fails = {first, second} == set(experiments.REMOVED)
            look = {"color": style.RED, "linestyle": "--"} if fails else {"color": style.GREY}
            ends = {"arrowstyle": "-" if two_way else "-|>", "shrinkB": size / 2, "linewidth": 1.4}
            axes.annotate("", head, tail, arrowprops={**look, **ends}, zorder=1)
            if weighed:
                box = {"facecolor": "white", "edgecolor": "none", "pad": 1.5}
                middle = np.average([head, tail], axis=0, weights=(3, 2) if fails else None)
                axes.text(*middle, f"{weight:.2f}", ha="center", va="center", bbox=box)
    axes.plot(places.real, places.imag, "o", color=style.BLUE, markersize=size)
    for node, place in enumerate(places):
        axes.text(place.real, place.imag, node, color="white", ha="center", va="center")
    axes.set(aspect="equal", xlim=(-1.25, 1.25), ylim=(-1.25, 1.25))
    axes.set_title(title, fontsize="medium")
    axes.axis("off")
    return places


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
