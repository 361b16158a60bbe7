"""`dgt-swarm robot`: field mode. One robot on its own computer, with only its own data."""

from __future__ import annotations

import argparse
import os

from dgt_swarm.bringup.plan import checked_name, ros_arguments
from dgt_swarm.cli.options import add_scenario, require_ros, scenario_from
from dgt_swarm.cli.signals import stop_requests

HELP = "start one robot in field mode: no manager, no list of the others, no shared clock"
EXAMPLE = "dgt-swarm robot field.yaml --name robot_0"


def configure(parser: argparse.ArgumentParser) -> None:
    add_scenario(parser)
    parser.add_argument("--name", required=True, help="this robot's name and ROS namespace")


def execute(args: argparse.Namespace) -> int:
    scenario = scenario_from(args)
    name = checked_name(args.name, "--name")
    require_ros()
    if scenario.ros.domain is not None:
        os.environ["ROS_DOMAIN_ID"] = str(scenario.ros.domain)
    from dgt_swarm.nodes.host import hosting, make_nodes

    roles = ["robot"] if scenario.drive.kind == "none" else ["robot", "driver"]
    with stop_requests() as stopping, hosting([*ros_arguments(scenario), *args.ros_args]) as host:
        for role in roles:
            for node in make_nodes(role, scenario, [name], monitored=False):
                host.add(node)
        host.spin_until(stopping)
    return 0
