"""The network that a scenario describes."""

from __future__ import annotations

import math

import numpy as np

from dgt_swarm.errors import InputError
from dgt_swarm.graphs.layouts import build_layout, check_link_count, robot_number
from dgt_swarm.graphs.switching import Layout, Topology
from dgt_swarm.scenario import seeds
from dgt_swarm.scenario.keys.root import Scenario


def build_topology(scenario: Scenario) -> Topology:
    """The scenario's network, checked. Raises InputError, naming any robots at fault."""
    network = scenario.network
    reach = np.array([scenario.radio.reach(robot) for robot in scenario.robots])
    layouts = _layouts(scenario)
    if not layouts and scenario.motion.kind in ("still", "waypoints") and not scenario.motion.start:
        area = math.prod(scenario.motion.arena)
        shares = np.minimum(np.sqrt(np.pi / area) * reach, 1.0) ** 2
        place = f"{scenario.source}: radio.range"
        check_link_count(len(reach) * shares.sum(), place, "lower it, or widen motion.arena")
    w_key, a_key, failure_key = seeds.stream(scenario.seed, "links").integers(2**63, size=3)
    return Topology(
        reach=reach,
        layouts=layouts,
        rules=(network.weights, network.a_weights),
        scale=math.hypot(*scenario.motion.arena),
        period=network.period,
        redraw=network.redraw,
        failure=network.failure,
        removals=_removals(scenario, layouts),
        balance=network.balance,
        keys=(int(w_key), int(a_key), int(failure_key)),
    )


def _layouts(scenario: Scenario) -> tuple[Layout, ...]:
    network = scenario.network
    if network.kind == "range":
        return ()
    sections = {f"network.graphs.{index}": keys for index, keys in enumerate(network.graphs)}
    layouts = tuple(
        build_layout(scenario, keys, where)
        for where, keys in (sections or {"network": network}).items()
    )
    ruled = network.weights != "metropolis" or network.a_weights
    if ruled and all(layout.weighted for layout in layouts):
        name = "a_weights" if network.a_weights else "weights"
        raise InputError(
            f"{scenario.source}: network.{name}: the edges carry their own weights; "
            "remove this key, or those weights"
        )
    return layouts


def _removals(scenario: Scenario, layouts: tuple[Layout, ...]) -> tuple[tuple[int, int, int], ...]:
    numbers = {name: number for number, name in enumerate(scenario.robots)}
    removals = []
    for index, removal in enumerate(scenario.network.remove):
        place = f"{scenario.source}: network.remove.{index}.link"
        first, second = ends = [robot_number(robot, numbers, place) for robot in removal.link]
        linked = not layouts or any(
            (np.isin(layout.graph.receivers, ends) & np.isin(layout.graph.senders, ends)).any()
            for layout in layouts
        )
        if first == second or not linked:
            names = " and ".join(scenario.robots[end] for end in ends)
            raise InputError(f"{place}: no link joins {names}; name the two ends of one")
        removals.append((round(removal.at * scenario.rate), first, second))
    return tuple(sorted(removals))
