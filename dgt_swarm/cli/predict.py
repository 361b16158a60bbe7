"""`dgt-swarm predict`: label the rows of a new file with a kept model."""

from __future__ import annotations

import argparse
import csv
import io
import os
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

from dgt_swarm.arrays import Array
from dgt_swarm.errors import InputError
from dgt_swarm.files.cells import inert
from dgt_swarm.files.datasets import read_inputs
from dgt_swarm.files.tables import Column, Table
from dgt_swarm.files.text import write_whole
from dgt_swarm.problems.grids import written
from dgt_swarm.problems.model import Model, load_model
from dgt_swarm.runs.run import kept_status
from dgt_swarm.views.progress import as_warning

HELP = "add a kept model's prediction to each row of a file"
EXAMPLE = "dgt-swarm predict runs/rooms new_readings.csv --out labelled.csv"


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
    table, whole, inputs = read_inputs(args.file, model.columns, chosen, model.reading, model.owner)
    # A row that lacks an input keeps its place, with no prediction.
    predicted = dict(zip(whole.lines.tolist(), model.predict(inputs).tolist(), strict=True))
    for line in (*whole.omissions(), *map(as_warning, _doubts(args.model, model, whole, inputs))):
        print(line, file=sys.stderr)

    kept = table.used()
    answers = (str(predicted.get(line, "")) for line in table.lines.tolist())
    rows = zip(*map(table.written, kept), answers, strict=True)
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(inert, [*map(table.name, kept), f"predicted {model.target}"]))
    writer.writerows(map(inert, row) for row in rows)
    if args.out:
        write_whole(args.out, text.getvalue())
        print(f"Wrote {len(table):,} rows to {args.out}")
    else:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8")
        sys.stdout.write(text.getvalue())
    return 0


def _doubts(path: Path, model: Model, table: Table, inputs: Array) -> Iterator[str]:
    status = model.status or kept_status(path)
    if status not in (None, "converged"):
        yield f"this model's run did not converge ({status}); run it again, with more stop.seconds"
    if model.features and (outside := model.features.outside(inputs, spacings=0.5)).any():
        yield (
            f"{table.where(int(outside.argmax()))}: {outside.sum():,} of the rows, from this one "
            f"on, lie outside the model's grid, {written(model.features.bounds)}, where it knows "
            "nothing; learn again with wider problem.bounds"
        )


def _chosen(text: str, inputs: Sequence[str]) -> list[Column]:
    words = [word.strip() for word in text.split(",")]
    if len(words) != len(inputs):
        raise InputError(f"--columns: name {len(inputs)} columns, for {', '.join(inputs[:30])}")
    return [int(word) if word.isdecimal() else word for word in words]
