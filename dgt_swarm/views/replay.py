"""Any frame of a run as two panels of the scene's shapes: the arena, and what the robots think."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from dgt_swarm.arrays import Array, Indices
from dgt_swarm.graphs.links import count_links
from dgt_swarm.problems.rows import Rows
from dgt_swarm.runs.run import Run
from dgt_swarm.views import drawing, scene, style
from dgt_swarm.views.ground import TINT, Ground
from dgt_swarm.views.plane import ground_of
from dgt_swarm.views.scene import DOWN, Shape, strokes
from dgt_swarm.views.style import drawable, rgba, span, spread

_CELLS, _MOST_NAMED, _MOST_UNKNOWNS, _MOST_LABELS = 48, 20, 60, 7
_TRAIL_SECONDS, _TRAIL_POINTS = 4.0, 30

Entry = tuple[str, str, Array]
"""In a key: a label, its mark (dot, halo, ring, square, line, dots or cross) and its colour."""


@dataclass(frozen=True, eq=False)
class Panel:
    title: str
    names: tuple[str, ...]
    spans: Array
    """Of each axis. A shape's size is in the units of the first."""
    aspect: float
    """Height over width."""
    key: list[Entry]


class Replay:
    def __init__(self, run: Run, ground: Ground | None = None) -> None:
        """A run that is still growing may pass the `ground` of its last replay."""
        self.run, self.ground = run, ground or ground_of(run, _CELLS)
        self._robots, self._seconds = run.scenario.robots, drawing.times(run)
        self.hues = {robot: rgba(hue) for robot, hue in drawing.robot_colours(run).items()}
        self._down = np.array([drawing.down(frame) for frame in run.history])
        self._places = drawing.paths(run)
        self._taken = {robot: self._when_taken(robot) for robot in run.rows} if self.ground else {}
        self.modelled = [self._robots[i] for i in spread(len(self._robots), scene.MOST_MODELS)]
        """The robots whose own models are shown."""
        self._unknowns = spread(run.history[0].x.shape[1], _MOST_UNKNOWNS)
        self.panels = self._arena_panel(), self._model_panel()

    def moments(self, most: int) -> Indices:
        """Which frames to show. Time runs slower while the robots visibly disagree."""
        apart = np.nan_to_num([frame.disagreement for frame in self.run.history[:-1]]).clip(0, 1)
        steps = np.diff(self._seconds) * (apart**0.5 + 1.5 * np.mean([*apart**0.5, 1e-9]))
        shown = np.concatenate([[0.0], np.cumsum(steps)])
        return np.unique(np.searchsorted(shown, np.linspace(0, shown[-1], most)))

    def states(self, index: int) -> list[str]:
        said = self.run.history[index].states or [""] * len(self._robots)
        pairs = zip(self._down[index], said, strict=True)
        return [DOWN if down else state or "running" for down, state in pairs]

    def shapes(self, index: int) -> list[list[Shape]]:
        """What each panel shows at a frame, from the bottom up."""
        return [_stacked(self._arena(index)), _stacked(self._model(index))]

    def own_fields(self, index: int) -> list[Shape]:
        """The map that each of the modelled robots holds."""
        if self.ground is None:
            return []
        sureness = self._sureness(self.ground, index)
        return [
            replace(scene.field_shape(self.ground, x, sureness), robot=robot)
            for robot, x in self._estimates(index).items()
            if robot in self.modelled
        ]

    def _arena_panel(self) -> Panel:
        seen = {state for index in range(len(self._seconds)) for state in self.states(index)}
        mark, black = "dot" if drawing.crowded(self.run) else "halo", rgba(style.BLACK)
        key = [(s, mark, rgba(hue)) for s, hue in scene.STATE_COLOURS.items() if s in seen]
        key += [(DOWN, "cross", black)] * (DOWN in seen)
        key.append(("link", "line", rgba(style.GREY)))
        if any(2 * count_links(frame.links) > len(frame.links) for frame in self.run.history[::8]):
            key.append(("half: one-way", "line", rgba(style.GREY)))
        key += [("goal", "square", rgba(style.GREY, 0.5))] * bool(self.run.offsets)
        if self.run.scenario.drive.kind == "places":
            key.append(("place", "square", rgba(style.GREY, 0.5)))
        key += [("zone", "ring", rgba(style.GREY))] * bool(self.run.scenario.problem.zones)
        return _to_scale("Robots and their links", drawing.arena_spans(self.run), key)

    def _model_panel(self) -> Panel:
        run, ground, black = self.run, self.ground, rgba(style.BLACK)
        few = len(self.modelled) == len(self._robots)
        whose = "each robot" if few else f"{len(self.modelled)} robots"
        optimum = [("optimum", "dot", rgba(drawing.PALE))] * (run.optimum is not None)
        if run.offsets:
            spans = drawing.arena_spans(run, run.history[0].x)
            zones = [("what a zone allows", "ring", rgba(style.GREY))]
            key = optimum + zones * bool(run.scenario.problem.zones)
            return _to_scale("Meeting point of each robot", spans, key)
        if ground is None:
            end = drawing.last_mean(run) if run.optimum is None else run.optimum
            spans = np.array([(0, len(end) + 1), span([*end, 0.0], 0.3)])
            if run.scenario.problem.supply:
                return Panel(f"Prices of {whose}", ("resource", "price"), spans, 1.0, optimum)
            return Panel(f"Estimate of {whose}", ("unknown", "value"), spans, 1.0, optimum)
        model = ground.model
        if model.labels:
            names, values = model.labels[:_MOST_LABELS], np.arange(len(model.labels), dtype=float)
        else:
            values = np.array(ground.limits())
            names = tuple(f"{value:.3g}" for value in values)
        tints = ground.hues(values) * (1, 1, 1, 1.6 * TINT if model.labels else 0.6)
        key = [
            (f"{model.target}: {n}", "square", hue) for n, hue in zip(names, tints, strict=False)
        ]
        if ground.truth is not None or drawing.count_rows(run):
            key.append(("not sampled", "square", np.ones(4)))
        key += [("truth", "dots", black)] * (ground.truth is not None)
        title = f"{'Boundary' if model.labels else 'Contours'} of {whose}"
        return Panel(title, ground.names, ground.spans, ground.aspect, key)

    def _arena(self, index: int) -> Iterator[Shape]:
        scenario, places = self.run.scenario, self._places[index]
        unit = scene.robot_width(scenario, 0.85 * np.ptp(self.panels[0].spans, axis=1).max())
        rows = zip(self._robots, places, self.run.history[index].headings, strict=True)
        poses = {r: np.append(at, heading) for r, at, heading in rows if np.isfinite(at).all()}
        states = dict(zip(self._robots, self.states(index), strict=True))
        hues, few = None if drawing.crowded(self.run) else self.hues, len(places) <= _MOST_NAMED
        hidden = {"ranges", "" if few else "names", "" if drawing.in_arena(scenario) else "arena"}
        links = self.run.history[index].links.astype(float)
        shapes = scene.swarm_shapes(scenario, poses, states, links, hues, unit)
        yield from (shape for shape in shapes if shape.group not in hidden)
        first = np.searchsorted(self._seconds, self._seconds[index] - _TRAIL_SECONDS)
        trails = self._places[first + spread(index + 1 - int(first), _TRAIL_POINTS)]
        for number, (robot, hue) in enumerate(self.hues.items() if few else ()):
            trail = trails[np.isfinite(trails[:, number, 0]), number]
            pale = 1 - 0.35 * (1 - hue)
            yield Shape("trails", number, "lines", strokes(trail), pale, unit / 6, 0, robot=robot)
        if offsets := self.run.offsets:
            goals = {robot: x + offsets[robot] for robot, x in self._estimates(index).items()}
            yield from scene.goal_shapes(goals, unit, self.hues)

    def _model(self, index: int) -> Iterator[Shape]:
        run, ground, estimates = self.run, self.ground, self._estimates(index)
        unit = float(np.ptp(self.panels[1].spans[0])) / 22
        if ground:
            first = {robot: estimates[robot] for robot in self.modelled if robot in estimates}
            rows, sureness = self._rows(index), self._sureness(ground, index)
            yield from scene.map_shapes(ground, first | estimates, rows, sureness, unit, self.hues)
            if ground.truth is not None:
                ends = np.concatenate([ground.lines(ground.truth, at) for at in ground.levels()])
                cells = (ends - ground.spans[:, 0]) / ground.sides * ground.cells / 1.2
                dots = ends[np.unique(cells.astype(int), axis=0, return_index=True)[1]]
                yield Shape("truth", 0, "spheres", dots, rgba(style.BLACK), unit / 7, 0.015)
            return
        if run.offsets:
            yield from scene.zone_shapes(run.scenario, unit, self.hues, run.offsets)
        size = unit * (0.7 if run.offsets or len(self._unknowns) < 20 else 0.3)

        def points(x: Array) -> Array:
            unknowns = self._unknowns
            return x[None] if run.offsets else np.column_stack([unknowns + 1, x[unknowns]])

        if run.optimum is not None:
            optimum = points(drawable(run.optimum))
            yield Shape("optimum", 0, "spheres", optimum, rgba(drawing.PALE), 2 * size, 0)
        shown = list(estimates)[: drawing.MOST_ROBOTS] if run.offsets else self.modelled
        for number, robot in enumerate(shown):
            if robot in estimates:
                look = points(estimates[robot]), self.hues[robot], size
                yield Shape("estimates", number, "spheres", *look, 0.02, robot=robot)

    def _estimates(self, index: int) -> dict[str, Array]:
        x = drawable(self.run.history[index].x)
        return {self._robots[i]: x[i] for i in np.flatnonzero(np.isfinite(x).all(axis=1))}

    def _when_taken(self, robot: str) -> Indices:
        """The frame from which each row is held. A sensor's rows lie along its robot's path."""
        inputs, samples = self.run.rows[robot].inputs, self.run.scenario.samples
        if not samples.field:
            return np.zeros(len(inputs), np.intp)
        frames = spread(int(np.searchsorted(self._seconds, samples.until, "right")) or 1, 200)
        apart = inputs[:, None] - self._places[frames, self._robots.index(robot)]
        taken: Indices = frames[np.nan_to_num(np.hypot(*apart.T), nan=np.inf).argmin(axis=0)]
        return taken

    def _rows(self, index: int) -> Rows:
        """What the live robots hold at a frame."""
        live = (r for r, down in zip(self._robots, self._down[index], strict=True) if not down)
        held = (self.run.rows[r].at(self._taken[r] <= index) for r in live if r in self._taken)
        return drawing.all_rows(held)

    def _sureness(self, ground: Ground, index: int) -> Array | float:
        places, samples = ground.placed(self._rows(index).inputs), self.run.scenario.samples
        if samples.field:
            # A run that is still going has given no rows, but its paths say where they were read.
            sensing = self._seconds[: index + 1] <= samples.until
            paths = self._places[: index + 1][sensing][:, ~self._down[index]]
            return ground.sureness(np.concatenate([places, paths.reshape(-1, 2)]))
        return ground.sureness(places) if len(places) else 1.0


def _to_scale(title: str, spans: Array, key: list[Entry]) -> Panel:
    width, height = np.ptp(spans, axis=1)
    return Panel(title, ("x (m)", "y (m)"), spans, float(height / width), key)


def _stacked(shapes: Iterable[Shape]) -> list[Shape]:
    drawn = (shape for shape in shapes if shape.points.size and np.isfinite(shape.points).all())
    return sorted(drawn, key=lambda shape: shape.height)
