"""Running a campaign's seeds on all cores. A failure prints the scenario that repeats it."""

from __future__ import annotations

import argparse
import multiprocessing
import os
import sys
from collections.abc import Callable, Sequence
from multiprocessing.pool import Pool

import yaml


def chosen_seeds(description: str, first: int, count: int) -> range:
    """Those that the command line asks for, or else these."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--first", type=int, default=first, help="the first seed")
    parser.add_argument("--count", type=int, default=count)
    args = parser.parse_args()
    return range(args.first, args.first + args.count)


def workers() -> Pool:
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    return multiprocessing.get_context("spawn").Pool()


def run_all(pool: Pool, run: Callable, draw: Callable[[int], dict], seeds: Sequence[int]) -> list:
    outcomes = []
    for outcome in pool.imap_unordered(run, seeds):
        outcomes.append(outcome)
        if not outcome.passed:
            scenario = yaml.safe_dump(draw(outcome.seed), default_flow_style=None)
            print(f"\n# {outcome}\n{scenario}", flush=True)
        bar = "#" * (40 * len(outcomes) // len(seeds))
        print(f"\r[{bar:.<40}] {len(outcomes)}/{len(seeds)}", end="", file=sys.stderr)
    return outcomes
