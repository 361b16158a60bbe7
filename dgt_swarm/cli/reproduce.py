"""`dgt-swarm reproduce`: draw the paper's figures."""

from __future__ import annotations

import argparse
import textwrap
from pathlib import Path

from dgt_swarm.errors import InputError
from dgt_swarm.views import style

HELP = "draw every figure of the paper, and compare its method with the rivals it names"
EXAMPLE = "dgt-swarm reproduce --out runs/paper"


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("runs/paper"),
        metavar="DIR",
        help="the folder for the figures (default: %(default)s)",
    )
    parser.add_argument("--seed", type=int, default=0, help="draws the points, weights and start")
    parser.add_argument("--format", choices=("png", "pdf", "svg"), default="png")


def execute(args: argparse.Namespace) -> int:
    from dgt_swarm.views.paper_figures import FIGURES

    if args.seed < 0:
        raise InputError(f"--seed: must be a whole number from 0, not {args.seed}")
    for number, (name, draw) in enumerate(FIGURES.items(), start=1):
        path = args.out / f"figure_{number}_{name}.{args.format}"
        print(f"[{number}/{len(FIGURES)}] {path}", flush=True)
        page, findings = draw(args.seed)
        style.save(page, path)
        print(textwrap.indent("\n".join(findings), "  "), flush=True)
    return 0
