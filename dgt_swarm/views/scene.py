"""A swarm at one instant as plain shapes, which RViz, the animation and the page all draw."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from dgt_swarm.arrays import Array
from dgt_swarm.problems.model import Model
from dgt_swarm.problems.problem import Problem
from dgt_swarm.problems.rows import Rows, joined
from dgt_swarm.scenario.keys.limits import Zone
from dgt_swarm.scenario.keys.root import Scenario
from dgt_swarm.views import style
from dgt_swarm.views.ground import Ground
from dgt_swarm.views.style import rgba

DOWN = "down"
STATE_COLOURS = {
    "converging": style.SKY,
    "converged": style.GREEN,
    "alone": style.ORANGE,
    "waiting": style.BLACK,
    "diverged": style.RED,
    "infeasible": style.PURPLE,
}

# Each limit bounds the size of a message, and what a person can read.
MOST_MODELS = 7
_MOST_NAMES, _MOST_RANGES, _MOST_LINKS, _MOST_SAMPLES = 100, 20, 4000, 2000
_CELLS = 32
_LINK_CLASSES = 5
_TURN = np.linspace(0, math.tau, 73)
_CIRCLE = np.column_stack([np.cos(_TURN), np.sin(_TURN)])
_CROSS = np.array([(-1, -1), (1, 1), (-1, 1), (1, -1)]) / 2

Hues = Mapping[str, Array]
"""Each robot's own colour."""


@dataclass(frozen=True, eq=False)
class Shape:
    group: str
    number: int
    kind: str
    """spheres, tiles, lines (between each two points in turn) or text."""
    points: Array
    """Rows of x and y."""
    colours: Array
    """Red, green, blue and opacity: one for the shape, or a row for each point."""
    size: tuple[float, float] | float
    height: float
    """What is higher is drawn over what is lower."""
    text: str = ""
    robot: str = ""
    """Whose it is, if it is one robot's."""


def swarm_shapes(
    scenario: Scenario,
    poses: Mapping[str, Array],
    states: Mapping[str, str],
    weights: Array,
    hues: Hues | None = None,
    unit: float = 0.0,
) -> Iterator[Shape]:
    """The arena and its zones, and the robots that have `poses` with names, ranges and links.

    A robot has its state's colour, or with `hues` a halo of that around its own. A pose may lack
    its heading, and a row of `weights` (receiver, sender, weight) its weight.
    """
    unit = unit or robot_width(scenario)
    corners = np.array([(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)]) * scenario.motion.arena
    yield Shape("arena", 0, "lines", strokes(corners), rgba(style.GREY), unit / 8, 0)
    yield from zone_shapes(scenario, unit, hues)
    if scenario.drive.kind == "places":
        marks = np.array(scenario.drive.places), rgba(style.GREY, 0.5), (2 * unit,) * 2
        yield Shape("places", 0, "tiles", *marks, 0.002)
    if not poses:
        return
    table = np.array(list(poses.values()))
    places, up = table[:, :2], np.array([states[robot] != DOWN for robot in poses])
    colours = np.array([rgba(STATE_COLOURS.get(states[robot], style.GREY)) for robot in poses])
    if hues:
        halos = colours[up] * (1, 1, 1, 0.35)
        yield Shape("states", 0, "spheres", places[up], halos, 1.9 * unit, unit / 4)
        colours = np.array([hues[robot] for robot in poses])
    yield Shape("robots", 0, "spheres", places[up], colours[up], unit, unit / 2)
    if table.shape[1] > 2 and np.isfinite(table[:, 2]).any():
        noses = places + unit * np.column_stack([np.cos(table[:, 2]), np.sin(table[:, 2])])
        facing = up & np.isfinite(table[:, 2])
        lines = _pairs(places[facing], noses[facing])
        yield Shape("robots", 1, "lines", lines, rgba(style.BLACK), unit / 6, unit / 2)
    crosses = (places[~up, None] + unit * _CROSS).reshape(-1, 2)
    yield Shape("robots", 2, "lines", crosses, rgba(style.BLACK), unit / 5, unit / 2)

    for number, (robot, place) in enumerate(zip(list(poses)[:_MOST_NAMES], places, strict=False)):
        above = place[None] + np.array([0, 1.5 * unit])
        yield Shape("names", number, "text", above, rgba(style.BLACK), unit, unit, robot)
        reach = scenario.radio.reach(robot) if up[number] else math.inf
        if len(poses) <= _MOST_RANGES and reach < math.inf and scenario.network.kind == "range":
            ring = strokes(place + reach * _CIRCLE)
            yield Shape("ranges", number, "lines", ring, rgba(style.GREY, 0.3), unit / 12, 0.01)
    running = {robot: pose for robot, pose in poses.items() if states[robot] != DOWN}
    yield from _links(scenario, running, weights, unit)


def _links(
    scenario: Scenario, poses: Mapping[str, Array], weights: Array, unit: float
) -> Iterator[Shape]:
    """Each weight is the half of a line next to its receiver, so a one-way link is half a line."""
    where = np.array([poses[r][:2] if r in poses else (math.nan,) * 2 for r in scenario.robots])
    weights = weights[((weights[:, :2] >= 0) & (weights[:, :2] < len(where))).all(axis=1)]
    classes = np.full(len(weights), 2.0)
    if weights.shape[1] > 2:
        weights = weights[(weights[:, 2] > 0) & np.isfinite(weights[:, 2])]
        # A line list has one width, so weights are sorted into a few classes.
        classes = np.ceil(_LINK_CLASSES * weights[:, 2] / weights[:, 2].max(initial=1e-300))
    some = style.spread(len(weights), _MOST_LINKS)
    receivers, senders = where[weights[some, :2].astype(int).T]
    middles = (receivers + senders) / 2
    for number in range(1, _LINK_CLASSES + 1):
        chosen = (classes[some] == number) & np.isfinite(middles[:, 0])
        lines, width = _pairs(receivers[chosen], middles[chosen]), unit * number / 20
        yield Shape("links", number, "lines", lines, rgba(style.GREY), width, 0.03)


