"""One data file as rows, before it is set beside the others."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from dgt_swarm.errors import InputError
from dgt_swarm.files.cells import NO_LABEL, Label, canonical, is_error
from dgt_swarm.files.columns import COMMENTED_ROW
from dgt_swarm.files.datasets import bounded, hints, read_dataset
from dgt_swarm.files.gaps import SKIP_HINT, Reading
from dgt_swarm.files.remarks import Remarks
from dgt_swarm.files.tables import Column, Table
from dgt_swarm.problems.labels import Labels, in_order, listed
from dgt_swarm.problems.rows import Rows
from dgt_swarm.scenario.keys.problem import CLASSIFIERS, ProblemKeys


@dataclass(frozen=True)
class RowFile:
    path: str
    rows: Rows
    """For a classifier, each target is still the label's place in `spellings`."""
    columns: tuple[Column, ...]
    target: str
    spellings: dict[Label, str]
    """The file's labels in order, each as it was first written."""
    owners: list[str] | None
    first_index: int | None
    remarks: Remarks

    def labelled(self, labels: Labels | None) -> Rows:
        """The rows, with the targets that `labels` give."""
        if labels is None:
            return self.rows
        targets = [labels.target(label) for label in self.spellings]
        if None in targets:
            word = list(self.spellings.values())[targets.index(None)]
            raise InputError(
                f"{self.path}: has the label {word}, which is not one of the model's: "
                f"{listed(labels.names)}. Correct it, or list it in problem.missing"
            )
        return Rows(self.rows.inputs, np.array(targets, float)[self.rows.targets.astype(np.intp)])


def reading_of(keys: ProblemKeys, first_index: int | None = None) -> Reading:
    first = keys.first_index if first_index is None else first_index
    return Reading(keys.header, keys.comments, keys.missing, keys.incomplete, first)


def read_rows(
    keys: ProblemKeys,
    path: str,
    width: int | None = None,
    first_index: int | None = None,
) -> RowFile | None:
    """The rows, or None if the file holds no table."""
    classes = keys.kind in CLASSIFIERS
    found = read_dataset(
        path,
        keys.label,
        keys.columns,
        reading=reading_of(keys, first_index),
        width=keys.inputs or width,
        owner=keys.owner,
        classes=classes,
    )
    if found is None:
        return None
    table, spellings = found.table, {}
    with hints():
        words = table.text(found.label) if classes else []
        targets = np.empty(0) if classes else bounded(table, [found.label])[:, 0]
        owners = table.text(found.owner) if found.owner else None
    if classes:
        label_of = {word: canonical(word) for word in dict.fromkeys(words)}
        for word, label in label_of.items():
            if label in NO_LABEL or is_error(word):
                where = table.where(words.index(word), found.label)
                raise InputError(f"{where}: '{word}' is a missing label; fill it in. {SKIP_HINT}")
        first = {label: word for word, label in reversed(label_of.items())}
        spellings = {label: first[label] for label in in_order(first)}
        places = {label: place for place, label in enumerate(spellings)}
        targets = np.fromiter((places[label_of[word]] for word in words), float, len(words))
    target = table.name(found.label) if table.names else "label" if spellings else "value"
    rows, remarks = Rows(found.inputs, targets), skipped_lines(table)
    return RowFile(path, rows, found.columns, target, spellings, owners, found.first_index, remarks)


def skipped_lines(table: Table) -> Remarks:
    remarks = Remarks(table.omissions())
    if rows := table.skipped.get(COMMENTED_ROW):
        remarks.warnings.append(
            f"{table.path}: {len(rows):,} of the lines taken for comments could be rows; to keep "
            "them, set problem.comments: false"
        )
    return remarks
