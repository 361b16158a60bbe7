"""Will the paper's method work on a scenario? Its bounds, beside the truth from the spectrum."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dgt_swarm.costs.central import central_optimum
from dgt_swarm.errors import InputError
from dgt_swarm.graphs import weights
from dgt_swarm.graphs.graph import Graph
from dgt_swarm.graphs.topology import build_topology
from dgt_swarm.problems.problem import Problem
from dgt_swarm.robot.steps import safe_steps
from dgt_swarm.scenario.keys.root import Scenario
from dgt_swarm.theory import bounds
from dgt_swarm.theory.bounds import Bound
from dgt_swarm.theory.spectrum import Spectrum
from dgt_swarm.world.motion import build_motion

MAX_STATES = 800
"""The largest M, of order 2 x robots x unknowns, whose eigenvalues are computed."""

_MOTION_SECONDS = 120.0


@dataclass(frozen=True)
class Connectivity:
    lambda_2: float
    """|Re lambda_2| of W's Laplacian."""
    diameter: int
    lambda_2_bound: float
    gershgorin_radius: float


@dataclass(frozen=True)
class Truth:
    """What the eigenvalues of M at the optimum say. The alphas are for the eta in use."""

    stable: bool
    factor: float
    """By how much the worst mode changes in a round."""
    rounds: float
    largest_alpha: float
    fastest_alpha: float
    fastest_rounds: float
    largest_eta: float


@dataclass(frozen=True)
class Analysis:
    """Each figure is the worst over the strongly connected graphs that were examined."""

    scenario: Scenario
    unknowns: int
    gamma: float
    alpha: float
    eta: float
    graphs: int
    split_graphs: int
    connectivity: Connectivity | None
    bounds: list[Bound]
    spectrum: Spectrum | None
    truth: Truth | None
    notes: list[str]

    def meets(self, bound: Bound) -> bool:
        """Whether alpha and eta are within one of the paper's bounds."""
        alpha, eta = math.log10(self.alpha), math.log10(self.eta)
        return {"alpha": alpha, "eta": eta, "alpha*eta": alpha + eta}[bound.on] < bound.log10


