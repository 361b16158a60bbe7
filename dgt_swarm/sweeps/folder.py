"""A sweep's folder: the journal from which it carries on, and the table made from that."""

from __future__ import annotations

import csv
import fcntl
import io
import json
import os
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from dgt_swarm.errors import InputError
from dgt_swarm.files.cells import inert
from dgt_swarm.files.text import write_whole
from dgt_swarm.runs.record_files import DAMAGE
from dgt_swarm.sweeps.grid import Cells, Grid, Name
from dgt_swarm.sweeps.trial import Outcome

JOURNAL, TABLE = "runs.jsonl", "runs.csv"
FORMAT, VERSION = "dgt_swarm sweep", 1
MEASURES = ("status", "rounds", "seconds", "bytes", "error", "reason")

_ANEW = "give another folder, or add --force to start anew"


class Folder:
    """Opening it refuses another sweep's runs before anything is written."""

    def __init__(
        self, path: Path, grid: Grid, fingerprints: Mapping[Cells, str], force: bool
    ) -> None:
        self.path, self._grid, self._fingerprints = path, grid, fingerprints
        self.earlier: dict[Name, Outcome] = {}
        """The runs that need not be made again. One that failed is not among them."""
        self._journal = self._locked(force)
        try:
            self._resume(force)
            self.write_table(self.earlier)
        except BaseException:
            self.close()
            raise

    def add(self, name: Name, outcome: Outcome) -> None:
        cells, seed = name
        try:
            if outcome.status != "failed":
                known = {"cells": cells, "seed": seed, "scenario": self._fingerprints[cells]}
                self._append(known | asdict(outcome))
            with (self.path / TABLE).open("a", encoding="utf-8", newline="") as table:
                table.write(_lines([_row(name, outcome)]))
        except OSError as error:
            raise self._unwritable(error) from None

    def write_table(self, outcomes: Mapping[Name, Outcome]) -> None:
        """In the order of the grid, whatever the order in which the runs ended."""
        rows = [_row(name, outcomes[name]) for name in self._grid.names if name in outcomes]
        header = [*map(inert, self._grid.keys), "seed", *MEASURES]
        write_whole(self.path / TABLE, _lines([header, *rows]))

    def close(self) -> None:
        self._journal.close()

    def _locked(self, force: bool) -> BinaryIO:
        table, journal = self.path / TABLE, self.path / JOURNAL
        if os.path.lexists(table) and not os.path.lexists(journal) and not force:
            raise InputError(f"{table}: is there already, with no {JOURNAL} beside it; {_ANEW}")
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            file = journal.open("a+b", buffering=0)
        except OSError as error:
            raise self._unwritable(error) from None
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            file.close()
            raise InputError(f"{self.path}: another sweep is writing here; wait for it") from None
        except OSError:
            pass  # Some clusters' file systems have no locks.
        return file

    def _resume(self, force: bool) -> None:
        try:
            self._journal.seek(0)
            whole, newline, torn = (b"" if force else self._journal.read()).rpartition(b"\n")
            # A kill can tear a run's line, which is then made again, but not the short first line.
            self._read(whole.split(b"\n") if newline else [torn] if torn else [])
            self._journal.truncate(len(whole + newline) if self.earlier else 0)
            if not self.earlier:
                self._append({"format": FORMAT, "version": VERSION, "keys": self._grid.keys})
        except OSError as error:
            raise self._unwritable(error) from None

    def _read(self, lines: list[bytes]) -> None:
        names, keys = set(self._grid.names), []
        for number, line in enumerate(lines, start=1):
            try:
                if number == 1:
                    keys = self._keys(json.loads(line))
                    continue
                entry = json.loads(line)
                by_key = dict(zip(keys, entry.pop("cells"), strict=True))
                seed, fingerprint = entry.pop("seed"), entry.pop("scenario")
                outcome = Outcome(**entry)
                np.array(outcome.curve, dtype=float).reshape(-1, 3)
                name = (tuple(by_key.get(key, "") for key in self._grid.keys), seed)
                ours = name in names and len(keys) == len(self._grid.keys)
            except InputError:
                raise
            except DAMAGE:
                where = f"{self.path / JOURNAL}, line {number}"
                raise InputError(f"{where}: is damaged, or is no sweep's; {_ANEW}") from None
            if not ours:
                run = ", ".join([*(f"{k}={cell}" for k, cell in by_key.items()), f"seed={seed}"])
                raise InputError(f"{self.path}: holds a run that this sweep lacks ({run}); {_ANEW}")
            if fingerprint != self._fingerprints.get(name[0]):
                raise InputError(
                    f"{self.path}: the scenario, a file that it reads, or the release of dgt_swarm "
                    f"has changed since its runs were made; undo that, {_ANEW}"
                )
            self.earlier[name] = outcome

    def _keys(self, header: dict[str, Any]) -> list[str]:
        if header["format"] != FORMAT:
            raise ValueError
        if header["version"] > VERSION:
            version = header["version"]
            raise InputError(f"{self.path}: has version {version}; upgrade dgt_swarm to read it")
        return list(header["keys"])

    def _append(self, content: dict[str, Any]) -> None:
        line = json.dumps(content, separators=(",", ":")).encode() + b"\n"
        while line:  # A disk that is filling takes only a part.
            line = line[self._journal.write(line) :]
        os.fsync(self._journal.fileno())

    def _unwritable(self, error: OSError) -> InputError:
        return InputError(f"{self.path}: cannot be written ({error.strerror})")


def _row(name: Name, outcome: Outcome) -> list[object]:
    measures = (getattr(outcome, measure) for measure in MEASURES)
    shown = (inert(" ".join(m.split())) if isinstance(m, str) else m for m in measures)
    return [*name[0], name[1], *shown]


def _lines(rows: Iterable[Iterable[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue().encode(errors="backslashreplace").decode()
