"""`dgt-swarm init`: write a scenario file to start from."""

from __future__ import annotations

import argparse
import os
import shlex
from pathlib import Path

from dgt_swarm.errors import InputError
from dgt_swarm.files.text import write_whole
from dgt_swarm.scenario.checks import suggestion
from dgt_swarm.scenario.load import shipped_scenarios

HELP = "write a starter scenario file"
EXAMPLE = "dgt-swarm init my_swarm.yaml"

_STARTER = """\
# Every key has a default, so delete what you do not need. Times are seconds, lengths metres.
version: 1
robots: 5                   # or a list of names, such as [ada, bob]
problem:
  kind: svm                 # logistic, softmax, least_squares, huber, rendezvous, costs.py:make
  standardize: true         # treat all inputs alike, whatever their units; for models of rows
  standardize_l1: true      # and in the L1 term too, should you set l1 to drop useless inputs
  # data: rooms.csv         # relative to this file; "{robot}.csv" gives each robot its own
  # label: room             # a column's name, or its position from 1; default: the last
  # positive: 3             # the label that counts as +1; default: of two, the one that sorts last
  # columns: [a, b]         # the inputs; default: every other column
  # class_weights: balanced # let a rare label count as much as a common one
  # missing: [-200]         # values that mean no reading, besides an empty cell, NA and NaN
  # incomplete: skip        # drop such rows; hold carries each column's last value forward
  # owner: robot_id         # a column that says whose row it is, or else:
  # split: by_label         # how one file is shared out; default: even
  # holdout: 0.2            # keep this share back, to compare the swarm with robots alone
motion:
  kind: waypoints           # still, recorded, odometry
  arena: [10, 10]
  speed: 0.5
radio:
  range: 6
  loss: 0                   # the share of packets lost
stop:
  tolerance: 1.0e-6
  seconds: 120
"""


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", nargs="?", default="scenario.yaml", type=Path, help="default: scenario.yaml"
    )
    parser.add_argument("--like", metavar="NAME", help="copy this shipped scenario")
    parser.add_argument("--force", action="store_true", help="replace the file if it exists")


def execute(args: argparse.Namespace) -> int:
    text = _STARTER
    if args.like is not None:
        shipped = shipped_scenarios()
        if args.like not in shipped:
            raise InputError(f"no scenario is called {args.like}; {suggestion(args.like, shipped)}")
        text = shipped[args.like].read_text(encoding="utf-8")
    if os.path.lexists(args.file) and not args.force:
        raise InputError(f"{args.file}: already exists; give another name, or add --force")
    write_whole(args.file, text)
    print(f"Wrote {args.file}. Try it with: dgt-swarm simulate {shlex.quote(str(args.file))}")
    return 0
