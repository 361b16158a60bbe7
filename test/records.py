"""Kept runs for the tests of records and pictures."""

from pathlib import Path

from dgt_swarm.problems.problem import Problem
from dgt_swarm.runs.record import Recorder
from dgt_swarm.scenario.load import load_scenario
from dgt_swarm.simulation.simulator import simulate_problem

VERSION_1 = Path(__file__).parent / "record_version_1"
"""Every later release must open this record, so it is never made again."""


def keep(folder, keys, force=False):
    """Simulate a scenario into `folder`, and return its result."""
    scenario = load_scenario(keys)
    problem = Problem(scenario)
    recorder = Recorder(folder, scenario, problem, force)
    result = simulate_problem(scenario, problem, recorder.add)
    recorder.finish(result, result.summary())
    return result
