"""Find the subcommand, run it, and turn bad input into one message."""

from __future__ import annotations

import argparse
import importlib
import io
import os
import sys
from collections.abc import Sequence

from dgt_swarm import __version__
from dgt_swarm.errors import InputError

COMMANDS = (
    *("run", "simulate", "robot", "init", "keygen", "scenarios"),
    *("report", "predict", "sweep", "analyze", "reproduce", "node"),
)


def main(argv: Sequence[str] | None = None) -> int:
    """Exit codes: 0 success, 1 a run that did not converge, 2 bad input, 130 interrupted."""
    words = list(sys.argv[1:] if argv is None else argv)
    split = words.index("--ros-args") if "--ros-args" in words else len(words)
    if words[:1] in (["run"], ["robot"], ["node"], ["simulate"]):
        # A robot's matrices are too small to gain from threads, and how many there are changes a
        # result's last digits. NumPy reads this as it loads.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # Users' names, in any locale.
    try:
        args = _parser(words).parse_args(words[:split])
        args.ros_args = words[split:]
        code: int = args.execute(args)
        sys.stdout.flush()
    except InputError as error:
        print(f"dgt-swarm: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:  # The reader, such as `head`, has all that it wants.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    return code


def _parser(words: list[str]) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="dgt-swarm",
        description="Robots with private data agree on the model that is best for all of it.",
        epilog="example: dgt-swarm run rough_radio",
    )
    parser.add_argument("--version", action="version", version=f"dgt_swarm {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    # A robot's process should load only what it runs.
    for name in words[:1] if words and words[0] in COMMANDS else COMMANDS:
        module = importlib.import_module(f"dgt_swarm.cli.{name}")
        command = commands.add_parser(
            name,
            help=module.HELP,
            description=module.HELP[0].upper() + module.HELP[1:] + ".",
            epilog=f"example: {module.EXAMPLE}",
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        module.configure(command)
        command.set_defaults(execute=module.execute)
    return parser
