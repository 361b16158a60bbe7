"""What a robot says in one round, and its bytes."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from dgt_swarm.arrays import Array
from dgt_swarm.core.method.packing import finite
from dgt_swarm.core.varints import read_varints, varints

MOST_AXES = 8


class Word(NamedTuple):
    round: int
    degree: int
    """How many neighbours its author had in that round."""
    numbers: Array | None
    """None if it had nothing to say, which still ends the round."""


class Letter(NamedTuple):
    """For one neighbour."""

    since: int
    """The round from which its author counts the link."""
    name: str
    """Its author's, for a neighbour that may never have heard it directly. Otherwise empty."""
    words: list[Word]


def pack_word(word: Word) -> bytes:
    if word.numbers is None:
        return varints(word.round, word.degree, 0)
    shape = word.numbers.shape
    head = varints(word.round, word.degree, len(shape) + 1, *shape)
    return head + word.numbers.astype("<f8").tobytes()


def read_words(data: bytes, at: int = 0) -> list[Word]:
    """Raises one of `MALFORMED`, as `read_letter` does."""
    words = []
    while at < len(data):
        (round, degree, axes), at = read_varints(data, at, 3)
        numbers = None
        if axes > MOST_AXES + 1:
            raise ValueError("a word has too many axes")
        if axes:
            shape, start = read_varints(data, at, axes - 1)
            at = start + 8 * math.prod(shape)
            numbers = np.frombuffer(data[start:at], "<f8").reshape(tuple(shape))
            if not finite(numbers):
                raise ValueError("a word is not finite")
        words.append(Word(round, degree, numbers))
    return words


def pack_letter(letter: Letter) -> bytes:
    name = letter.name.encode()
    return varints(letter.since, len(name)) + name + b"".join(map(pack_word, letter.words))


def read_letter(data: bytes) -> Letter:
    (since, length), at = read_varints(data, 0, 2)
    return Letter(since, data[at : at + length].decode(), read_words(data, at + length))
