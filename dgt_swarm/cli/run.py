"""`dgt-swarm run`: a whole run on real ROS 2 nodes, with no need for `launch`."""

from __future__ import annotations

import argparse
import os

from dgt_swarm.bringup.plan import environment, plan, ros_arguments
from dgt_swarm.bringup.processes import Children, private_domain
from dgt_swarm.cli.main import main
from dgt_swarm.cli.node import require_ros
from dgt_swarm.cli.options import add_scenario, request_from
from dgt_swarm.cli.session import Session, add_output
from dgt_swarm.cli.signals import stop_requests
from dgt_swarm.errors import InputError
from dgt_swarm.runs.result import Result
from dgt_swarm.scenario.keys.root import Scenario

HELP = "run a scenario on real ROS 2 nodes"
EXAMPLE = "dgt-swarm run rough_radio --out runs/rough --report"


def configure(parser: argparse.ArgumentParser) -> None:
    add_scenario(parser)
    add_output(parser)


def execute(args: argparse.Namespace) -> int:
    request = request_from(args)
    scenario = request.load()
    require_ros()
    if scenario.motion.engine == "gazebo":
        raise InputError(
            f"{scenario.source}: motion.engine: Gazebo starts from "
            "`ros2 launch dgt_swarm gazebo.launch.py`; use that, or set pybullet"
        )
    # The monitor runs in this process, where it has the terminal and the exit code.
    processes = [process for process in plan(request, scenario) if process.role != "monitor"]
    with private_domain(scenario) as domain:
        os.environ.update(environment(scenario), ROS_DOMAIN_ID=str(domain))
        from dgt_swarm.nodes.host import preload

        preload()
        with Children(processes, main) as children, Session(args, scenario) as session:
            session.progress.say(f"Running {session.progress.subject}, on ROS_DOMAIN_ID={domain}.")
            result = _monitor(args, scenario, session, children)
    return session.finish(result)


def _monitor(
    args: argparse.Namespace, scenario: Scenario, session: Session, children: Children
) -> Result:
    from dgt_swarm.nodes.host import hosting
    from dgt_swarm.nodes.monitor import MonitorNode

    children.release()
    with stop_requests() as stopping, hosting([*ros_arguments(scenario), *args.ros_args]) as host:
        monitor = host.add(MonitorNode(scenario, session.problem, session.watch))
        host.spin_until(lambda: monitor.result or stopping() or children.failure())
        children.ask_to_stop()
        if children.failed:
            monitor.end("failed", children.failed)
        return monitor.end("interrupted", "stopped on request")
