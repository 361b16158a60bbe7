"""Run a scenario with no ROS, as fast as the computer allows."""

from __future__ import annotations

import contextlib
import gc
from collections.abc import Callable, Iterator

from dgt_swarm.problems.problem import Problem
from dgt_swarm.robot.agents import MakeAgent
from dgt_swarm.runs.plan_referee import referee_for
from dgt_swarm.runs.referee import Sighting
from dgt_swarm.runs.result import Frame, Result
from dgt_swarm.scenario.keys.root import Scenario
from dgt_swarm.simulation.swarm import Swarm


def simulate(scenario: Scenario, watch: Callable[[Frame], object] | None = None) -> Result:
    """Run to the scenario's `stop` condition. The same scenario always gives the same result.

    `watch` is called after each round with the newest frame of the history. If it returns True,
    the run ends as interrupted.
    """
    return simulate_problem(scenario, Problem(scenario), watch)


@contextlib.contextmanager
def _collecting_rarely() -> Iterator[None]:
    """A large swarm holds millions of objects, and each collection walks them to free few."""
    usual = gc.get_threshold()
    gc.set_threshold(100_000)
    try:
        yield
    finally:
        gc.set_threshold(*usual)


@_collecting_rarely()
def simulate_problem(
    scenario: Scenario,
    problem: Problem,
    watch: Callable[[Frame], object] | None = None,
    make_agent: MakeAgent | None = None,
) -> Result:
    """As `simulate`, for a caller that has already read the data, or has agents of its own."""
    swarm, referee = Swarm(scenario, problem, make_agent), referee_for(scenario, problem)
    while True:
        seen = Sighting(
            swarm.seconds,
            {name: robot.agent.x for name, robot in swarm.robots.items()},
            swarm.positions,
            swarm.graph,
            {name: robot.agent.fault for name, robot in swarm.robots.items() if robot.agent.fault},
            {name: live.rows for name, live in swarm.live.items()},
            swarm.bytes,
            swarm.largest_frame,
            {name: robot.agent.state for name, robot in swarm.robots.items()},
            headings=swarm.headings,
            plans=swarm.plans,
        )
        if result := referee.judge(seen):
            return result
        if watch and watch(referee.history[-1]) is True:
            return referee.finish(seen, "interrupted", "stopped on request")
        swarm.step()
