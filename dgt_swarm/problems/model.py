"""The swarm's answer as a model that can be saved, loaded and asked about new rows."""

from __future__ import annotations

import json
import math
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
import numpy.typing as npt

from dgt_swarm.arrays import Array
from dgt_swarm.costs.features import Features
from dgt_swarm.errors import InputError
from dgt_swarm.files.tables import Column
from dgt_swarm.files.text import read_text, write_whole
from dgt_swarm.problems.problem import Problem

VERSION = 1
FILE_NAME = "model.json"

_FORMAT = "dgt_swarm model"
_MAX_BYTES = 10_000_000
_CHUNK = 4_000_000
"""How many features are held at once while scoring."""


@dataclass(frozen=True, eq=False)
class Model:
    """An estimate x and its meaning. Only the kinds that are fitted to rows can predict."""

    kind: str
    x: Array
    columns: tuple[Column, ...] = ()
    """Each input's name, or its position in a training file that had no names."""
    target: str = ""
    features: Features | None = None
    labels: tuple[str, str] | None = None
    """The user's names for -1 and +1, if the model is a classifier."""

    @classmethod
    def from_problem(cls, problem: Problem, x: Array) -> Model:
        x = np.array(x, dtype=float)
        if problem.learning is None:
            return cls(problem.kind, x)
        data = problem.learning.data
        labels = data.labels.names if data.labels else None
        return cls(problem.kind, x, data.columns, data.target, problem.learning.features, labels)

    @property
    def inputs(self) -> tuple[str, ...]:
        """The names of the columns that `predict` takes, in order."""
        return tuple(c if isinstance(c, str) else f"column {c}" for c in self.columns)

    def scores(self, inputs: npt.ArrayLike) -> Array:
        """omega . phi - nu for each row: a field's value, or above zero for the positive label."""
        if self.features is None:
            raise InputError(f"a model of kind {self.kind} predicts nothing; its answer is its x")
        rows = np.atleast_2d(np.asarray(inputs, dtype=float))
        if rows.shape[1:] != (len(self.columns),):
            raise InputError(
                f"the model takes rows of {len(self.columns)} inputs, not shape {rows.shape}"
            )
        parts = np.array_split(rows, 1 + len(rows) * len(self.x) // _CHUNK)
        return np.concatenate([self.features(part) @ self.x[:-1] - self.x[-1] for part in parts])

    def predict(self, inputs: npt.ArrayLike) -> npt.NDArray[Any]:
        """Each row's label as text, spelt as in the training data, or its fitted value."""
        scores = self.scores(inputs)
        if not np.isfinite(self.x).all():
            raise InputError("the model is from a run that diverged, so it predicts nothing")
        if not np.isfinite(scores).all():
            raise InputError(f"row {np.isfinite(scores).argmin()} of the inputs is not finite")
        return np.where(scores > 0.0, self.labels[1], self.labels[0]) if self.labels else scores

    def save(self, path: str | Path) -> None:
        """Write the model as JSON, to a file or into a folder."""
        x = [value if math.isfinite(value) else None for value in self.x.tolist()]
        record = {"format": _FORMAT, "version": VERSION, **asdict(self), "x": x}
        write_whole(_file(path), json.dumps(record, indent=2) + "\n")


def load_model(path: str | Path) -> Model:
    """Read a saved model, from its file or from the folder of a kept run."""
    file = _file(path)
    text = read_text(file, _MAX_BYTES)
    try:
        record = json.loads(text)
        if record["format"] != _FORMAT:
            raise ValueError
        if record["version"] <= VERSION:
            return _model(record)
    except (ValueError, TypeError, KeyError, OverflowError, RecursionError):
        raise InputError(
            f"{file}: is not a dgt_swarm model, or is damaged; name the folder that --out made"
        ) from None
    raise InputError(f"{file}: has version {record['version']}; upgrade dgt_swarm to read it")


def _file(path: str | Path) -> Path:
    return Path(path) / FILE_NAME if Path(path).is_dir() else Path(path)


def _model(record: dict[str, Any]) -> Model:
    """The model in a record. Anything amiss raises one of the errors that `load_model` catches."""
    x = np.array([math.nan if value is None else float(value) for value in record["x"]])
    if (saved := record["features"]) is None:
        return Model(str(record["kind"]), x)
    columns = tuple(c if isinstance(c, int) else str(c) for c in record["columns"])
    bounds = tuple((float(low), float(high)) for low, high in saved["bounds"])
    features = Features(
        saved["kind"], tuple(map(int, saved["grid"])), bounds, float(saved["width"])
    )
    if features.kind == "rbf":
        sound = len(features.grid) == len(bounds) == len(columns) and min(features.grid) > 1
        sound = sound and features.width > 0 and all(low < high for low, high in bounds)
    else:
        sound = features.kind in ("linear", "quadratic")
    if not (sound and columns) or features.count(len(columns)) + 1 != len(x):
        raise ValueError
    labels = None
    if record["labels"] is not None:
        negative, positive = map(str, record["labels"])
        labels = negative, positive
    return Model(str(record["kind"]), x, columns, str(record["target"]), features, labels)
