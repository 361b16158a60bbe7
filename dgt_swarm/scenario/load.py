"""Scenarios from files, shipped names, mappings and overrides, and back to YAML."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from dgt_swarm.errors import InputError
from dgt_swarm.files.settings import MAX_BYTES, Place, format_settings, parse_settings
from dgt_swarm.files.text import read_text
from dgt_swarm.scenario import checks
from dgt_swarm.scenario.checks import BadValue, ByRobot
from dgt_swarm.scenario.keys.root import Scenario

_SECTIONS = {name for name, value in vars(Scenario()).items() if dataclasses.is_dataclass(value)}


def load_scenario(
    source: str | Path | Mapping[str, Any] | None = None,
    overrides: Mapping[str, Any] | None = None,
) -> Scenario:
    """Check a scenario file, a shipped scenario's name, a mapping, or None for the defaults.

    `overrides` have dotted keys, such as "radio.range". A path in a file is relative to that
    file, and any other to the working directory; the result holds them all as absolute paths.
    """
    lines: dict[Place, int] = {}
    if source is None or isinstance(source, Mapping):
        name, folder, values = "scenario", Path(), plain(source or {})
    else:
        path = _find(source)
        name, folder = str(path), path.parent
        values, lines = parse_settings(read_text(path, MAX_BYTES), name)
        if values is None:
            raise InputError(
                f"{name}: is empty, or holds only comments; `dgt-swarm init` writes a scenario to "
                "start from, and a file that says `version: 1` runs the defaults"
            )
    changed: list[Place] = []

    def overridden(place: Place) -> bool:
        return any(place[: len(start)] == start for start in changed)

    try:
        for dotted, value in _leaves(overrides or {}):
            changed.append(tuple(int(s) if s.isdecimal() else s for s in dotted.split(".")))
            values = _with(values, changed[-1], plain(value))
        scenario = checks.section(Scenario)(values)
    except BadValue as bad:
        # A misspelt section is found at the start of an override's key, not at its end.
        ours = overridden(bad.path) or (
            bad.path not in lines and any(key[: len(bad.path)] == bad.path for key in changed)
        )
        where = "override" if ours else name + _line(lines, bad.path)
        key = ".".join(map(str, bad.path))
        raise InputError(": ".join(filter(None, (where, key, bad.problem)))) from None

    def absolute(place: Place, path: str) -> str:
        start = Path() if overridden(place) else folder
        return os.path.abspath(start / os.path.expanduser(path))  # noqa: PTH100, PTH111

    return dataclasses.replace(with_paths(scenario, absolute), source=name)


def with_paths(scenario: Scenario, change: Callable[[Place, str], str]) -> Scenario:
    """A copy in which each path is what `change` makes of its key and itself."""
    changed: Scenario = _repathed(scenario, (), change)
    return changed


def parse_overrides(items: Iterable[str]) -> dict[str, Any]:
    """Read "key=value" items, whose values are YAML, as overrides for `load_scenario`."""
    overrides: dict[str, Any] = {}
    for item in items:
        key, equals, text = (part.strip() for part in item.partition("="))
        if not equals or not all(key.split(".")):
            raise InputError(f"override {checks.shown(item)}: write key=value, as in radio.range=4")
        overrides.pop(key, None)
        # To YAML a leading {robot} opens a mapping, but here it can only start a path.
        is_path = text.startswith("{robot}")
        overrides[key] = text if is_path else parse_settings(text, f"override {key}")[0]
    return overrides


def dump_scenario(scenario: Scenario) -> str:
    """YAML with every key spelt out, which loads back to an equal scenario."""
    return format_settings(plain(scenario))


def share_folder() -> Path:
    """The folder that holds config/, launch/, models/ and rviz/, in a checkout or installed."""
    package = Path(__file__).absolute().parents[1]
    for start in (package, package.resolve()):
        if (start.parent / "resource/dgt_swarm").is_file() and (start.parent / "config").is_dir():
            return start.parent
        for prefix in start.parents:
            if (prefix / "share/dgt_swarm/config").is_dir():
                return prefix / "share/dgt_swarm"
    raise InputError(f"no share/dgt_swarm folder lies above {package}; install the package again")


def shipped_scenarios() -> dict[str, Path]:
    """The file of each scenario that comes with the package, by name."""
    return {path.stem: path for path in sorted((share_folder() / "config").glob("*.yaml"))}


def _find(source: str | Path) -> Path:
    path = Path(os.path.expanduser(source))  # noqa: PTH111 - Path raises for an unknown user.
    # os.path answers False where Path raises, as it does for a name that is too long.
    if os.path.isfile(path) or len(path.parts) != 1:  # noqa: PTH113
        return path
    shipped = shipped_scenarios()
    if path.name in shipped:
        return shipped[path.name]
    if path.suffix or os.path.exists(path):  # noqa: PTH110
        return path
    hint = checks.suggestion(path.name, shipped)
    raise InputError(f"{path}: is neither a file nor a shipped scenario; {hint}")


def _leaves(overrides: Mapping[str, Any]) -> Iterable[tuple[str, Any]]:
    """Overrides one key at a time, so that `radio={loss: 0.3}` keeps the rest of `radio`."""
    for key, value in overrides.items():
        if key in _SECTIONS and isinstance(value, Mapping):
            yield from ((f"{key}.{name}", item) for name, item in value.items())
        else:
            yield key, value


def _with(values: Any, place: Place, value: Any) -> Any:
    """A copy of `values` that holds `value` at `place`."""
    if not place:
        return value
    step, rest = place[0], place[1:]

    def changed(old: Any) -> Any:
        if step in _SECTIONS and isinstance(old, str):
            old = {"kind": old}
        return checks.within(step, lambda inner: _with(inner, rest, value), old)

    if isinstance(values, list) and isinstance(step, int) and step < len(values):
        return [*values[:step], changed(values[step]), *values[step + 1 :]]
    if values is None or isinstance(values, dict):
        return {**(values or {}), step: changed((values or {}).get(step))}
    raise BadValue(f"there is no such part of {checks.shown(values)} to set", *place)


def plain(value: Any) -> Any:
    """`value` in the types that YAML has."""
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if dataclasses.is_dataclass(value):
        names = [field.name for field in dataclasses.fields(value) if "check" in field.metadata]
        return {name: plain(getattr(value, name)) for name in names}
    return value


def _line(lines: Mapping[Place, int], place: Place) -> str:
    while place and place not in lines:
        place = place[:-1]
    return f", line {lines[place]}" if place else ""


def _repathed(
    value: Any, place: Place, change: Callable[[Place, str], str], path: bool = False
) -> Any:
    if isinstance(value, str) and path:
        return change(place, value)
    # `file.py:name` names a user's code, in a key that also takes words.
    if isinstance(value, str) and place[1:] == ("kind",) and ".py:" in value:
        file, _, name = value.rpartition(":")
        return f"{change(place, file)}:{name}"
    if isinstance(value, ByRobot):
        return ByRobot({k: _repathed(v, (*place, k), change, path) for k, v in value.items()})
    if isinstance(value, tuple):
        return tuple(_repathed(item, (*place, at), change) for at, item in enumerate(value))
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        changes = {
            f.name: _repathed(
                getattr(value, f.name), (*place, f.name), change, f.metadata["is_path"]
            )
            for f in dataclasses.fields(value)
            if "check" in f.metadata
        }
        return dataclasses.replace(value, **changes)
    return value
