"""One run of a sweep, as a worker makes it."""

from __future__ import annotations

import contextlib
import math
import os
import sys
import tempfile
import threading
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from dgt_swarm.errors import InputError
from dgt_swarm.files.secret import write_key
from dgt_swarm.scenario.keys.root import Scenario
from dgt_swarm.simulation.simulator import simulate
from dgt_swarm.sweeps.inputs import Digests, digest, unpack

# A run changes what a whole process shares, such as its modules. Threads would gain nothing anyway.
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class Outcome:
    """The figures of `simulate --json`, and the way there. A run that failed has only a reason."""

    status: str
    rounds: int | None = None
    seconds: float | None = None
    bytes: int | None = None
    error: float | None = None
    reason: str = ""
    curve: list[list[float | None]] = field(default_factory=list)
    """Rows of rounds, bytes and error. What is not finite is None."""


def failure(reason: str) -> Outcome:
    return Outcome("failed", reason=reason)


def attempt(
    scenario: Scenario, files: Digests, contents: Mapping[str, bytes] | None = None
) -> Outcome | None:
    """Run the scenario. None asks for the `contents` of its files, which this computer lacks."""
    if contents is None:
        here = all(digest(path) == hashed for path, hashed in files.items())
        return _outcome(scenario, files) if here else None
    with tempfile.TemporaryDirectory(prefix="dgt_swarm_") as root:
        outcome = _outcome(unpack(scenario, contents, root), [root + path for path in files])
    return replace(outcome, reason=outcome.reason.replace(root, ""))


def _outcome(scenario: Scenario, files: Iterable[str]) -> Outcome:
    try:
        with _ONE_AT_A_TIME, _importing_afresh(files), _with_spare_key(scenario) as keyed:
            result = simulate(keyed)
    except InputError as error:
        return failure(str(error))
    except (Exception, SystemExit) as error:
        return failure(f"{type(error).__name__}: {error}")
    summary = result.summary()
    figures = {name: summary[name] for name in ("status", "rounds", "seconds", "bytes", "error")}
    curve = [
        [_short(value) for value in (frame.seconds * scenario.rate, frame.bytes, frame.error)]
        for frame in result.history
    ]
    return Outcome(**figures, reason=result.reason, curve=curve)


def _short(value: float) -> float | None:
    return float(f"{value:.6g}") if math.isfinite(value) else None


@contextlib.contextmanager
def _with_spare_key(scenario: Scenario) -> Iterator[Scenario]:
    """The swarm's key is a secret that no worker is sent. Any other gives the same figures."""
    if not scenario.radio.key:
        yield scenario
        return
    with tempfile.TemporaryDirectory(prefix="dgt_swarm_") as folder:
        write_key(path := Path(folder) / "spare.key")
        yield replace(scenario, radio=replace(scenario.radio, key=str(path)))


@contextlib.contextmanager
def _importing_afresh(files: Iterable[str]) -> Iterator[None]:
    """A worker outlives the run, and the next one may bring other modules of the same names."""
    modules, search, theirs = set(sys.modules), list(sys.path), set(files)
    caching, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    try:
        yield
    finally:
        added = tuple(folder + os.sep for folder in sys.path if folder not in search)
        for name in set(sys.modules) - modules:
            held = getattr(sys.modules[name], "__dict__", {})
            is_folder = any(path.startswith(added) for path in held.get("__path__", ()))
            if held.get("__file__") in theirs or is_folder:
                del sys.modules[name]
        sys.path[:], sys.dont_write_bytecode = search, caching
