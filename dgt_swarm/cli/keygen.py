"""`dgt-swarm keygen`: write the key with which a fleet's robots know each other's frames."""

from __future__ import annotations

import argparse
from pathlib import Path

from dgt_swarm.files.secret import write_key

HELP = "write a new shared key, for radio.key"
EXAMPLE = "dgt-swarm keygen swarm.key"


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, help="it must not exist yet")


def execute(args: argparse.Namespace) -> int:
    write_key(args.file)
    print(f"Wrote {args.file}. Copy it to every robot with `scp -p`, and name it in radio.key.")
    return 0
