"""The files of a run's record, and how its numbers are spelt. See docs/reference/files.md."""

from __future__ import annotations

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import numpy.typing as npt

from dgt_swarm.errors import InputError
from dgt_swarm.problems import model
from dgt_swarm.runs.result import Frame

VERSION = 2
"""Version 1 had no softmax, training scores, guess, scores by label, warnings, bytes or states."""

HISTORY, SCENARIO, DATA = "history.jsonl", "scenario.yaml", "data.json"
SUMMARY, SAMPLES, MODEL = "summary.json", "samples.csv", model.FILE_NAME
FORMATS = {
    SUMMARY: "dgt_swarm summary",
    MODEL: "dgt_swarm model",
    SAMPLES: "dgt_swarm live rows",
    DATA: "dgt_swarm data",
    SCENARIO: "dgt_swarm resolved scenario",
    HISTORY: "dgt_swarm history",
}
"""Each file opens with its format's name, which tells it from a user's file of the same name."""

PICTURES = "pictures"
FIGURES, ENDINGS = ("progress", "estimates", "answer"), ("png", "pdf", "svg")
ANIMATION, PAGE = "swarm.gif", "report.html"

DAMAGE = (ValueError, TypeError, LookupError, AttributeError, OverflowError, RecursionError)
"""What reading JSON of the wrong shape can raise."""

_MEASURES = ("lambda_2", "error", "disagreement", "gradient_sum")


def stamped(name: str, content: dict[str, Any]) -> str:
    """One line of JSON that starts with the file's format and version."""
    return json.dumps({"format": FORMATS[name], "version": VERSION, **content}) + "\n"


def unstamped(path: Path, text: str | bytes) -> dict[str, Any]:
    """The content that `stamped` wrote."""
    try:
        content: dict[str, Any] = json.loads(text)
        version = content.pop("version")
        if content.pop("format") != FORMATS[path.name]:
            raise ValueError
        if version <= VERSION:
            return content
    except DAMAGE:
        raise damaged(path) from None
    raise InputError(f"{path}: has version {version}; upgrade dgt_swarm to read it")


def damaged(place: Path | str) -> InputError:
    return InputError(f"{place}: is damaged, or is from another run; restore it, or run again")


def listed(values: npt.ArrayLike) -> Any:
    """Numbers for strict JSON, which has null but no NaN or infinity."""
    array = np.asarray(values, dtype=float)
    return np.where(np.isfinite(array), array, np.array(None)).tolist()


def frame_line(frame: Frame) -> str:
    hears: list[list[int]] = [[] for _ in frame.x]
    for receiver, sender in frame.links.tolist():
        hears[receiver].append(sender)
    content = {
        "seconds": float(frame.seconds),
        "groups": int(frame.groups),
        **{name: listed(getattr(frame, name)) for name in _MEASURES},
        "positions": listed(frame.positions),
        "bytes": listed(frame.bytes),
        "states": frame.states,
        "hears": hears,
        "x": listed(frame.x),
    }
    if np.isfinite(frame.headings).any():
        content["headings"] = listed(frame.headings)
    if frame.uses.size:
        content["uses"] = listed(frame.uses)
    return json.dumps(content, separators=(",", ":")) + "\n"


def parse_frame(line: bytes, robots: int, unknowns: int) -> Frame:
    """The frame that `frame_line` wrote. Anything amiss raises one of `DAMAGE`."""
    content = json.loads(line)
    x, positions = (np.array(content[name], dtype=float) for name in ("x", "positions"))
    hears = content["hears"]
    senders = np.array([sender for heard in hears for sender in heard], dtype=np.intp)
    receivers = np.repeat(np.arange(robots), [len(heard) for heard in hears])
    seconds, groups = float(content["seconds"]), int(content["groups"])
    if (x.shape, positions.shape) != ((robots, unknowns), (robots, 2)):
        raise ValueError
    if not (0 <= seconds < 1e15 and 0 <= groups <= robots):
        raise ValueError
    if ((senders < 0) | (senders >= robots)).any():
        raise ValueError
    measures = np.array([content[name] for name in _MEASURES], dtype=float).reshape(4).tolist()
    sent, states = float(np.array(content.get("bytes"), float)), tuple(content.get("states", ()))
    if len(states) not in (0, robots) or not all(isinstance(state, str) for state in states):
        raise ValueError
    links = np.column_stack([receivers, senders])
    headings = np.array(content.get("headings", [None] * robots), dtype=float).reshape(robots)
    shape = x.shape if "uses" in content else (0, 0)
    return replace(
        Frame(seconds, x, positions, links, groups, *measures),
        bytes=sent,
        states=states,
        headings=headings,
        uses=np.array(content.get("uses", ()), dtype=float).reshape(shape),
    )
