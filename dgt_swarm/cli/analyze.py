"""`dgt-swarm analyze`: will the paper's steps work, and would sending the rows be cheaper?"""

from __future__ import annotations

import argparse
import json
import sys
from pathlib import Path

from dgt_swarm.cli.options import add_scenario, scenario_from
from dgt_swarm.errors import InputError
from dgt_swarm.views import style

HELP = "say whether the paper's alpha and eta will work, and if sending the rows is cheaper"
EXAMPLE = "dgt-swarm analyze --method paper --set method.alpha=0.02 --plot spectrum.png"


def configure(parser: argparse.ArgumentParser) -> None:
    add_scenario(parser)
    parser.add_argument("--json", action="store_true", help="print one JSON object instead of text")
    parser.add_argument(
        "--plot",
        type=Path,
        metavar="FILE",
        help="draw the spectrum and the stable region to this .png, .pdf or .svg",
    )


def execute(args: argparse.Namespace) -> int:
    """Exit with 1 if the steps are unstable."""
    from dgt_swarm.runs.analysis import analyze
    from dgt_swarm.simulation.traffic import traffic
    from dgt_swarm.views.analysis import picture, summary, text, traffic_text

    if args.plot:
        style.check_path(args.plot)
    scenario = scenario_from(args)
    if len(scenario.robots) > 30:
        print(f"Analysing {len(scenario.robots):,} robots; this may take a minute", file=sys.stderr)
    analysis = analyze(scenario)
    if args.json:
        print(json.dumps(summary(analysis, traffic(scenario))), flush=True)
    else:
        print(text(analysis), flush=True)  # The simulation may take a while.
        if sent := traffic(scenario):
            print(traffic_text(sent), flush=True)
    if args.plot:
        if not (analysis.spectrum and analysis.truth):
            raise InputError(f"{args.plot}: there is no spectrum to draw; the notes above say why")
        style.save(picture(analysis, analysis.spectrum, analysis.truth), args.plot)
        print(f"Drew {args.plot}", file=sys.stderr)
    return int(analysis.truth is not None and not analysis.truth.stable)
