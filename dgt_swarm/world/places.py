"""How a scenario's robots move in simulation."""

from __future__ import annotations

from dgt_swarm.scenario.keys.root import Scenario
from dgt_swarm.scenario.seeds import stream
from dgt_swarm.scenario.starts import recorded_path, start_poses
from dgt_swarm.world.motion import Motion, Paths, Still, random_tours


def build_motion(scenario: Scenario) -> Motion:
    """The simulated motion. Robots that report their own poses stay at their starts."""
    keys = scenario.motion
    if keys.kind == "recorded":
        paths = [recorded_path(scenario, robot) for robot in scenario.robots]
        began = min(path[0, 0] for path in paths)
        times = [path[:, 0] - began for path in paths]
        return Paths(times, [path[:, 1:3] for path in paths], loop=False)
    starts = start_poses(scenario)[:, :2]
    if keys.kind == "waypoints":
        return random_tours(starts, keys.arena, keys.speed, stream(scenario.seed, "waypoints"))
    return Still(starts)