def analyze(scenario: Scenario) -> Analysis:
    """Examine method `paper` with the scenario's alpha and eta, or with their defaults."""
    problem = Problem(scenario)
    if problem.supply:
        fix = "this command examines method paper, which has no plans; use `dgt-swarm simulate`"
        raise InputError(f"{scenario.source}: problem.supply: {fix}")
    costs = [problem.cost(robot) for robot in scenario.robots]
    unknowns, gamma = costs[0].size, max(cost.lipschitz() for cost in costs)
    if not 0.0 < gamma < math.inf:
        problem_text = f"the costs' largest curvature, gamma, is {gamma:g}"
        raise InputError(f"{scenario.source}: problem: {problem_text}; give the robots some data")
    eta, gain = safe_steps(scenario)
    alpha = scenario.method.alpha or gain / (eta * gamma)

    if not all(1e-50 < value < 1e50 for value in (eta, alpha * gamma)):
        raise InputError(
            f"{scenario.source}: method: alpha {alpha:g} and eta {eta:g} are too extreme to "
            "analyse; remove them to see safe values"
        )

    states = 2 * len(costs) * unknowns
    # The spectrum of each graph is found about fifty times, so a larger swarm gets fewer graphs.
    examined = _graphs(scenario, draws=min(max(200_000 // states**2, 2), 32))
    graphs = [graph for graph in examined if not graph.groups().any()]
    linked = [graph for graph in graphs if graph.size > 1]
    found = [bounds.network_bounds(graph, gamma, unknowns, eta) for graph in linked]
    spectrum = None
    if graphs and states <= MAX_STATES:
        optimum = central_optimum(costs)
        spectrum = Spectrum(graphs, np.array([cost.hessian(optimum) for cost in costs]))
        for graph, own in zip(linked, found, strict=False):
            own.append(bounds.sampling_bound(graph, spectrum.hessians, alpha))
    truth = _truth(spectrum, alpha, eta, scenario.stop.tolerance) if spectrum else None
    return Analysis(
        scenario=scenario,
        unknowns=unknowns,
        gamma=gamma,
        alpha=alpha,
        eta=eta,
        graphs=len(examined),
        split_graphs=len(examined) - len(graphs),
        connectivity=_connectivity(linked) if linked else None,
        bounds=[min(same, key=lambda bound: bound.log10) for same in zip(*found, strict=True)],
        spectrum=spectrum,
        truth=truth,
        notes=_notes(scenario, len(examined), graphs, states, truth),
    )


def _graphs(scenario: Scenario, draws: int) -> list[Graph]:
    """The distinct graphs at each switch, at `draws` random draws, and along the motion."""
    topology = build_topology(scenario)
    steps = set(topology.switches(draws))
    if topology.layouts:
        graphs = [topology.at(step) for step in sorted(steps)]
    else:
        motion = build_motion(scenario)
        last = min(scenario.stop.seconds, _MOTION_SECONDS) * scenario.rate
        steps |= {int(step) for step in np.linspace(0, last, draws)}
        graphs = [
            topology.at(step, motion.positions(step / scenario.rate)) for step in sorted(steps)
        ]
    distinct = {
        tuple(part.tobytes() for part in (graph.receivers, graph.senders, graph.w, graph.a)): graph
        for graph in graphs
    }
    return list(distinct.values())


def _connectivity(graphs: Sequence[Graph]) -> Connectivity:
    diameters = [bounds.diameter(graph) for graph in graphs]
    return Connectivity(
        lambda_2=min(graph.lambda_2() for graph in graphs),
        diameter=max(diameters),
        lambda_2_bound=min(map(bounds.connectivity_bound, graphs, diameters)),
        gershgorin_radius=max(map(bounds.gershgorin_radius, graphs)),
    )


def _truth(spectrum: Spectrum, alpha: float, eta: float, tolerance: float) -> Truth:
    fastest = spectrum.fastest_alpha(eta)
    return Truth(
        stable=spectrum.stable(alpha, eta),
        factor=math.exp(spectrum.growth(alpha, eta)),
        rounds=spectrum.rounds(alpha, eta, tolerance),
        largest_alpha=spectrum.largest_alpha(eta),
        fastest_alpha=fastest,
        fastest_rounds=spectrum.rounds(fastest, eta, tolerance),
        largest_eta=spectrum.largest_eta(alpha),
    )


def _notes(
    scenario: Scenario, examined: int, graphs: Sequence[Graph], states: int, truth: Truth | None
) -> list[str]:
    ranged, radio = scenario.network.kind == "range", scenario.radio
    faults = radio.loss or radio.losses or radio.fade or radio.delay or scenario.skip
    allowed = scenario.stop.seconds * scenario.rate
    notes = {
        f"A run stops after {allowed:,.0f} rounds (stop.seconds x rate), which may be too few. "
        "Try the fastest alpha, or method 'auto'.": (
            scenario.method.kind == "paper" and truth and truth.stable and truth.rounds > allowed
        ),
        f"This scenario uses method '{scenario.method.name}'. The figures are for method 'paper' "
        "with its default steps.": scenario.method.kind != "paper",
        f"The graph changes. Each figure is the worst of the graphs taken alone ({len(graphs)}), "
        "and stability of each graph alone is no proof of stability under switching.": (
            examined > 1 and graphs
        ),
        "The paper's theory needs strongly connected graphs, which leaves out "
        f"{examined - len(graphs)} of the {examined} examined.": 0 < len(graphs) < examined,
        "No graph examined is strongly connected, so the paper's theory says nothing. Add links "
        "or raise radio.range, or try 'dgt-swarm simulate'.": not graphs,
        "Some weights are not balanced, which the paper's bounds assume. The spectrum allows for "
        "it; network.balance: true removes it.": any(
            len(weights.unbalanced(graph, values))
            for graph in graphs
            for values in (graph.w, graph.a)
        ),
        f"M would have {states:,} rows, and its spectrum is computed up to {MAX_STATES}. Try "
        "fewer robots on the same kind of graph.": states > MAX_STATES,
        "The diameter of so large a graph is an upper bound.": (
            graphs and len(scenario.robots) > bounds.EXACT_DIAMETER
        ),
        "The robots report their own poses, so only their starting places were examined.": (
            ranged and scenario.motion.kind == "odometry"
        ),
        "Lost and late packets, unequal rates and events are not modelled.": (
            faults or scenario.rates or scenario.events
        ),
    }
    return [note for note, applies in notes.items() if applies]
