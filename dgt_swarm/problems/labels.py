"""The user's own label names, and the targets that stand for them."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import permutations
from typing import Any

import numpy as np

from dgt_swarm.arrays import Array, Indices, Mask
from dgt_swarm.files.cells import Label, canonical, folded
from dgt_swarm.scenario.keys.problem import MAX_LABELS


def in_order(labels: Iterable[Label]) -> list[Label]:
    """Numbers by size, then words by the alphabet."""
    return sorted(labels, key=lambda label: (isinstance(label, str), label))


def places_of(targets: Array) -> Indices:
    """Where each target's label comes in `names`, whichever kind of labels they are."""
    return np.maximum(targets, 0).astype(np.intp)


@dataclass(frozen=True)
class TwoLabels:
    """The label that counts as +1, and the other one. With no `negative`, all others are -1."""

    positive: str
    negative: str | None = None
    chosen: bool = False
    """Whether the user named the positive label."""

    @property
    def names(self) -> tuple[str, ...]:
        """What to call -1 and +1."""
        return self.negative or f"not {self.positive}", self.positive

    @property
    def numbers(self) -> tuple[float, float]:
        """What a live row holds for -1 and +1: the labels themselves, unless they are words."""
        positive = canonical(self.positive)
        if isinstance(positive, str):
            return -1.0, 1.0
        negative = canonical(self.negative or "none")
        if isinstance(negative, str):
            negative = 0.0 if positive == -1.0 else -1.0
        return negative, positive

    def identity(self) -> object:
        return canonical(self.positive)

    def target(self, label: Label) -> float | None:
        """The target of a label in a file, or None if it is a stranger."""
        if label == canonical(self.positive):
            return 1.0
        return -1.0 if self.chosen or label == canonical(self.names[0]) else None

    def live_targets(self, ends: Array) -> Array:
        return np.where(ends == self.numbers[1], 1.0, -1.0)

    def rule(self, ends: Array) -> tuple[Mask, str]:
        """Which live rows' `ends` are valid labels, and the rule in words.

        A chosen positive number stands against any whole number, since a robot cannot know every
        label that the others hold.
        """
        negative, positive = self.numbers
        known = (ends == negative) | (ends == positive)
        if self.chosen and not isinstance(canonical(self.positive), str):
            return known | (ends == np.round(ends)), f"{positive:g} or another whole number"
        if (negative, positive) == (-1.0, 1.0):
            return known | (ends == 0.0), f"1 for '{self.positive}', and otherwise -1 or 0"
        return known, f"{negative:g} or {positive:g}"


@dataclass(frozen=True)
class ManyLabels:
    """Labels that each have a score. A target is a label's place in `names`, from 0."""

    names: tuple[str, ...]

    @property
    def numbers(self) -> tuple[Any, ...]:
        """What a live row holds for each: the label itself, or its place if any is a word."""
        numbers = [label for label in map(canonical, self.names) if not isinstance(label, str)]
        return tuple(numbers if len(numbers) == len(self.names) else range(len(self.names)))

    def identity(self) -> list[Label]:
        return list(map(canonical, self.names))

    def target(self, label: Label) -> float | None:
        labels = self.identity()
        return float(labels.index(label)) if label in labels else None

    def live_targets(self, ends: Array) -> Array:
        targets: Array = (ends[:, None] == np.array(self.numbers)).argmax(axis=1).astype(float)
        return targets

    def rule(self, ends: Array) -> tuple[Mask, str]:
        pairs = zip(self.numbers, self.names, strict=True)
        ways = [f"{n:g}" if n == canonical(name) else f"{n:g} for '{name}'" for n, name in pairs]
        return np.isin(ends, self.numbers), "one of " + listed(ways)


Labels = TwoLabels | ManyLabels


def listed(words: Iterable[str], most: int = 12) -> str:
    every = [" ".join(word.split()) for word in words]
    return ", ".join(every[:most] + ["..."] * (len(every) > most))


def typos(counts: Mapping[str, int]) -> list[str]:
    """A remark for each label that is a slip of the finger away from a far commoner one."""
    return [
        f"the label '{rare}' ({counts[rare]:,} of the rows) may be a slip for '{usual}'; correct "
        "it, or list it in problem.missing"
        for rare, usual in (permutations(counts, 2) if len(counts) <= MAX_LABELS else ())
        if 3 * counts[rare] <= counts[usual] and _one_slip(folded(rare), folded(usual))
    ]


def _one_slip(first: str, second: str) -> bool:
    """Whether one letter or mark was added, lost, changed, or swapped with the next."""
    if max(len(first), len(second)) < 3 or not isinstance(canonical(second), str):
        return False
    while first and second and first[0] == second[0]:
        first, second = first[1:], second[1:]
    while first and second and first[-1] == second[-1]:
        first, second = first[:-1], second[:-1]
    if re.search(r"\d", second):  # Room 1 and room 2 are meant to differ.
        return False
    return max(len(first), len(second)) == 1 or (len(first) == 2 and first == second[::-1])
