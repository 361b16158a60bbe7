"""`dgt-swarm node`: one process of a run. `run` and the launch files start these."""

from __future__ import annotations

import argparse
import os

from dgt_swarm.bringup.plan import checked_name
from dgt_swarm.cli.options import add_scenario, request_from
from dgt_swarm.cli.session import Session, add_output
from dgt_swarm.cli.signals import stop_requests
from dgt_swarm.nodes.process.arguments import require_ros, share_namespace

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


def execute(args: argparse.Namespace) -> int:
    with stop_requests() as asked:
        personal = args.role in ("robot", "driver")
        if personal and len(args.name or ()) != 1:
            args.ros_args = share_namespace(args.ros_args)
        request = request_from(args)
        if args.parent is None:  # A parent has read them.
            owner = checked_name(args.name[0], "--name") if personal and args.name else "swarm"
            request = request.with_parameters(owner, args.role)
        scenario = request.load()
        require_ros()
        from dgt_swarm.nodes.process.host import hosting
        from dgt_swarm.nodes.process.roles import make_nodes

        def stopping() -> bool:
            return asked() or (args.parent is not None and os.getppid() != args.parent)

        if args.role == "monitor":
            with Session(args, scenario) as session:
                result = session.monitor(args.ros_args, stopping)
            code = session.finish(result)
            return 0 if result.status == "interrupted" else code  # `launch` asked: a clean exit.
        with hosting(args.ros_args) as host:
            robots = [checked_name(name, "--name") for name in args.name or scenario.robots]
            host.add_all(make_nodes(args.role, scenario, robots, args.parent is not None))
            host.spin_until(stopping)
    return 0
