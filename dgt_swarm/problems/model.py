"""The swarm's answer as a model that can be saved, loaded and asked about new rows."""

from __future__ import annotations

import json
import math
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import numpy.typing as npt

from dgt_swarm.arrays import Array, Indices
from dgt_swarm.costs.features import Features
from dgt_swarm.errors import InputError
from dgt_swarm.files.gaps import Reading
from dgt_swarm.files.tables import Column
from dgt_swarm.files.text import read_text, write_whole
from dgt_swarm.problems.problem import Problem

VERSION = 2
FILE_NAME = "model.json"

_FORMAT = "dgt_swarm model"
_ADDED_IN_2 = {"status": None, "reading": asdict(Reading()), "owner": None}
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
    labels: tuple[str, ...] | None = None
    """If the model is a classifier, the user's names: for -1 and +1, or for each of its scores."""
    status: str | None = None
    """How its run ended, if that is known."""
    reading: Reading = field(default_factory=Reading)
    owner: Column | None = None
    """How the training files were read, so that new ones are read alike."""

    @classmethod
    def from_problem(cls, problem: Problem, x: Array, status: str | None = None) -> Model:
        x = problem.pruned(np.array(x, dtype=float))
        if (learning := problem.learning) is None:
            return cls(problem.kind, x, status=status)
        data = learning.data
        labels = data.labels.names if data.labels else None
        files = replace(data.reading, header=None), learning.keys.owner
        return cls(
            problem.kind, x, data.columns, data.target, learning.features, labels, status, *files
        )

    @property
    def outputs(self) -> int:
        """How many scores a row gets."""
        return len(self.labels) if self.kind == "softmax" and self.labels else 1

    @property
    def inputs(self) -> tuple[str, ...]:
        """The names of the columns that `predict` takes, in order."""
        return tuple(c if isinstance(c, str) else f"column {c}" for c in self.columns)

    def scores(self, inputs: npt.ArrayLike) -> Array:
        """omega . phi - nu for each row: a field's value, or above zero for the positive label.

        Under softmax there is a column for each label, and the highest wins.
        """
        if self.features is None:
            raise InputError(f"a model of kind {self.kind} predicts nothing; its answer is its x")
        rows = np.atleast_2d(np.asarray(inputs, dtype=float))
        if rows.shape[1:] != (len(self.columns),):
            raise InputError(
                f"the model takes rows of {len(self.columns)} inputs, not shape {rows.shape}"
            )
        parts = np.array_split(rows, 1 + len(rows) * len(self.x) // _CHUNK)
        return np.concatenate([self.weigh(self.features(part)) for part in parts])

    def weigh(self, phi: Array) -> Array:
        """The scores of rows of features."""
        x = self.x.reshape(self.outputs, -1).T if self.outputs > 1 else self.x
        scores: Array = phi @ x[:-1] - x[-1]
        return scores

    def places(self, scores: Array) -> Indices:
        """Where the label that each row's scores choose comes in `labels`."""
        return np.asarray(scores.argmax(axis=1) if self.outputs > 1 else scores > 0.0, np.intp)

    def predict(self, inputs: npt.ArrayLike) -> npt.NDArray[Any]:
        """Each row's label as text, spelt as in the training data, or its fitted value."""
        scores = self.scores(inputs)
        if not np.isfinite(self.x).all():
            raise InputError("the model is from a run that diverged, so it predicts nothing")
        if len(bad := np.argwhere(~np.isfinite(scores))):
            raise InputError(f"row {bad[0, 0]} of the inputs is not finite")
        return np.array(self.labels)[self.places(scores)] if self.labels else scores

    def save(self, path: str | Path) -> None:
        """Write the model as JSON, to a file or into a folder."""
        x = [value if math.isfinite(value) else None for value in self.x.tolist()]
        record = {"format": _FORMAT, "version": VERSION, **asdict(self), "x": x}
        write_whole(_file(path), json.dumps(record, indent=2) + "\n")


def leads(scores: Array) -> Array:
    """How far each label's score is above the best of the others. A single score is its own."""
    if scores.ndim == 1:
        return scores
    second, best = np.sort(scores, axis=1)[:, -2:].T[:, :, None]
    ahead: Array = scores - np.where(scores == best, second, best)
    return ahead


def load_model(path: str | Path) -> Model:
    """Read a saved model, from its file or from the folder of a kept run."""
    file = _file(path)
    text = read_text(file, _MAX_BYTES)
    try:
        record = json.loads(text)
        if record["format"] != _FORMAT:
            raise ValueError
        if record["version"] <= VERSION:
            return _model(_ADDED_IN_2 | record if record["version"] < 2 else record)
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
    status = None if record["status"] is None else str(record["status"])
    if (saved := record["features"]) is None:
        return Model(str(record["kind"]), x, status=status)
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
    labels = None if record["labels"] is None else tuple(map(str, record["labels"]))
    files = _reading(record["reading"]), record["owner"]
    model = Model(
        str(record["kind"]), x, columns, str(record["target"]), features, labels, status, *files
    )
    sound = sound and (labels is None or len(labels) == max(model.outputs, 2))
    sound = sound and isinstance(model.owner, str | int | None)
    if not (sound and columns) or model.outputs * (features.count(len(columns)) + 1) != len(x):
        raise ValueError
    return model


def _reading(saved: dict[str, Any]) -> Reading:
    incomplete, first = saved["incomplete"], saved["first_index"]
    if incomplete not in ("refuse", "skip", "hold") or first not in (None, 0, 1):
        raise ValueError
    return Reading(
        None, bool(saved["comments"]), tuple(map(str, saved["missing"])), incomplete, first
    )
