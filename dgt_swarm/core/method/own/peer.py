"""The words that pass between this robot and one neighbour.

A word for all is broadcast once, as the topic's bulletin. Mail carries the words that are for one
neighbour alone, and in lock-step any that a neighbour turns out to lack.
"""

from __future__ import annotations

import contextlib
from dataclasses import dataclass

from dgt_swarm.core.mail.mailbox import Mailbox, Priority
from dgt_swarm.core.method.own.words import Letter, Word, pack_letter, read_letter, read_words
from dgt_swarm.core.varints import MALFORMED

_OVERDUE = 3  # Rounds. On a clean link, a bulletin is acknowledged in two.
_MOST_HELD = 3  # A neighbour in step is at most one round ahead.


@dataclass
class _Owed:
    word: Word
    edition: int | None
    """Of the bulletin that carried it, if one did."""
    due: float
    mailed: bool = False


class Peer:
    """`box` is None while a manager names a neighbour that has not been heard of."""

    def __init__(self, box: Mailbox | None, since: int) -> None:
        self.box, self.since = box, since
        self.their_since: int | None = None
        self.weight: float | None = 0.0
        """The manager's when we last spoke, or None if there is no manager."""
        self.words: dict[int, Word] = {}
        """Theirs, by round."""
        self.used = -1
        """The round of the newest that the method has had."""
        self._owed: list[_Owed] = []
        self._told: int | None = None
        self._edition = self._number = 0

    @property
    def start(self) -> int:
        """The first round of the link: the later of the two ends' choices."""
        return max(self.since, self.their_since or 0)

    @property
    def newest(self) -> int:
        return max(self.words, default=-1)

    def read(self, late_too: bool) -> None:
        """`late_too` takes even a bulletin whose author has since gone out of range."""
        box = self.box
        words: list[Word] = []
        if box is None:
            return
        if box.number > self._number:
            self._number = box.number
            with contextlib.suppress(*MALFORMED):
                self.their_since, _, words = read_letter(box.text)
        if box.edition > self._edition and (late_too or box.contact.hears):
            self._edition = box.edition
            with contextlib.suppress(*MALFORMED):
                words = read_words(box.bulletin) + words
        for word in words:
            self.words[word.round] = word
        for old in sorted(self.words)[:-_MOST_HELD]:
            del self.words[old]

    def holds_up(self, round: int) -> bool:
        if round < self.start:
            return False
        # One that is two rounds on has stopped waiting for us, and will never repeat that word.
        said = round in self.words or self.newest > round + 1
        return self.their_since is None or not said

    def tell(self, word: Word) -> None:
        """With no promise that it arrives before the next replaces it."""
        if self.box and not self.box.backed_up:
            self.box.write(pack_letter(Letter(0, "", [word])), Priority.ROUTINE)

    def owe(self, word: Word, edition: int | None, clock: float) -> None:
        """`deliver` will see to it that this arrives."""
        self._owed = [owed for owed in self._owed if owed.word.round == word.round - 1]
        if word.round >= self.start:
            due = clock if edition is None else clock + _OVERDUE
            self._owed.append(_Owed(word, edition, due))

    def deliver(self, clock: float, name: str) -> None:
        box, newest = self.box, self.newest
        if box is None:
            return
        self._owed = [
            owed
            for owed in self._owed
            if owed.word.round >= newest
            and owed.edition != box.holds
            and not (owed.mailed and box.waiting is None)
        ]
        due = [owed for owed in self._owed if clock >= owed.due]
        if self._told != self.since or not all(owed.mailed for owed in due):
            self._told = self.since
            signed = "" if box.contact.hears_us else name
            box.write(pack_letter(Letter(self.since, signed, [owed.word for owed in due])))
            for owed in due:
                owed.mailed = True
