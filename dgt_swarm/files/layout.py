"""Work out from its first lines how a table is laid out: separator, width, title and header."""

from __future__ import annotations

import csv
import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass

SPACES = " "
"""The separator that stands for any run of spaces and tabs."""

_SEPARATORS = ("\t", ";", ",", "|", SPACES)
_NUMBER = re.compile(r"[-+\u2212]?(\d[\d.,]{0,400}(?<!,)|[.,]\d+)([eE][-+\u2212]?\d+)?")
# A spreadsheet's #N/A or #DIV/0! is a bad cell, which must not hide its row.
_COMMENT = re.compile(r"\s*(#(?!N/A|NV\b|[A-Z/0]+[!?])|%|//)")
_MISSING = {"na", "n/a", "#n/a", "nan", "null", "none", "inf", "-inf", "-", "?"}


@dataclass(frozen=True)
class Layout:
    separator: str
    width: int
    names: tuple[str, ...] | None
    start: int
    """How many lines come before the data."""


def is_comment(line: str) -> bool:
    return _COMMENT.match(line) is not None


def folded(word: str) -> str:
    """A name or label without the differences of case and spacing that people do not see."""
    return " ".join(unicodedata.normalize("NFKC", word).split()).casefold()


def split_rows(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    """The cells of each row. A quoted cell may hold separators and line breaks."""
    if separator == SPACES:
        lines = (line.replace("\t", " ").strip() for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def find_layout(head: Sequence[str], header: bool | None, known: Collection[str]) -> Layout:
    """The layout that fits `head`, a file's first lines. See `read_table` for the rest."""
    declared = re.fullmatch(r'"?sep=(.)"?[,;\s]*', head[0], re.IGNORECASE) if head else None
    lines = {
        index: line
        for index, line in enumerate(head)
        if line.strip(' \t\xa0,;|"') and not is_comment(line) and not (declared and index == 0)
    }
    if not lines:
        return Layout(",", 0, None, len(head))
    separator = declared[1] if declared else _separator(list(lines.values()))
    rows = {index: _cells(line, separator) for index, line in lines.items()}
    width = _usual_width(rows.values())
    full = {index: row for index, row in rows.items() if _fits(row, width)}
    numeric = [at for at in range(width) if _is_numeric([row[at] for row in full.values()])]
    first_data = next((i for i, row in full.items() if _numbers(row[at] for at in numeric)), None)

    if header is None:
        above = {i: row for i, row in rows.items() if first_data is None or i < first_data}
        named = _header(above, width, known, guess=bool(numeric) or len(rows) == 1)
    else:
        named = next((i for i, row in full.items() if _filled(row) > 1), None) if header else None
    if named is not None:
        names = rows[named]
        width = max(width, _used(names))
        return Layout(separator, width, tuple([*names, *[""] * width][:width]), named + 1)

    # With no header, a line that holds a number is data however damaged, and never a title.
    start = next((i for i, row in rows.items() if not _is_title(row, width, i in full)), min(rows))
    comment = _commented_header(head[:start], separator, width) if header is None else None
    return Layout(separator, width, comment, start)


def _separator(lines: Sequence[str]) -> str:
    """The separator that cuts most lines alike, into cells that most often are numbers."""
    scores, even = {}, set()
    for separator in _SEPARATORS:
        rows = [_cells(line, separator) for line in lines]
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


def _header(
    above: dict[int, list[str]], width: int, known: Collection[str], guess: bool
) -> int | None:
    """Which of the rows `above` the first numbers names the columns."""
    wanted = {folded(word) for word in known}
    for index, row in above.items():
        if len(row) >= width and wanted.intersection(map(folded, row)) and not _numbers(row):
            return index
    candidates = [
        index
        for index, row in above.items()
        if guess
        and _filled(row) >= max(min(2, width), (width + 1) // 2)
        and not _numbers(row)
        and not _MISSING.intersection(map(folded, row))
        and (len(row) >= width >= _used(row))
    ]
    # A title may have as many words as there are columns, and a line of units repeats itself.
    distinct = [i for i in candidates if len(set(filter(None, above[i]))) == _filled(above[i])]
    return distinct[-1] if distinct else next(iter(candidates), None)


def _is_title(row: list[str], width: int, fits: bool) -> bool:
    if fits and _filled(row) > 1:
        return False
    words = [cell for cell in row if cell]
    return width > 1 and not _numbers(words[:1]) and 2 * _numbers(words) < len(words)


def _commented_header(above: Sequence[str], separator: str, width: int) -> tuple[str, ...] | None:
    """The names in a last comment such as `# x y label`, which numpy.savetxt writes."""
    last = next((line for line in reversed(above) if line.strip()), "")
    if is_comment(last):
        for names in (_cells(last.lstrip("#%/ \t"), separator), _cells(last, separator)):
            if len(names) == width and all(names) and not _numbers(names) and last[1:].strip():
                return tuple(names)
            if separator == SPACES:
                break
    return None


def _cells(line: str, separator: str) -> list[str]:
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
