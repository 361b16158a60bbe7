"""The recorded paths of a scenario's robots."""

from __future__ import annotations

import math

from dgt_swarm.arrays import Array
from dgt_swarm.files.paths import read_path
from dgt_swarm.files.remarks import Remarks
from dgt_swarm.scenario.keys.root import Scenario


def recorded_path(scenario: Scenario, robot: str, remarks: Remarks | None = None) -> Array:
    """Rows of seconds, x, y and heading, which is NaN where the file has none."""
    keys = scenario.motion
    assert keys.paths is not None
    file = keys.paths.replace("{robot}", robot)
    stated = keys.path_columns, keys.path_units, keys.origin
    path = read_path(
        file, *stated, remarks, up=keys.path_up, rate=keys.path_rate, no_heading=math.nan
    )
    if keys.path_clock == "own":
        path[:, 0] -= path[0, 0]
    return path


def path_remarks(scenario: Scenario) -> Remarks:
    """How the paths were read, and whether they seem to share a clock."""
    remarks = Remarks()
    if scenario.motion.kind != "recorded":
        return remarks
    times = {robot: recorded_path(scenario, robot, remarks)[:, 0] for robot in scenario.robots}
    first, *others = sorted(times, key=lambda robot: times[robot][0])
    for robot in others:
        if (gap := times[robot][0] - times[first][-1]) > 0:
            remarks.warnings.append(
                f"the paths do not overlap in time: {robot}'s starts {gap:,.10g} s after {first}'s "
                "ends. If their clocks differ, set motion.path_clock: own"
            )
            break
        first = max(first, robot, key=lambda name: times[name][-1])
    return remarks