def zone_shapes(
    scenario: Scenario, unit: float, hues: Hues | None, offsets: Mapping[str, Array] | None = None
) -> Iterator[Shape]:
    """Where each robot can go or, given its offset, the meeting points that it can accept."""
    for number, (robot, zone) in enumerate(list(scenario.problem.zones.items())[:_MOST_NAMES]):
        lines = strokes(outline(zone) - (offsets[robot] if offsets else 0.0))
        colour = hues[robot] if hues else rgba(style.PURPLE)
        yield Shape("zones", number, "lines", lines, colour, unit / 8, 0.005, robot=robot)


def outline(zone: Zone) -> Array:
    """A zone's edge as a closed path."""
    closed = [*zone.polygon, *zone.polygon[:1]]
    return np.array(
        np.array(zone.centre) + zone.radius * _CIRCLE if zone.radius else closed, dtype=float
    )


def goal_shapes(goals: Mapping[str, Array], unit: float, hues: Hues | None = None) -> list[Shape]:
    """Where each robot of a rendezvous believes that it belongs."""
    places = np.array(list(goals.values())).reshape(-1, 2)
    colours = np.array([hues[r] * (1, 1, 1, 0.5) for r in goals]) if hues else rgba(style.PURPLE)
    return [Shape("goals", 0, "tiles", places, colours, (1.3 * unit,) * 2, 0)]


def map_shapes(
    ground: Ground,
    estimates: Mapping[str, Array],
    rows: Rows,
    sureness: Array | float,
    unit: float,
    hues: Hues | None = None,
) -> Iterator[Shape]:
    """The mean estimate's field, a few robots' boundaries or contours, and the rows."""
    if estimates:
        yield field_shape(ground, np.mean(list(estimates.values()), axis=0), sureness)
    for number, (robot, x) in enumerate(list(estimates.items())[:MOST_MODELS]):
        scores, colour = ground.scores(x), hues[robot] if hues else rgba(style.BLACK)
        lines = np.concatenate([ground.lines(scores, level) for level in ground.levels()])
        yield Shape("boundaries", number, "lines", lines, colour, unit / 8, 0.02, robot=robot)
    inputs, targets = rows.at(style.spread(len(rows.targets), _MOST_SAMPLES))
    size = unit / (3.5 if len(targets) < 500 else 6)
    yield Shape("samples", 0, "spheres", ground.placed(inputs), ground.hues(targets), size, 0.01)


def field_shape(ground: Ground, x: Array, sureness: Array | float) -> Shape:
    """A tile for each cell, in rows from the bottom. A field is paled, for what is drawn on it."""
    colours = ground.colours(ground.scores(x), sureness * (1.0 if ground.model.labels else 0.6))
    width, height = (ground.sides / ground.cells).tolist()
    tiles = ground.grid.reshape(-1, 2), colours.reshape(-1, 4), (width, height)
    return Shape("field", 0, "tiles", *tiles, -0.02)


def model_shapes(
    scenario: Scenario, problem: Problem, estimates: Mapping[str, Array], live: Mapping[str, Array]
) -> Iterator[Shape]:
    """A rendezvous's goals, or the map of a model with two inputs, in the arena's own frame."""
    unit = robot_width(scenario)
    if problem.kind == "rendezvous":
        goals = {robot: problem.goal(robot, x) for robot, x in estimates.items()}
        yield from goal_shapes({r: at for r, at in goals.items() if at is not None}, unit)
    if problem.learning is None or problem.row_width != 3:
        return
    rows = joined([problem.learning.rows(robot, live.get(robot)) for robot in problem.robots])
    arena = np.array(scenario.motion.arena)
    inside = scenario.samples.field or ((rows.inputs >= 0) & (rows.inputs <= arena)).all()
    model = Model.from_problem(problem, next(iter(estimates.values()), np.zeros(problem.size)))
    ground = Ground(scenario, model, rows, _CELLS, [(0, side) for side in arena] if inside else ())
    corner, scale = np.array([0 if inside else 1.1 * arena[0], 0]), arena / ground.sides
    if not inside:
        # These inputs are not places in the arena, so they get a chart of their own beside it.
        title = corner[None] + (arena[0] / 2, arena[1] + unit)
        yield Shape("field", 1, "text", title, rgba(style.BLACK), unit, 0, "/".join(ground.names))
    sureness = ground.sureness(ground.placed(rows.inputs)) if len(rows.targets) else 1.0
    tile = arena[0] / ground.cells, arena[1] / ground.cells
    for shape in map_shapes(ground, estimates, rows, sureness, unit):
        points = corner + (shape.points - ground.spans[:, 0]) * scale
        yield replace(shape, points=points, size=tile if shape.kind == "tiles" else shape.size)


def robot_width(scenario: Scenario, across: float = 0.0) -> float:
    """The width at which a robot is drawn, in the arena or in a view that is so far `across`."""
    across = across or max(scenario.motion.arena)
    return across / max(25, 5 * math.sqrt(len(scenario.robots)))


def strokes(path: Array) -> Array:
    """A path as the ends of its segments."""
    return _pairs(path[:-1], path[1:])


def _pairs(starts: Array, ends: Array) -> Array:
    return np.stack([starts, ends], axis=1).reshape(-1, 2)
