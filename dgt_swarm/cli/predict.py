"""`dgt-swarm predict`: label the rows of a new file with a kept model."""

from __future__ import annotations

import argparse
import csv
import io
import os
import re
import sys
from collections.abc import Sequence
from pathlib import Path

from dgt_swarm.errors import InputError
from dgt_swarm.files.datasets import read_inputs
from dgt_swarm.files.tables import Column
from dgt_swarm.files.text import write_whole
from dgt_swarm.problems.model import load_model

HELP = "add a kept model's prediction to each row of a file"
EXAMPLE = "dgt-swarm predict runs/rooms new_readings.csv --out labelled.csv"

_FORMULA = re.compile(r"[=@]|[-+](?![\d.,]*([eE][-+]?\d+)?$)")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", type=Path, help="a folder made by --out, or its model.json")
    parser.add_argument("file", type=Path, help="a table or LIBSVM file that holds the inputs")
    parser.add_argument(
        "--columns",
        metavar="A,B",
        help="the inputs in the model's order, by name or by position from 1; "
        "default: as in the training data",
    )
    parser.add_argument("--out", type=Path, help="write this CSV file; default: standard output")
    parser.add_argument("--force", action="store_true", help="replace that file if it exists")


def execute(args: argparse.Namespace) -> int:
    if args.out and os.path.lexists(args.out) and not args.force:
        raise InputError(f"{args.out}: already exists; give another name, or add --force")
    model = load_model(args.model)
    if not model.columns:
        raise InputError(f"{args.model}: kind {model.kind} predicts nothing; its answer is its x")
    chosen = _chosen(args.columns, model.inputs) if args.columns else None
    table, inputs = read_inputs(args.file, model.columns, chosen)
    predictions = model.predict(inputs)

    kept = table.used()
    rows = zip(
        *(table.text(at, empty=True) for at in kept), map(str, predictions.tolist()), strict=True
    )
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_inert, [*map(table.name, kept), f"predicted {model.target}"]))
    writer.writerows(map(_inert, row) for row in rows)
    if args.out:
        write_whole(args.out, text.getvalue())
        print(f"Wrote {len(table):,} rows to {args.out}")
    else:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8")
        sys.stdout.write(text.getvalue())
    return 0


def _chosen(text: str, inputs: Sequence[str]) -> list[Column]:
    words = [word.strip() for word in text.split(",")]
    if len(words) != len(inputs):
        raise InputError(f"--columns: name {len(inputs)} columns, for {', '.join(inputs[:30])}")
    return [int(word) if word.isdecimal() else word for word in words]


def _inert(cell: str) -> str:
    """A cell that a spreadsheet will show as text, and not run as a formula."""
    return f"'{cell}" if _FORMULA.match(cell) else cell
