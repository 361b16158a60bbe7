"""The keys that a sweep varies, and the scenario of each combination of their values."""

from __future__ import annotations

import itertools
import json
import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from dgt_swarm.errors import InputError
from dgt_swarm.files.cells import inert
from dgt_swarm.files.settings import as_setting, parse_settings
from dgt_swarm.scenario import checks
from dgt_swarm.scenario.keys.root import Scenario
from dgt_swarm.scenario.load import dump_scenario, load_scenario, parse_overrides, plain

MAX_RUNS = 100_000

Source = Scenario | str | Path | Mapping[str, Any] | None
Cells = tuple[str, ...]
"""One value of each varied key, spelt as `--set` takes it."""
Name = tuple[Cells, int]
"""What tells a run from the others of its sweep: its cells and its seed."""

# A quote opens a string only where a value starts, so that bo's.csv is a plain word.
_TOKEN = re.compile(r"""(?<![^\s,:\[{])('(?:''|[^'])*'|"(?:\\.|[^"\\])*")|.""", re.DOTALL)
_DEPTH = {"[": 1, "{": 1, "]": -1, "}": -1}


@dataclass(frozen=True)
class Grid:
    values: dict[str, dict[str, Any]]
    """Each varied key's values, by their cells."""
    seeds: tuple[int, ...]
    scenarios: dict[Cells, Scenario]
    refusals: dict[Cells, str]
    """Why each of the other combinations is no scenario."""

    @property
    def keys(self) -> list[str]:
        return list(self.values)

    @property
    def combinations(self) -> list[Cells]:
        return list(itertools.product(*self.values.values()))

    @property
    def names(self) -> list[Name]:
        return list(itertools.product(self.combinations, self.seeds))

    def scenario(self, name: Name) -> Scenario:
        return replace(self.scenarios[name[0]], seed=name[1])

    def label(self, cells: Cells, keys: Iterable[str] | None = None) -> str:
        """A combination in words, or only its `keys`."""
        by_key = dict(zip(self.keys, cells, strict=True))
        return ", ".join(f"{key}={by_key[key]}" for key in (by_key if keys is None else keys))


def make_grid(
    source: Source, vary: Mapping[str, Iterable[Any]], seeds: int, overrides: Mapping[str, Any]
) -> Grid:
    """Check every combination. A value that works in none of them is taken for a mistake."""
    values = {key: _by_cell(key, given) for key, given in vary.items()}
    listed_seeds = list(values.pop("seed", {}).values())
    _check_size(values, seeds, listed_seeds)
    if isinstance(source, Scenario):
        source = parse_settings(dump_scenario(source), source.source)[0]
    assert not isinstance(source, Scenario)
    fixed = {key: value for key, value in overrides.items() if key not in values}
    scenarios, refusals = {}, {}
    for cells in itertools.product(*values.values()):
        chosen = {key: values[key][cell] for key, cell in zip(values, cells, strict=True)}
        try:
            scenarios[cells] = load_scenario(source, fixed | chosen)
        except InputError as error:
            refusals[cells] = str(error)
    working = {pair for cells in scenarios for pair in enumerate(cells)}
    for cells, refusal in refusals.items():
        if not scenarios or not working.issuperset(enumerate(cells)):
            raise InputError(refusal)
    first = next(iter(scenarios.values())).seed
    wanted = listed_seeds or range(first, first + seeds)
    checked = dict.fromkeys(load_scenario(None, {"seed": seed}).seed for seed in wanted)
    return Grid(values, tuple(checked), scenarios, refusals)


def parse_vary(items: Iterable[str]) -> dict[str, list[Any]]:
    """Read "key=a,b" items. Each value is read as `--set` reads it."""
    vary: dict[str, list[Any]] = {}
    for item in items:
        key, equals, text = (part.strip() for part in item.partition("="))
        parts = _split(text)
        if not (equals and all(key.split(".")) and all(parts)):
            raise InputError(
                f"--vary {checks.shown(item)}: write key=a,b, as in radio.loss=0,0.3; put a value "
                "that holds commas in brackets or quotes"
            )
        if key in vary:
            raise InputError(f"--vary {key}: is given twice; list all of its values in one")
        vary[key] = [parse_overrides([f"{key}={part}"])[key] for part in parts]
    return vary


def _split(text: str) -> list[str]:
    """Cut at each comma that is outside brackets and quotes."""
    parts, depth = [""], 0
    for token in _TOKEN.finditer(text):
        depth += _DEPTH.get(token[0], 0)
        if token[0] == "," and depth == 0:
            parts.append("")
        else:
            parts[-1] += token[0]
    return [part.strip() for part in parts]


def _by_cell(key: str, given: Iterable[Any]) -> dict[str, Any]:
    is_list = isinstance(given, Iterable) and not isinstance(given, str | Mapping)
    values = plain(list(itertools.islice(given, MAX_RUNS + 1))) if is_list else []
    if not values:
        raise InputError(f"vary {key}: must be a list of values, not {checks.shown(given)}")
    try:
        json.dumps(values)
    except (TypeError, ValueError):
        raise InputError(f"vary {key}: may hold only numbers, text, lists and mappings") from None
    by_cell: dict[str, Any] = {}
    for value in values:
        if (cell := _cell(value)) in by_cell:
            raise InputError(f"vary {key}: {cell} is listed twice; keep one")
        by_cell[cell] = value
    return by_cell


def _cell(value: Any) -> str:
    """Text that `--set` reads back as `value`, and that no spreadsheet takes for a formula."""
    if isinstance(value, float) and math.isfinite(value):
        return repr(value)
    if not isinstance(value, str):
        return as_setting([value])[1:-1]
    try:
        bare = inert(value) == value and parse_overrides([f"key={value}"]) == {"key": value}
    except InputError:
        bare = False
    return value if bare else json.dumps(value, ensure_ascii=False)


def _check_size(values: Mapping[str, Mapping[str, Any]], seeds: int, listed: list[Any]) -> None:
    if not isinstance(seeds, int) or seeds < 1:
        raise InputError(f"seeds: must be a whole number from 1, not {checks.shown(seeds)}")
    if listed and seeds > 1:
        raise InputError("seeds: give either a number of seeds or the values of seed, not both")
    runs = math.prod(map(len, values.values())) * (len(listed) or seeds)
    if runs > MAX_RUNS:
        raise InputError(f"a sweep makes at most {MAX_RUNS:,} runs, not {runs:,}; vary less")
