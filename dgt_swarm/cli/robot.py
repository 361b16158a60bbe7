"""`dgt-swarm robot`: field mode. One robot on its own computer, with only its own data."""

from __future__ import annotations

import argparse
import os
from dataclasses import replace
from pathlib import Path

from dgt_swarm.bringup.plan import checked_name, command, ros_arguments
from dgt_swarm.cli.options import add_scenario, request_from
from dgt_swarm.cli.signals import stop_requests
from dgt_swarm.nodes.process.arguments import remapped, require_ros

HELP = "start one robot in field mode: no manager, no list of the others, no shared clock"
EXAMPLE = "dgt-swarm robot field.yaml --name robot_0"


def configure(parser: argparse.ArgumentParser) -> None:
    add_scenario(parser)
    parser.add_argument("--name", required=True, help="this robot's name and ROS namespace")
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="keep the model here, on convergence and at exit"
    )
    # What this command passes to its driver and to its own next life.
    parser.add_argument("--handover", type=int, help=argparse.SUPPRESS)
    parser.add_argument("--as-driver", action="store_true", help=argparse.SUPPRESS)


def execute(args: argparse.Namespace) -> int:
    name, request = checked_name(args.name, "--name"), request_from(args)
    if args.handover is None:
        request = request.with_parameters(name, "driver", "robot")
    scenario = request.load()
    require_ros()
    if scenario.ros.domain is not None:
        os.environ["ROS_DOMAIN_ID"] = str(scenario.ros.domain)
    from dgt_swarm.bringup.field import Handover, host_driver, host_robot

    handover, ros_args = Handover(args.handover), [*args.ros_args, *ros_arguments(scenario)]
    with stop_requests() as stopping:
        if args.as_driver:
            return host_driver(scenario, name, ros_args, handover, stopping)
        words = ["robot", f"--name={name}", f"--handover={handover.descriptor}"]
        # launch_ros renames every node of a process, and two must not share a name.
        renamed, rest = remapped(args.ros_args, "__node")
        rest += ["--ros-args", "-r", f"__node:={renamed}_driver"] * bool(renamed)
        return host_robot(
            scenario,
            name,
            ros_args,
            out=args.out,
            handover=handover,
            driver=command(replace(request, ros_args=tuple(rest)), scenario, *words, "--as-driver"),
            again=command(request, scenario, *words, *[f"--out={args.out}"] * bool(args.out)),
            stopping=stopping,
        )
