"""`dgt-swarm report`: draw a kept run."""

from __future__ import annotations

import argparse
from pathlib import Path

HELP = "draw the figures, the animation and the page of a run that was kept with --out"
EXAMPLE = "dgt-swarm report runs/spill --format pdf"


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("run", type=Path, help="a folder made by --out")
    parser.add_argument(
        "--out",
        type=Path,
        metavar="DIR",
        help="the folder for the pictures; default: pictures/ in the run's folder",
    )
    parser.add_argument(
        "--format", choices=("png", "pdf", "svg"), default="png", help="of the figures"
    )
    parser.add_argument("--no-animation", action="store_true", help="draw only the still figures")


def execute(args: argparse.Namespace) -> int:
    from dgt_swarm.views.pictures import draw_run

    for path in draw_run(args.run, args.out, ending=args.format, animate=not args.no_animation):
        print(path)
    return 0
