"""What the commands that take a scenario share."""

from __future__ import annotations

import argparse

from dgt_swarm.bringup.plan import Request
from dgt_swarm.scenario.keys.root import Scenario

_SHORTCUTS = {
    "robots": ("robots", "N"),
    "range": ("radio.range", "METRES"),
    "seed": ("seed", "N"),
    "method": ("method.kind", "auto|paper|..."),
}


def add_scenario(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "scenario",
        nargs="?",
        metavar="SCENARIO",
        help="a YAML file, or a name from `dgt-swarm scenarios`; default: the paper's SVM",
    )
    parser.add_argument("--scenario", dest="named", metavar="SCENARIO", help=argparse.SUPPRESS)
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="override a scenario key, as in radio.loss=0.3; may be repeated",
    )
    for flag, (key, value) in _SHORTCUTS.items():
        parser.add_argument(f"--{flag}", metavar=value, help=f"short for --set {key}=...")


def request_from(args: argparse.Namespace) -> Request:
    given = ((key, getattr(args, flag)) for flag, (key, _) in _SHORTCUTS.items())
    shortcuts = [f"{key}={value}" for key, value in given if value is not None]
    return Request(args.scenario or args.named, (*args.set, *shortcuts), tuple(args.ros_args))


def scenario_from(args: argparse.Namespace) -> Scenario:
    return request_from(args).load()
