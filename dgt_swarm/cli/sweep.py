"""`dgt-swarm sweep`: simulate every combination of some keys' values, and compare them."""

from __future__ import annotations

import argparse
import contextlib
import signal
import sys
from concurrent.futures import Executor
from pathlib import Path

from dgt_swarm.cli.options import add_scenario, request_from
from dgt_swarm.errors import InputError
from dgt_swarm.scenario.load import parse_overrides
from dgt_swarm.sweeps.folder import TABLE
from dgt_swarm.sweeps.grid import make_grid, parse_vary
from dgt_swarm.sweeps.pictures import draw_sweep
from dgt_swarm.sweeps.progress import SweepProgress, comparison
from dgt_swarm.sweeps.sweep import Sweep
from dgt_swarm.sweeps.workers import Processes, dask_cluster

HELP = "simulate every combination of some keys' values, and compare them"
EXAMPLE = (
    "dgt-swarm sweep --vary method=auto,paper --vary radio.loss=0,0.3 --seeds 5 --out runs/loss"
)


def configure(parser: argparse.ArgumentParser) -> None:
    add_scenario(parser)
    add = parser.add_argument
    add(
        "--vary",
        action="append",
        default=[],
        metavar="KEY=A,B",
        help="a key's values, any that holds commas in brackets or quotes; may be repeated",
    )
    add("--seeds", type=int, default=1, metavar="N", help="runs of each combination; default: 1")
    add("--out", type=Path, required=True, metavar="DIR", help="for the table and the pictures")
    add("--force", action="store_true", help="discard the runs in DIR, and start anew")
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--jobs", type=int, metavar="N", help="processes; default: one a core")
    where.add_argument("--dask", metavar="ADDRESS", help="run on this Dask scheduler's cluster")
    add(
        "--file",
        action="append",
        default=[],
        metavar="PATH",
        help="a file or folder that your code opens by itself; may be repeated",
    )


def execute(args: argparse.Namespace) -> int:
    """Exit with 1 only if every run failed."""
    if args.jobs is not None and args.jobs < 1:
        raise InputError(f"--jobs: must be a whole number from 1, not {args.jobs}")
    request = request_from(args)
    vary, overrides = parse_vary(args.vary), parse_overrides(request.settings)
    grid = make_grid(request.source, vary, args.seeds, overrides)
    progress = SweepProgress(sys.stdout, grid)
    try:
        with contextlib.ExitStack() as stack:
            usual = signal.signal(signal.SIGTERM, signal.default_int_handler)
            stack.callback(signal.signal, signal.SIGTERM, usual)
            executor = _executor(args, stack, progress)
            runs = Sweep(grid, args.out, args.force, args.file)
            stack.enter_context(contextlib.closing(runs))
            progress.begin(len(runs.outcomes))
            for name in stack.enter_context(contextlib.closing(runs.carry_on(executor))):
                progress.add(name, runs.outcomes[name])
    except KeyboardInterrupt:
        progress.say(
            f"Stopped. The same command{' without --force' if args.force else ''} carries on."
        )
        return 130
    for line in comparison(grid, runs.outcomes):
        progress.say(line)
    progress.say(f"Kept the rows in {args.out / TABLE}")
    for path in draw_sweep(grid, runs.outcomes, args.out)[::2]:
        progress.say(f"Drew {path}, and as PDF")
    return 1 if all(outcome.status == "failed" for outcome in runs.outcomes.values()) else 0


def _executor(
    args: argparse.Namespace, stack: contextlib.ExitStack, progress: SweepProgress
) -> Executor:
    if args.dask is None:
        return stack.enter_context(Processes(args.jobs))
    executor, workers = stack.enter_context(dask_cluster(args.dask))
    if not workers:
        progress.say("The cluster has no worker yet; the runs will wait for one.")
    return executor
