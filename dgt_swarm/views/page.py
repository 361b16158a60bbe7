"""A run as one web page: its data, and the file that holds it with the style and script in web/."""

from __future__ import annotations

import base64
import gzip
import io
import json
from importlib import resources
from pathlib import Path
from typing import Any

import numpy as np

from dgt_swarm.arrays import Array
from dgt_swarm.problems.evaluation import score_lines, verdict
from dgt_swarm.runs.record_files import SCENARIO, listed
from dgt_swarm.runs.run import Run
from dgt_swarm.views import curves, drawing, style
from dgt_swarm.views.answers import answer
from dgt_swarm.views.progress import subject
from dgt_swarm.views.replay import Panel, Replay
from dgt_swarm.views.scene import STATE_COLOURS, Shape

_MOMENTS, _MOST_POINTS, _MOST_EVENTS, _SHOWN_UNKNOWNS = 150, 600, 30, 3
_STEPS, _FARTHEST = 8000, 32000
"""Points are 16-bit numbers, of which this many span a panel."""


def kept_page(run: Run) -> bytes:
    data = page_data(Replay(run))
    if run.history[-1].uses.size:  # The replay shows only the prices of plans.
        answer(run).savefig(picture := io.BytesIO(), format="png", dpi=style.DPI)
        data["plans"] = _base64(picture.getvalue())
    return html(data)


def html(data: dict[str, Any] | None = None) -> bytes:
    """The page with its `data`, or without it the page that asks its server."""
    web = resources.files("dgt_swarm.views") / "web"
    page, css, script = ((web / f"page.{end}").read_text("utf-8") for end in ("html", "css", "js"))
    # In base 64, no word of a user's can end the element that holds it.
    packed = _base64(gzip.compress(json.dumps(data).encode(), 5, mtime=0)) if data else ""
    for mark, content in (("/*style*/", css), ("/*script*/", script), ("/*data*/", packed)):
        page = page.replace(mark, content)
    return page.encode()


def page_data(replay: Replay, live: bool = False) -> dict[str, Any]:
    """All that the page shows. While a run is `live`, its newest frame is the only moment."""
    run, shapes = replay.run, _Shapes()
    listed_robots = style.spread(len(run.scenario.robots), drawing.MOST_ROBOTS).tolist()
    moments = []
    for index in [len(run.history) - 1] if live else replay.moments(_MOMENTS).tolist():
        frame, states = run.history[index], replay.states(index)
        layers = zip(replay.panels, replay.shapes(index), strict=True)
        moment = {
            "seconds": frame.seconds,
            "error": listed(frame.error),
            "bytes": listed(frame.bytes),
            "links": drawing.open_links(frame),
            "groups": frame.groups,
            "running": int(np.sum(~drawing.down(frame))),
            "states": [states[robot] for robot in listed_robots],
            "x": [_shortly(frame.x[robot]) for robot in listed_robots],
            "panels": [[shapes.number(s, panel) for s in layer] for panel, layer in layers],
            "fields": [shapes.number(s, replay.panels[1], 3) for s in replay.own_fields(index)],
        }
        moments.append(moment)
    names = [run.scenario.robots[robot] for robot in listed_robots]
    source = Path(run.scenario.source)
    return {
        "name": source.parent.name if source.name == SCENARIO else source.stem,
        "subject": subject(run.scenario),
        "status": "running" if live else run.status,
        "notes": [*verdict(run.summary), *_reasons(run), *run.notes],
        "count": len(run.scenario.robots),
        "robots": [
            {
                "name": name,
                "colour": style.as_hex(replay.hues[name]),
                "modelled": name in replay.modelled,
            }
            for name in names
        ],
        "stateColours": STATE_COLOURS,
        "tolerance": run.scenario.stop.tolerance,
        "panels": [_panel(panel) for panel in replay.panels],
        "series": _series(run),
        "events": _events(run),
        "scores": _scores(run),
        "steps": _STEPS,
        "shapes": [dict(shape) for shape in shapes.known],
        "moments": moments,
    }


