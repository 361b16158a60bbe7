"""`dgt-swarm scenarios`: list the scenarios that come with the package."""

from __future__ import annotations

import argparse

from dgt_swarm.scenario.load import shipped_scenarios

HELP = "list the shipped scenarios, which run by name"
EXAMPLE = "dgt-swarm scenarios"


def configure(parser: argparse.ArgumentParser) -> None:
    """The command takes no arguments."""


def execute(args: argparse.Namespace) -> int:
    shipped = shipped_scenarios()
    width = max(map(len, shipped), default=0)
    for name, path in shipped.items():
        summary = path.read_text(encoding="utf-8").partition("\n")[0].lstrip("# ")
        print(f"{name:<{width}}  {summary}")
    print("\nRun one with `dgt-swarm simulate NAME`, or copy it with `dgt-swarm init --like NAME`.")
    return 0
