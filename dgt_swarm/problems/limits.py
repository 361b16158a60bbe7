"""From a scenario's `l1`, bounds and zones to a robot's limits."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from dgt_swarm.arrays import Array, Mask
from dgt_swarm.core.method.limits import Limits
from dgt_swarm.problems.rows import key_error
from dgt_swarm.scenario.keys.limits import Zone
from dgt_swarm.scenario.keys.root import Scenario


def shared_limits(scenario: Scenario, weights: Mask) -> Limits | None:
    """Those of every robot. `weights` marks the unknowns that are not intercepts."""
    keys, limits = scenario.problem, Limits.none(len(weights))
    if not keys.l1 and keys.lower is None and keys.upper is None:
        return None
    for name, ends in (("lower", limits.lower), ("upper", limits.upper)):
        if isinstance(given := getattr(keys, name), tuple):
            if len(given) != len(weights):
                problem = f"lists {len(given)} bounds for {len(weights)} unknowns"
                raise key_error(scenario, name, f"{problem}; give one for each, or one number")
            ends[:] = given
        elif given is not None:
            ends[weights] = given
    empty = (limits.lower > limits.upper) | (limits.lower == np.inf) | (limits.upper == -np.inf)
    for at in np.flatnonzero(empty):
        problem = f"unknown {at + 1} must lie from {limits.lower[at]:g} to {limits.upper[at]:g}"
        raise key_error(scenario, "lower", f"{problem}, which none can; put it below problem.upper")
    return replace(limits, l1=np.where(weights, keys.l1, 0.0))


def zone_limits(zone: Zone, offset: Array) -> Limits:
    """The meeting points that put the robot's own place, x + `offset`, in its zone."""
    if zone.radius:
        return replace(
            Limits.none(2), discs=np.append(np.array(zone.centre) - offset, zone.radius)[None]
        )
    corners = np.array(zone.polygon) - offset
    sides = np.roll(corners, -1, axis=0) - corners
    normals = sides[:, ::-1] / np.linalg.norm(sides, axis=1, keepdims=True) * [1, -1]
    normals *= np.sign(np.sum(normals * (corners - corners.mean(axis=0))))
    rows = np.column_stack([normals, np.sum(normals * corners, axis=1)])
    return replace(Limits.none(2), inequalities=rows)
