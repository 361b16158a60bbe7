"""`dgt-swarm simulate`: a whole run in one process, with no ROS."""

from __future__ import annotations

import argparse

from dgt_swarm.cli.options import add_scenario, scenario_from
from dgt_swarm.cli.session import Session, add_output
from dgt_swarm.cli.signals import stop_requests
from dgt_swarm.runs.result import Frame
from dgt_swarm.simulation.simulator import simulate_problem

HELP = "run a scenario with no ROS, faster than real time"
EXAMPLE = "dgt-swarm simulate --robots 20 --range 4 --set radio.loss=0.3"


def configure(parser: argparse.ArgumentParser) -> None:
    add_scenario(parser)
    add_output(parser)


def execute(args: argparse.Namespace) -> int:
    scenario = scenario_from(args)
    with Session(args, scenario) as session, stop_requests() as stopping:

        def watch(frame: Frame) -> bool:
            session.watch(frame)
            return stopping()

        session.progress.say(f"Simulating {session.progress.subject}.")
        result = simulate_problem(scenario, session.problem, watch)
    return session.finish(result)
