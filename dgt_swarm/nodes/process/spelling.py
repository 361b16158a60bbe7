"""Gets back the words that ROS has turned into booleans or numbers. This file loads no ROS.

To ROS, `y`, `yes` and `on` are true, and `007` is a number. But they may be a column, a label or a
frame. ROS decides which value a node gets, so its spelling is looked up afterwards.
"""

from __future__ import annotations

import contextlib
import dataclasses
import itertools
import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import yaml

from dgt_swarm.errors import InputError
from dgt_swarm.scenario.checks import BadValue
from dgt_swarm.scenario.keys.root import Scenario
from dgt_swarm.scenario.load import parse_overrides

QUOTED = """-p problem.label:="'y'" or -p problem.columns:="['x', 'y']\""""

_TRUE, _FALSE = ("y", "yes", "on", "true"), ("n", "no", "off", "false")


def as_meant(key: str, value: Any, text: str, ros_args: Sequence[str]) -> str:
    """The `--set` text for a parameter to which ROS gave this `value`, and `text` spells that."""
    words = {_joined(each) for each in _spellings(key, ros_args) if _reads_as(each, value)}
    ways = [*words, text] if len(words) == 1 else [text]
    if _is_accepted(key, "word") and not ways[0].startswith(("[", "{")) and ways[0]:
        ways.append(json.dumps(ways[0]))  # As plain text, whatever it looks like.
    return next((way for way in ways if _is_accepted(key, way)), text)


def doubts(key: str, text: str) -> list[str]:
    """A warning if a key that takes words is left with a boolean, as launch_ros makes of `yes`."""
    if text.strip('"') not in ("true", "false") or not _is_accepted(key, "word"):
        return []
    return [f"ROS gave {key} the boolean {text}. If you meant a word, quote it, as in {QUOTED}"]


def _spellings(key: str, ros_args: Sequence[str]) -> Iterator[Any]:
    """Each value that the arguments give this key, for any node, with every scalar as text."""
    for flag, word in itertools.pairwise(ros_args):
        with contextlib.suppress(OSError, ValueError, yaml.YAMLError):
            if flag == "--params-file":
                for document in yaml.load_all(Path(word).read_bytes(), yaml.BaseLoader):
                    yield from _under(document, f"ros__parameters.{key}")
            elif flag in ("-p", "--param"):
                name, _, text = word.partition(":=")
                if name.rpartition(":")[2] == key:
                    yield yaml.load(text, yaml.BaseLoader)


def _under(value: Any, ending: str, path: str = "") -> Iterator[Any]:
    if isinstance(value, dict):
        for name, item in value.items():
            yield from _under(item, ending, f"{path}.{name}")
    elif path.endswith(ending):
        yield value


def _reads_as(spelling: Any, value: Any) -> bool:
    if isinstance(spelling, list):
        alike = isinstance(value, Sequence) and len(value) == len(spelling)
        return alike and all(map(_reads_as, spelling, value))
    if not isinstance(spelling, str) or not isinstance(value, int | float):
        return False
    if isinstance(value, bool):
        return spelling.lower() in (_TRUE if value else _FALSE)
    try:
        return float(spelling) == value
    except ValueError:
        return False


def _joined(spelling: str | list[str]) -> str:
    return spelling if isinstance(spelling, str) else f"[{', '.join(spelling)}]"


def _is_accepted(key: str, text: str) -> bool:
    """Whether this key's own check passes. That of a part of a key's value is not known here."""
    *sections, name = key.split(".")
    holder: Any = Scenario()
    for section in sections:
        holder = getattr(holder, section, None)
    fields = dataclasses.fields(holder) if dataclasses.is_dataclass(holder) else ()
    try:
        for field in fields:
            if field.name == name and "check" in field.metadata:
                field.metadata["check"](parse_overrides([f"{key}={text}"])[key])
                return True
    except (BadValue, InputError):
        pass
    return False
