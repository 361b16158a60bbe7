"""Work out from its first lines how a table is laid out: separator, width, title and header."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import takewhile

from dgt_swarm.files.cells import FLAGS, NO_NUMBER, are_units, folded

SPACES = " "
"""The separator that stands for any run of spaces and tabs."""

BLANK = ' \t\xa0,;|"'
_SEPARATORS = ("\t", ";", ",", "|", SPACES)
_DIGITS = r"\d[\d.,\uff0e\xa0\u202f'\u2019]{0,400}(?<![,'\u2019])"
_NUMBER = re.compile(
    rf"[-+\u2212\uff0d]?({_DIGITS}|[.,]\d+)([eE][-+\u2212]?\d+)?|{_DIGITS}-|\((?!1\)){_DIGITS}\)"
)
# A spreadsheet's #N/A or #DIV/0! is a bad cell, which must not hide its row.
_COMMENT = re.compile(r"\s*(#(?!N/A|NV\b|[A-Z/0]+[!?])|%|//|```)")
_ABOVE_HEADER = 8
"""How many lines of a preamble may hold numbers."""


@dataclass(frozen=True)
class Layout:
    separator: str
    width: int
    names: tuple[str, ...] | None
    start: int
    """How many lines come before the data."""
    header: int | None = None
    """Which line holds the names, counted from 0."""
    units: tuple[int, ...] = ()
    """The lines of units below it."""

    def is_row(self, comment: str) -> bool:
        """Whether a line that starts like a comment would also do as a row."""
        cells = split_line(comment, self.separator)
        if self.separator == SPACES and not cells[0].strip("#%/"):
            return False
        return self.width > 1 and _fits(cells, self.width) and _numbers(cells) > 0


def is_comment(line: str) -> bool:
    return _COMMENT.match(line) is not None


def split_rows(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    """The cells of each row. A quoted cell may hold separators and line breaks."""
    if separator == SPACES:
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def find_layout(head: Sequence[str], header: bool | None, known: Collection[str]) -> Layout:
    """The layout that fits `head`, a file's first lines. See `read_table` for the rest."""
    declared = re.fullmatch(r'"?sep=(.)"?[,;\s]*', head[0], re.IGNORECASE) if head else None
    lines = {
        index: line
        for index, line in enumerate(head)
        if line.strip(BLANK) and not is_comment(line) and not (declared and index == 0)
    }
    if not lines:
        return Layout(",", 0, None, len(head))
    separator = declared[1] if declared else _separator(list(lines.values()))
    rows = {index: split_line(line, separator) for index, line in lines.items()}
    width = _usual_width(rows.values())
    full = {index: row for index, row in rows.items() if _fits(row, width)}
    numeric = [at for at in range(width) if _is_numeric([row[at] for row in full.values()])]
    data = [i for i, row in full.items() if _numbers(row[at] for at in numeric)]
    data = data or [i for i, row in full.items() if any(folded(cell) in FLAGS for cell in row)]
    above = {i: row for i, row in rows.items() if not data or i < data[0]}

    if header is None:
        preamble = dict(list(rows.items())[: max(len(above), _ABOVE_HEADER)])
        named = _known_header(preamble, width, known)
        if named is None and (data or len(rows) == 1):
            named = _likely_header(above, width)
    else:
        named = next((i for i, row in full.items() if _filled(row) > 1), None) if header else None
    if named is not None:
        names = rows[named]
        width = max(width, _used(names))
        below = [i for i in rows if i > named] if data else []
        units = tuple(takewhile(lambda i: _is_units(rows[i]), below))
        padded = tuple([*names, *[""] * width][:width])
        return Layout(separator, width, padded, max((named, *units)) + 1, named, units)

    # With no header, a line that holds a number is data however damaged, and never a title.
    start = next((i for i, row in rows.items() if not _is_title(row, width, i in full)), min(rows))
    layout = Layout(separator, width, None, start)
    last = max((i for i in range(start) if head[i].strip(BLANK)), default=None)
    while start and is_comment(head[start - 1]) and layout.is_row(head[start - 1]):
        start -= 1
    if header is None and last is not None:
        used = max(map(_used, full.values()), default=width)
        comment = _commented_header(head[last], separator, width, used)
        return Layout(separator, width, comment, start, last if comment else None)
    return Layout(separator, width, None, start)


