"""The user's own label names, and which of them counts as +1."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from dgt_swarm.arrays import Array, Mask
from dgt_swarm.files.layout import folded

Label = float | str
"""A label as it is compared: 1, +1 and 1.0 are one label, and so are Wet and wet."""


def canonical(word: str) -> Label:
    try:
        number = float(word.replace(",", ".").replace("\u2212", "-").replace("_", "?"))
    except ValueError:
        return folded(word)
    return number + 0.0 if math.isfinite(number) else folded(word)


def in_order(labels: Iterable[Label]) -> list[Label]:
    """Numbers by size, then words by the alphabet."""
    return sorted(labels, key=lambda label: (isinstance(label, str), label))


@dataclass(frozen=True)
class Labels:
    """The label that counts as +1, and the other one. With no `negative`, all others are -1."""

    positive: str
    negative: str | None = None

    @property
    def names(self) -> tuple[str, str]:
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


def label_rule(labels: Labels, chosen: bool, targets: Array) -> tuple[Mask, str]:
    """Which live `targets` are valid labels, and the rule in words.

    A numeric positive label that the user has `chosen` stands against any whole number, since a
    robot cannot know every label that the others hold.
    """
    negative, positive = labels.numbers
    known = (targets == negative) | (targets == positive)
    if chosen and not isinstance(canonical(labels.positive), str):
        return known | (targets == np.round(targets)), f"{positive:g} or another whole number"
    if (negative, positive) == (-1.0, 1.0):
        return known | (targets == 0.0), f"1 for '{labels.positive}', and otherwise -1 or 0"
    return known, f"{negative:g} or {positive:g}"
