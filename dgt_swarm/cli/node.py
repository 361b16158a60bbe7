"""`dgt-swarm node`: one process of a run. `run` and the launch files start these."""

from __future__ import annotations

import argparse
import importlib.util
import os
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING

from dgt_swarm.bringup.plan import checked_name
from dgt_swarm.cli.options import add_scenario, scenario_from
from dgt_swarm.cli.session import Session, add_output
from dgt_swarm.cli.signals import stop_requests
from dgt_swarm.errors import InputError
from dgt_swarm.problems.problem import Problem
from dgt_swarm.scenario.keys.root import Scenario

if TYPE_CHECKING:
    from dgt_swarm.nodes.base import SwarmNode

HELP = "host one kind of node, as `run` and the launch files do"
EXAMPLE = "dgt-swarm node markers field.yaml"

_ROLES = ("robot", "driver", "topology", "world", "physics", "markers", "monitor")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("role", choices=_ROLES)
    add_scenario(parser)
    parser.add_argument(
        "--name", action="append", help="a robot or driver to host; default: all; may be repeated"
    )
    parser.add_argument(
        "--parent",
        type=int,
        metavar="PID",
        help="join this process's run: start on its monitor's cue, and stop if it dies",
    )
    add_output(parser)


def require_ros() -> None:
    if importlib.util.find_spec("rclpy") is None:
        raise InputError(
            "ROS 2 (rclpy) is not available; source a ROS 2 installation, install this package "
            "with its [ros] extra, or use `dgt-swarm simulate`"
        )


def execute(args: argparse.Namespace) -> int:
    with stop_requests() as asked:
        scenario = scenario_from(args)
        require_ros()
        from dgt_swarm.nodes.host import hosting

        def stopping() -> bool:
            return asked() or (args.parent is not None and os.getppid() != args.parent)

        if args.role == "monitor":
            return _monitor(args, scenario, stopping)
        with hosting(args.ros_args) as host:
            robots = [checked_name(name, "--name") for name in args.name or scenario.robots]
            for node in make_nodes(args.role, scenario, robots, args.parent is not None):
                host.add(node)
            host.spin_until(stopping)
    return 0


def make_nodes(
    role: str, scenario: Scenario, robots: Sequence[str], monitored: bool
) -> Iterator[SwarmNode]:
    """Each import is made only when needed, since message packages cost time and memory."""
    if role == "robot":
        from dgt_swarm.nodes.antenna import Antenna
        from dgt_swarm.nodes.robot import RobotNode

        problem, antenna = Problem(scenario, only=robots), Antenna()
        yield from (RobotNode(scenario, robot, problem, antenna, monitored) for robot in robots)
    elif role == "driver":
        from dgt_swarm.nodes.driver import DriverNode

        yield from (DriverNode(scenario, robot) for robot in robots)
    elif role == "topology":
        from dgt_swarm.nodes.topology import TopologyNode

        yield TopologyNode(scenario, monitored)
    elif role == "world":
        from dgt_swarm.nodes.simulated.world import WorldNode

        yield WorldNode(scenario, monitored)
    elif role == "physics":
        from dgt_swarm.nodes.simulated.physics import PhysicsNode

        yield PhysicsNode(scenario)
    else:
        from dgt_swarm.nodes.markers import MarkersNode

        yield MarkersNode(scenario)


def _monitor(args: argparse.Namespace, scenario: Scenario, stopping: Callable[[], bool]) -> int:
    from dgt_swarm.nodes.host import hosting
    from dgt_swarm.nodes.monitor import MonitorNode

    with Session(args, scenario) as session, hosting(args.ros_args) as host:
        monitor = host.add(MonitorNode(scenario, session.problem, session.watch))
        host.spin_until(lambda: monitor.result or stopping())
        result = monitor.end("interrupted", "stopped on request")
    code = session.finish(result)
    return 0 if result.status == "interrupted" else code  # `launch` asked; that is a clean exit.
