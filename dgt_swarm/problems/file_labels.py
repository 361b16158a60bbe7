"""Which labels a problem has, judged from its files, and what is odd about them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np

from dgt_swarm.errors import InputError
from dgt_swarm.files.cells import Label, canonical
from dgt_swarm.files.remarks import Remarks
from dgt_swarm.problems.labels import (
    Labels,
    ManyLabels,
    TwoLabels,
    in_order,
    listed,
    typos,
)
from dgt_swarm.problems.row_file import RowFile
from dgt_swarm.scenario.keys.problem import MAX_LABELS, ProblemKeys


def choose_labels(
    keys: ProblemKeys, pattern: str, files: Sequence[RowFile], complete: bool
) -> Labels:
    """Only when `complete` do the files show every label there is."""
    counts = _counts(files)
    words = list(counts)
    found = (
        f"has the label{'s' * (len(words) > 1)} {listed(words, 10)}" if words else "has no labels"
    )
    check = ", or check that problem.label names the right column" if words else ""
    if keys.kind == "softmax":
        if not keys.labels and not 2 <= len(words) <= MAX_LABELS:
            wanted = f"list the 2 to {MAX_LABELS} labels in problem.labels"
            raise InputError(f"{pattern}: {found}; {wanted}{check}")
        return ManyLabels(keys.labels or tuple(words))
    if keys.positive is None:
        if len(words) == 2:
            return TwoLabels(words[1], words[0])
        every = ", or problem.kind: softmax to learn them all" if len(words) > 2 else ""
        slip = "".join(f". Note that {typo}" for typo in typos(counts)[:1])
        raise InputError(
            f"{pattern}: {found}; set problem.positive to the label that counts as +1"
            f"{every}{check}{slip}"
        )
    positive = [word for word in words if canonical(word) == canonical(keys.positive)]
    if complete and len(words) > 1 and not positive:
        raise InputError(
            f"{pattern}: no row has problem.positive '{keys.positive}'; its labels are "
            f"{listed(words, 10)}"
        )
    others = [word for word in words if word not in positive]
    negative = others[0] if complete and len(others) == 1 else None
    return TwoLabels([*positive, keys.positive][0], negative, chosen=True)


def label_remarks(labels: Labels, files: Sequence[RowFile]) -> Remarks:
    counts = _counts(files)
    each = listed(f"{word} ({count:,})" for word, count in counts.items()) or "none"
    if isinstance(labels, ManyLabels):
        return Remarks([f"Labels: {each}."], typos(counts))
    remarks = Remarks([f"Labels: {each}. Positive: {labels.positive}."], typos(counts))
    positive = canonical(labels.positive)
    usual = {label for file in files if positive in file.spellings for label in file.spellings}
    for file in files:
        # Labels that also occur beside the positive one are spelt as it is.
        strange = [label for label in file.spellings if label not in usual]
        unlike = any(isinstance(label, str) != isinstance(positive, str) for label in strange)
        if len(strange) == len(file.spellings) and (len(strange) > 1 or unlike):
            remarks.warnings.append(
                f"{file.path}: its labels are {listed(file.spellings.values())}, and none is the "
                f"positive one, {labels.positive}, so all of its rows count as negative. If it "
                "spells that label otherwise, correct the file or problem.positive"
            )
    return remarks


def _counts(files: Sequence[RowFile]) -> dict[str, int]:
    """The rows that have each label, in order, by its first spelling."""
    spellings = {label: word for file in reversed(files) for label, word in file.spellings.items()}
    counts: Counter[Label] = Counter()
    for file in files:
        each = np.bincount(file.rows.targets.astype(np.intp)).tolist()
        counts.update(dict(zip(file.spellings, each, strict=True)))
    return {spellings[label]: counts[label] for label in in_order(spellings)}
