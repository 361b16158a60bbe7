"""Safe steps for the paper's method on a scenario's network."""

from __future__ import annotations

from dataclasses import replace

from dgt_swarm.graphs.topology import build_topology
from dgt_swarm.scenario.keys.root import Scenario
from dgt_swarm.theory import steps

_DRAWS = 8
_LONGEST_RING = 10


def safe_steps(scenario: Scenario) -> tuple[float, float]:
    """Eta, and a safe value of eta * alpha * gamma, from the network alone."""
    network = scenario.network
    if network.kind == "range":
        eta = scenario.method.eta or steps.MIXING
        gain = steps.undirected_gain(eta)
        if len({scenario.radio.reach(robot) for robot in scenario.robots}) > 1:
            # Where the robots will go is unknown, so allow for a one-way ring of them.
            gain = min(gain, steps.ring_gain(min(len(scenario.robots), _LONGEST_RING), eta))
        return eta, gain
    topology = build_topology(scenario)
    row_sum = max(
        layout.graph.largest_sum() if layout.weighted else 1.0 for layout in topology.layouts
    )
    eta = scenario.method.eta or steps.MIXING / row_sum
    gain = steps.undirected_gain(eta * row_sum)
    if topology.directed:
        # Failures can break the very cycles that limit the gain, so the intact graphs count too.
        signals = [topology, replace(topology, failure=0.0)] if network.failure else [topology]
        graphs = (signal.at(step) for signal in signals for step in signal.switches(_DRAWS))
        gain = min(gain, steps.directed_gain(graphs, eta))
    return eta, gain
