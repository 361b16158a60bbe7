"""`dgt-swarm simulate`: a whole run in one process, with no ROS."""

from __future__ import annotations

import argparse
import time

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
            # Nobody could follow a view that ran at full speed.
            while args.view and not stopping() and time.monotonic() < began + frame.seconds:
                time.sleep(0.005)
            session.watch(frame)
            return stopping()

        session.progress.say(f"Simulating {session.progress.subject}.")
        if scenario.motion.kind == "odometry":
            command = "ros2 launch dgt_swarm gazebo.launch.py"
            command = command if scenario.motion.engine == "gazebo" else "dgt-swarm run"
            session.progress.say(
                "The robots stay at their starts, as the simulator has no wheels or pose topics; "
                f"`{command}` has."
            )
        if scenario.samples.topic:
            session.progress.say(
                f"No samples come from {scenario.samples.topic}, as the simulator has no topics; "
                "`dgt-swarm run` has."
            )
        began = time.monotonic()
        result = simulate_problem(scenario, session.problem, watch)
    return session.finish(result)