def _separator(lines: Sequence[str]) -> str:
    """The separator that cuts most lines alike, into cells that most often are numbers."""
    scores, even = {}, set()
    for separator in _SEPARATORS:
        rows = [split_line(line, separator) for line in lines]
        if _usual_width(rows) > 1:
            numbers = sum(_numbers(row) / max(_filled(row), 1) for row in rows if len(row) > 1)
            scores[separator] = numbers / len(rows)
        if len({len(row) for row in rows if _numbers(row)}) == 1:
            even.add(separator)
    if SPACES in even and "\t" not in even:
        # Tabs that only line the columns up are spacing.
        scores.pop("\t", None)
    if any(scores.get(separator) for separator in "\t;|"):
        # Spaces also cut a label such as "room 3", which makes no case against a real separator.
        scores.pop(SPACES, None)
    return max(scores, key=lambda separator: scores[separator], default=",")


def _known_header(rows: dict[int, list[str]], width: int, known: Collection[str]) -> int | None:
    wanted = {folded(word) for word in known}
    for index, row in rows.items():
        if len(row) >= width and wanted.intersection(map(folded, row)) and not _numbers(row):
            return index
    return None


def _likely_header(above: dict[int, list[str]], width: int) -> int | None:
    """Which of the rows `above` the first numbers names the columns."""
    candidates = [
        index
        for index, row in above.items()
        if _filled(row) >= max(min(2, width), (width + 1) // 2)
        and not _numbers(row)
        and not NO_NUMBER.intersection(map(folded, filter(None, row)))
        and _fits(row, width)
    ]
    while len(candidates) > 1 and _is_units(above[candidates[-1]]):
        candidates.pop()
    # A title may have as many words as there are columns, but names do not repeat.
    distinct = [i for i in candidates if len(set(filter(None, above[i]))) == _filled(above[i])]
    return distinct[-1] if distinct else next(iter(candidates), None)


def _is_units(row: list[str]) -> bool:
    return not _numbers(row) and are_units(row)


def _is_title(row: list[str], width: int, fits: bool) -> bool:
    if fits and _filled(row) > 1:
        return False
    words = [cell for cell in row if cell]
    return width > 1 and not _numbers(words[:1]) and 2 * _numbers(words) < len(words)


def _commented_header(last: str, separator: str, width: int, used: int) -> tuple[str, ...] | None:
    """The names in a last comment such as `# x y label`, which numpy.savetxt writes."""
    if is_comment(last):
        for names in (split_line(last.lstrip("#%/ \t"), separator), split_line(last, separator)):
            named = len(names) <= width and used <= _filled(names) == _used(names)
            if named and not _numbers(names) and last[1:].strip():
                return tuple([*names, *[""] * width][:width])
            if separator == SPACES:
                break
    return None


def split_line(line: str, separator: str) -> list[str]:
    try:
        return [cell.strip() for cell in next(split_rows([line], separator), [])]
    except csv.Error:
        return [line]


def _usual_width(rows: Iterable[list[str]]) -> int:
    # Later rows come first, so that in a tie the data outvotes a title.
    counts = Counter(len(row) for row in reversed(list(rows)))
    return counts.most_common(1)[0][0]


def _fits(row: list[str], width: int) -> bool:
    return len(row) >= width >= _used(row)


def _used(row: list[str]) -> int:
    """The width without any empty cells at the end."""
    return max((at + 1 for at, cell in enumerate(row) if cell), default=0)


def _filled(row: list[str]) -> int:
    return sum(map(bool, row))


def _numbers(cells: Iterable[str]) -> int:
    return sum(_NUMBER.fullmatch(cell) is not None for cell in cells)


def _is_numeric(column: list[str]) -> bool:
    return _numbers(column) > 0 and 2 * _numbers(column[-20:]) >= min(len(column) - 1, 20)
