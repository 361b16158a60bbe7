"""Where a robot in the field keeps its model."""

from __future__ import annotations

import os
from pathlib import Path

from dgt_swarm.errors import InputError
from dgt_swarm.problems.model import FILE_NAME, load_model


def model_file(out: Path) -> Path:
    """The file that `--out` means. A robot's earlier model may be replaced, and nothing else."""
    path = out if out.suffix == ".json" and not os.path.isdir(out) else out / FILE_NAME  # noqa: PTH112
    another = "give --out another name"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{path.parent}: cannot be a folder ({error.strerror}); {another}"
        ) from None
    if not os.access(path.parent, os.W_OK | os.X_OK):
        raise InputError(f"{path.parent}: cannot be written; {another}")
    if os.path.lexists(path):
        try:
            load_model(path)
        except InputError:
            raise InputError(f"{path}: is not a model to replace; move it, or {another}") from None
        if path.name == FILE_NAME and (path.parent / "history.jsonl").exists():
            raise InputError(f"{path.parent}: holds a kept run; {another}")
    return path
