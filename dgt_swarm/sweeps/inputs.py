"""The user's files that a scenario reads: finding them, knowing them again, and copying them."""

from __future__ import annotations

import ast
import hashlib
import importlib
import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path

from dgt_swarm.errors import InputError
from dgt_swarm.files.settings import Place
from dgt_swarm.problems.shares import file_of
from dgt_swarm.scenario.keys.root import Scenario
from dgt_swarm.scenario.load import dump_scenario, with_paths

Digests = Mapping[str, str]
"""The hash of each file's content, by its absolute path."""

_ONLY_ON_ROBOTS = {("samples", "state"), ("radio", "key")}


def files_of(scenario: Scenario, more: Iterable[str | Path]) -> list[str]:
    """Those that exist, with what a Python file imports from beside itself."""
    named = [Path(os.path.abspath(path)) for path in more]  # noqa: PTH100 - resolve follows links.
    for path in named:
        if not os.path.exists(path):  # noqa: PTH110 - Path.exists can raise.
            raise InputError(f"{path}: no such file or folder to send with the runs")

    def note(place: Place, path: str) -> str:
        if place not in _ONLY_ON_ROBOTS:
            named.extend(map(Path, {file_of(path, robot) for robot in scenario.robots}))
        return path

    with_paths(scenario, note)
    found = {file for path in named for file in _within(path)}
    for script in [path for path in named if path.suffix == ".py" and path in found]:
        _add_imports(script, script.parent, found)
    return sorted(map(str, found))


def digest(path: str) -> str:
    """Empty for a file that cannot be read."""
    hashed = hashlib.sha256()
    try:
        with Path(path).open("rb") as file:
            while piece := file.read(1 << 20):
                hashed.update(piece)
    except OSError:
        return ""
    return hashed.hexdigest()


def fingerprint(scenario: Scenario, files: Digests) -> str:
    """Equal for scenarios that give the same runs, wherever their folder has been moved."""
    named = with_paths(replace(scenario, seed=0), lambda _, path: Path(path).name)
    contents = [(Path(path).name, hashed) for path, hashed in files.items()]
    release = importlib.import_module("dgt_swarm").__version__
    return hashlib.sha256(repr((release, dump_scenario(named), contents)).encode()).hexdigest()


def read_unchanged(path: str, hashed: str) -> bytes:
    try:
        content = Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror})") from None
    if hashlib.sha256(content).hexdigest() != hashed:
        raise InputError(
            f"{path}: changed during the sweep; restore it and carry on, or start anew"
        )
    return content


def unpack(scenario: Scenario, contents: Mapping[str, bytes], root: str) -> Scenario:
    """Write each file at its own path below `root`, and point the scenario there."""
    for path, content in contents.items():
        copy = Path(root + path)
        copy.parent.mkdir(parents=True, exist_ok=True)
        copy.write_bytes(content)
    return with_paths(scenario, lambda _, path: root + path)


def _within(path: Path) -> Iterator[Path]:
    inner = (Path(folder, name) for folder, _, names in os.walk(path) for name in names)
    for file in (path, *inner):
        # os.path answers False where Path raises.
        if os.path.isfile(file) and file.suffix != ".pyc":  # noqa: PTH113
            yield file


def _add_imports(script: Path, folder: Path, found: set[Path]) -> None:
    try:
        nodes = list(ast.walk(ast.parse(script.read_bytes())))
    except (OSError, SyntaxError, ValueError):
        return  # The run will say what is wrong with it.
    modules = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    modules += [node.module for node in nodes if isinstance(node, ast.ImportFrom) and node.module]
    for name in {module.partition(".")[0] for module in modules}:
        for file in (*_within(folder / f"{name}.py"), *_within(folder / name)):
            if file.suffix == ".py" and file not in found:
                found.add(file)
                _add_imports(file, folder, found)
