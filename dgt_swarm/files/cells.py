"""What one cell of a table says: a number, a flag, a unit, a label, or that nothing was read."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Sequence

Label = float | str
"""A cell as it is compared: 1, +1 and 1.0 are one label, and so are Wet and wet."""

FLAGS = {"true": 1.0, "false": 0.0}
NO_LABEL = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "?"})
NO_NUMBER = NO_LABEL | {"none", "-", "-nan", "inf", "-inf"}
"""`none` and `-` can be labels, but where a number belongs they say that there is none."""

_SYMBOL = (
    r"([GMkhdcmu\u00b5\u03bcn]?(m|g|s|S|A|V|W|J|N|T|K|L|l|Pa|Hz|Wh|Ah|bar|mol|rad|lx|[Oo]hm|\u03a9)"
    r"|[CF%\u2030]|\u00b0 ?[CF]?|h|dB\w{0,2}|pH|RH|TS|RN|Smp|Avg"
    r"|(?i:deg(rees?)? ?[CF]?|percent|pct|pp[mbt]|psu|psi|ntu|rpm|lux|sec(ond)?s?|min|ft|mph|knots?"
    r"|(milli|centi|kilo)?(met(er|re)|volt|amp|gram)s?|celsius|kelvin|radians?|counts?|units?))"
    r"(\^?-?[123\u00b2\u00b3])?"
)
_UNIT = re.compile(rf"\[.*\]|\(.*\)|(1/)?{_SYMBOL}([ /*.\u00b7]?(?<![^\W\d]){_SYMBOL}){{0,3}}")
_FORMULA = re.compile(r"[=@]|[-+](?![\d.,]*([eE][-+]?\d+)?$)")


def folded(word: str) -> str:
    """A name or label without the differences of case and spacing that people do not see."""
    return " ".join(unicodedata.normalize("NFKC", word).split()).casefold()


def canonical(word: str) -> Label:
    try:
        number = float(word.replace(",", ".").replace("\u2212", "-").replace("_", "?"))
    except ValueError:
        return folded(word)
    return number + 0.0 if math.isfinite(number) else folded(word)


def is_error(word: str) -> bool:
    """Whether a spreadsheet wrote this in place of a value, as it does #DIV/0!."""
    return word.startswith("#") and word[-1] in "!?"


def inert(cell: str) -> str:
    """A cell that a spreadsheet will show as text, and not run as a formula."""
    return f"'{cell}" if _FORMULA.match(cell.strip()) else cell


def is_word(cell: str) -> bool:
    """Whether a cell holds more than dashes."""
    return bool(cell.strip("-\u2013\u2014"))


def are_units(row: Sequence[str]) -> bool:
    """A dash is the unit of a plain number, and a line of them may be a rule below the header."""
    words = list(filter(is_word, row))
    if not words:
        return any(row)
    return 2 * sum(len(word) < 40 and bool(_UNIT.fullmatch(word)) for word in words) > len(words)
