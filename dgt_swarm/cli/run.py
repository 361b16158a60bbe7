"""`dgt-swarm run`: a whole run on real ROS 2 nodes, with no need for `launch`."""

from __future__ import annotations

import argparse
import os

from dgt_swarm.bringup.plan import environment, environment_notes, plan, ros_arguments
from dgt_swarm.bringup.processes import Children, private_domain
from dgt_swarm.cli.main import main
from dgt_swarm.cli.options import add_scenario, request_from
from dgt_swarm.cli.session import Session, add_output
from dgt_swarm.cli.signals import stop_requests
from dgt_swarm.errors import InputError
from dgt_swarm.nodes.process.arguments import (
    has_parameters,
    require_ros,
    settings_from,
    share_namespace,
)

HELP = "run a scenario on real ROS 2 nodes"
EXAMPLE = "dgt-swarm run rough_radio --out runs/rough --report"


def configure(parser: argparse.ArgumentParser) -> None:
    add_scenario(parser)
    add_output(parser)


def execute(args: argparse.Namespace) -> int:
    args.ros_args = share_namespace(args.ros_args)
    request = request_from(args).with_parameters("swarm", "monitor")
    scenario = request.load()
    require_ros()
    if args.ros_args[1:] and not has_parameters(args.ros_args):
        settings_from(args.ros_args, "swarm")  # One message for a bad one, not one a process.
    if scenario.motion.engine == "gazebo":
        raise InputError(
            f"{scenario.source}: motion.engine: Gazebo starts from "
            "`ros2 launch dgt_swarm gazebo.launch.py`; use that, or set pybullet"
        )
    # The monitor runs in this process, where it has the terminal and the exit code.
    processes = [process for process in plan(request, scenario) if process.role != "monitor"]
    with private_domain(scenario) as domain:
        notes = environment_notes(scenario)
        os.environ.update(environment(scenario), ROS_DOMAIN_ID=str(domain))
        from dgt_swarm.nodes.process.roles import check_topics, preload

        preload()
        with Children(processes, main) as children, Session(args, scenario) as session:
            check_topics(scenario, session.problem)
            session.progress.say(f"Running {session.progress.subject}, on ROS_DOMAIN_ID={domain}.")
            for note in notes:
                session.progress.say(note)
            children.release()
            with stop_requests() as stopping:
                ros_args = [*args.ros_args, *ros_arguments(scenario)]
                result = session.monitor(ros_args, stopping, children)
    return session.finish(result)
