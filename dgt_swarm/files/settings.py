"""YAML as plain values, with the line of each, and without the surprises of YAML 1.1.

Only `true` and `false` are booleans and numbers are decimal, so `no` and `1:30` stay text and
`010` is ten. Values are built straight from the parser's events: no tag can run code, and size
and depth are refused before they cost anything.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from typing import Any

import yaml

from dgt_swarm.errors import InputError

MAX_BYTES = 8_000_000
MAX_DEPTH = 32
MAX_VALUES = 1_000_000

Place = tuple[str | int, ...]
"""The keys and list positions that lead to a value."""

_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_INTEGER = re.compile(r"[-+]?[0-9]{1,100}")
_FLOAT = re.compile(r"[-+]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?|[-+]?\.(inf|Inf|INF)")
_PARSER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


def parse_settings(text: str, source: str) -> tuple[Any, dict[Place, int]]:
    """The value that `text` holds, and the line on which each part of it starts."""
    # A file that was pasted from a page may still be in its code fence.
    text = re.sub(r"^```\w* *$", "", text, flags=re.MULTILINE)
    text = _without_tabs(text.replace("\xa0", " "), source)
    builder = _Builder(yaml.parse(text, _PARSER), source)
    try:
        return builder.document(), builder.lines
    except yaml.MarkedYAMLError as error:
        raise InputError(_syntax_message(error, text, source)) from None
    except (yaml.YAMLError, UnicodeError):
        odd = re.search("[^\t\n -~\xa0-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]", text)
        line = text.count("\n", 0, odd.start() if odd else 0) + 1
        raise InputError(f"{source}, line {line}: remove the unprintable character") from None


def format_settings(value: Any) -> str:
    """YAML that `parse_settings` reads back as `value`."""
    text: str = yaml.dump(
        value, Dumper=_Dumper, sort_keys=False, default_flow_style=None, allow_unicode=True
    )
    # The reader takes a bare no-break space for one pasted from a web page, so it is escaped.
    return text.replace("\xa0", "\\_")


def as_setting(values: Iterable[str | int]) -> str:
    """A list on one line, quoted so that it can be pasted into a scenario."""
    look: dict[str, Any] = {"default_flow_style": True, "allow_unicode": True, "width": MAX_BYTES}
    return str(yaml.dump(list(values), Dumper=_Dumper, **look)).strip()


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return True

    def represent_text(self, text: str) -> yaml.ScalarNode:
        style = None if isinstance(_scalar(text), str) else "'"
        return self.represent_scalar(
            "tag:yaml.org,2002:str", text, '"' if "\xa0" in text else style
        )


_Dumper.add_representer(str, _Dumper.represent_text)


class _Builder:
    def __init__(self, events: Iterator[Any], source: str) -> None:
        self.lines: dict[Place, int] = {}
        self._events = events
        self._source = source
        self._anchors: dict[str, tuple[Any, int, int]] = {}
        """Each anchor's value, with its count of values and its depth."""
        self._count = 0
        self._deepest = 0

    def document(self) -> Any:
        value = None
        for event in self._events:
            if isinstance(event, yaml.DocumentStartEvent):
                found = self._value(next(self._events), ())
                if value is not None and found is not None:
                    raise self._error(event, "a second document starts here; remove the ---")
                value = value if found is None else found
        return value

    def _value(self, event: Any, place: Place) -> Any:
        self.lines.setdefault(place, event.start_mark.line + 1)
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise self._error(event, f"*{event.anchor} names no earlier &{event.anchor}")
            value, count, depth = self._anchors[str(event.anchor)]
            self._grow(event, count, len(place) + depth)
            return value
        if event.tag not in (None, "!", "tag:yaml.org,2002:str"):
            raise self._error(event, "tags such as !!name are not read; write a plain value")
        before = self._count
        self._grow(event, 1, len(place))
        if isinstance(event, yaml.ScalarEvent):
            value = event.value if event.style or event.tag else _scalar(event.value)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self._value(item, (*place, at)) for at, item in enumerate(self._items())]
        else:
            value = self._mapping(place)
        if event.anchor:
            self._anchors[event.anchor] = value, self._count - before, self._deepest - len(place)
        return value

    def _mapping(self, place: Place) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        for event in self._items():
            if not isinstance(event, yaml.ScalarEvent):
                raise self._error(event, "a key must be a plain word")
            here = (*place, event.value)
            if event.value in mapping:
                problem = f"'{event.value}' was already given on line {self.lines[here]}; keep one"
                raise self._error(event, problem)
            self.lines[here] = event.start_mark.line + 1 if event.start_mark else 1
            mapping[event.value] = self._value(next(self._events), here)
        if isinstance(mapping.get("<<"), dict):
            return {**mapping.pop("<<"), **mapping}
        return mapping

    def _items(self) -> Iterator[Any]:
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            yield event

    def _grow(self, event: Any, count: int, depth: int) -> None:
        self._count += count
        self._deepest = max(self._deepest, depth)
        if depth > MAX_DEPTH:
            raise self._error(event, f"is nested more than {MAX_DEPTH} levels deep")
        if self._count > MAX_VALUES:
            raise self._error(event, f"holds more than {MAX_VALUES:,} values, counting aliases")

    def _error(self, event: Any, problem: str) -> InputError:
        return InputError(f"{self._source}, line {event.start_mark.line + 1}: {problem}")


def _scalar(text: str) -> Any:
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    if _INTEGER.fullmatch(text):
        return int(text)
    if _FLOAT.fullmatch(text):
        return float(text.lower().replace(".inf", "inf"))
    return text


def _without_tabs(text: str, source: str) -> str:
    """YAML forbids tabs as indentation, but they are unambiguous unless mixed with spaces."""
    if "\t" not in text:
        return text
    lines = text.split("\n")
    indents = [
        "" if line.lstrip()[:1] in ("", "#") else line[: -len(line.lstrip())] for line in lines
    ]
    tabbed = [number for number, indent in enumerate(indents, 1) if "\t" in indent]
    if tabbed and any(indent.startswith(" ") for indent in indents):
        raise InputError(
            f"{source}, line {tabbed[0]}: is indented with a tab, but the file also indents with "
            "spaces; use spaces throughout"
        )
    return text.replace("\t", "  ")


def _syntax_message(error: yaml.MarkedYAMLError, text: str, source: str) -> str:
    lines = text.split("\n")
    marks = [mark for mark in (error.context_mark, error.problem_mark) if mark]
    # An unclosed bracket or quote is noticed late, so its start is the better place to look.
    unclosed = re.search("flow|quoted|simple key", error.context or "")
    number = min(marks[0 if unclosed else -1].line, len(lines) - 1)
    fix = "check the indentation, brackets and quotes, and put a space after each colon"
    if any("{robot}" in lines[mark.line] for mark in marks if mark.line < len(lines)):
        fix = "put a path that holds {robot} in quotes"
    elif "escape" in (error.problem or "") or "hex" in (error.problem or ""):
        fix = "put text that holds a backslash in 'single quotes'"
    return f"{source}, line {number + 1}: is not valid YAML ({error.problem}); {fix}"