class _Shapes:
    """Each different shape is sent once, however many moments show it."""

    def __init__(self) -> None:
        self.known: dict[tuple[tuple[str, Any], ...], int] = {}

    def number(self, shape: Shape, panel: Panel, stride: int = 1) -> int:
        low, sides = panel.spans[:, 0], np.ptp(panel.spans, axis=1)
        points, colours, kind = (shape.points - low) / sides * _STEPS, shape.colours, shape.kind
        if shape.group == "field":
            cells = round(len(points) ** 0.5)
            points, kind = points[:0], "field"
            colours = colours.reshape(cells, cells, 4)[::stride, ::stride]
        elif kind == "lines" and np.abs(points).max() > _FARTHEST:
            points = _cropped(points)
        packed = {
            "kind": kind,
            "points": _base64(points.clip(-_FARTHEST, _FARTHEST).round().astype("<i2").tobytes()),
            "colours": _base64((255 * colours).round().astype(np.uint8).tobytes()),
            "size": round(float(np.max(shape.size) / sides[0]), 5),
            "text": shape.text,
            "robot": shape.robot,
        }
        return self.known.setdefault(tuple(packed.items()), len(self.known))


def _cropped(ends: Array) -> Array:
    """Segments shortened along themselves, since clipping a far end would turn them."""
    starts, steps = ends[::2], ends[1::2] - ends[::2]
    walls = (np.array([-_FARTHEST, _FARTHEST])[:, None, None] - starts) / np.where(
        steps, steps, 1e-9
    )
    enter, leave = walls.min(axis=0).max(axis=1).clip(0), walls.max(axis=0).min(axis=1).clip(max=1)
    shares = np.column_stack([enter, leave])[..., None]
    cropped: Array = (starts[:, None] + shares * steps[:, None])[enter < leave].reshape(-1, 2)
    return cropped


def _panel(panel: Panel) -> dict[str, Any]:
    key = [(label, mark, style.as_hex(colour)) for label, mark, colour in panel.key]
    return {**vars(panel), "spans": panel.spans.tolist(), "key": key}


def _series(run: Run) -> dict[str, Any]:
    some = style.spread(len(run.history), _MOST_POINTS)
    frames = [run.history[index] for index in some]
    names = ("seconds", "error", "disagreement", "bytes", "groups")
    series = {name: listed(style.drawable([getattr(f, name) for f in frames])) for name in names}
    return {**series, "traffic": listed(drawing.traffic(run)[some])}


def _events(run: Run) -> list[tuple[float, str, str]]:
    """Splits and joins are left out, as the shading shows them."""
    return sorted(
        (at, f"{kind} of {robot}" if robot else kind, curves.MARKS[kind][1])
        for kind, happened in curves.events(run).items()
        for at, robot in happened[:_MOST_EVENTS]
        if kind not in ("split", "join")
    )


def _scores(run: Run) -> dict[str, Any] | None:
    """A bar for each held-out score: whose it is, its length, its figure and its colour."""
    if not (part := run.summary.get("evaluation")):
        return None
    accuracy = part["metric"] == "accuracy"
    lines = score_lines({**part, "labels": {}}, accuracy)
    known = {who.partition(":")[0]: value for who, value in lines.items() if value is not None}
    most, form = (1.0, ".1%") if accuracy else (max([*known.values(), 1e-300]), ".3g")
    hues = {f"{robot} alone": hue for robot, hue in drawing.robot_colours(run).items()}
    hues["swarm"] = style.BLACK
    return {
        "title": f"{'Accuracy' if accuracy else 'RMS error'} on {part['rows']:,} held-out rows",
        "bars": [(w, v / most, format(v, form), hues.get(w, style.GREY)) for w, v in known.items()],
    }


def _reasons(run: Run) -> list[str]:
    warnings = run.summary.get("warnings")
    said = [run.summary.get("reason"), *(warnings if isinstance(warnings, list) else ())]
    return [f"{line[0].upper()}{line[1:]}" for line in said if line and isinstance(line, str)]


def _shortly(x: Array) -> str:
    shown = [f"{value:.4g}" for value in x[:_SHOWN_UNKNOWNS]]
    return "" if np.isnan(x).all() else ", ".join(shown + ["\u2026"] * (len(x) > len(shown)))


def _base64(content: bytes) -> str:
    return base64.b64encode(content).decode()
