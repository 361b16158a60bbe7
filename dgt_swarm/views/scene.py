"""The live view of a swarm, as plain shapes that a viewer such as RViz can draw."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from dgt_swarm.arrays import Array
from dgt_swarm.problems.labels import ManyLabels
from dgt_swarm.problems.model import Model, leads
from dgt_swarm.problems.problem import Problem
from dgt_swarm.scenario.keys.root import Scenario
from dgt_swarm.views import style

STATE_COLOURS = {
    "converging": style.SKY,
    "converged": style.GREEN,
    "alone": style.ORANGE,
    "diverged": style.RED,
}

# Each limit bounds the size of a message, and what a person can read.
_MOST_NAMES, _MOST_RANGES, _MOST_BOUNDARIES, _MOST_LINKS, _MOST_SAMPLES = 100, 20, 7, 4000, 2000
_CELLS = 32
_LINK_CLASSES = 5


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
    text: str = ""


def swarm_shapes(
    scenario: Scenario, poses: Mapping[str, Array], states: Mapping[str, str], weights: Array
) -> Iterator[Shape]:
    """The arena, and the robots that have `poses` with their names, ranges and links."""
    unit = _unit(scenario)
    corners = np.array([(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)]) * scenario.motion.arena
    yield Shape(
        "arena", 0, "lines", _pairs(corners[:-1], corners[1:]), _rgba(style.GREY), unit / 8, 0
    )
    if not poses:
        return
    table = np.array(list(poses.values()))
    places = table[:, :2]
    colours = np.array([_rgba(STATE_COLOURS.get(states[robot], style.GREY)) for robot in poses])
    yield Shape("robots", 0, "spheres", places, colours, unit, unit / 2)
    noses = places + unit * np.column_stack([np.cos(table[:, 2]), np.sin(table[:, 2])])
    yield Shape("robots", 1, "lines", _pairs(places, noses), _rgba(style.BLACK), unit / 6, unit / 2)

    turn = np.linspace(0, math.tau, 49)
    circle = np.column_stack([np.cos(turn), np.sin(turn)])
    for number, (robot, place) in enumerate(zip(list(poses)[:_MOST_NAMES], places, strict=False)):
        above = place[None] + np.array([0, 1.3 * unit])
        yield Shape("names", number, "text", above, _rgba(style.BLACK), unit, unit, robot)
        reach = scenario.radio.reach(robot)
        if len(poses) <= _MOST_RANGES and reach < math.inf and scenario.network.kind == "range":
            ring = place + reach * _pairs(circle[:-1], circle[1:])
            yield Shape("ranges", number, "lines", ring, _rgba(style.GREY, 0.3), unit / 12, 0.01)
    yield from _links(scenario, poses, weights, unit)


def _links(
    scenario: Scenario, poses: Mapping[str, Array], weights: Array, unit: float
) -> Iterator[Shape]:
    """Each weight is the half of a line next to its receiver, so a one-way link is half a line."""
    where = np.array([poses[r][:2] if r in poses else (math.nan,) * 2 for r in scenario.robots])
    valid = ((weights[:, :2] >= 0) & (weights[:, :2] < len(where))).all(axis=1)
    weights = weights[valid & (weights[:, 2] > 0) & np.isfinite(weights[:, 2])][:_MOST_LINKS]
    receivers, senders = where[weights[:, :2].astype(int).T]
    middles = (receivers + senders) / 2
    # A line list has one width, so weights are sorted into a few classes.
    classes = np.ceil(_LINK_CLASSES * weights[:, 2] / weights[:, 2].max(initial=1e-300))
    for number in range(1, _LINK_CLASSES + 1):
        chosen = (classes == number) & np.isfinite(middles[:, 0])
        lines, width = _pairs(receivers[chosen], middles[chosen]), unit * number / 20
        yield Shape("links", number, "lines", lines, _rgba(style.GREY), width, 0.03)


def model_shapes(
    scenario: Scenario, problem: Problem, estimates: Mapping[str, Array], live: Mapping[str, Array]
) -> Iterator[Shape]:
    """A rendezvous's goals; or the samples, field and boundaries of a model with two inputs."""
    unit = _unit(scenario)
    if problem.kind == "rendezvous":
        goals = np.array([problem.goal(*pair) for pair in estimates.items()]).reshape(-1, 2)
        yield Shape("goals", 0, "tiles", goals, _rgba(style.PURPLE), (1.3 * unit,) * 2, 0)
    if problem.learning is None or problem.row_width != 3:
        return
    held = [problem.learning.rows(robot, live.get(robot)) for robot in problem.robots]
    inputs, targets = (np.concatenate(part) for part in zip(*held, strict=True))
    arena = np.array(scenario.motion.arena)
    low, span, corner = np.zeros(2), arena, np.zeros(2)
    if not (scenario.samples.field or ((inputs >= 0) & (inputs <= arena)).all()):
        # These inputs are not places in the arena, so they get a chart of their own beside it.
        low, span = inputs.min(axis=0), np.maximum(np.ptp(inputs, axis=0), 1e-9)
        corner = np.array([1.1 * arena[0], 0])
        names = Model.from_problem(problem, np.zeros(problem.size)).inputs
        title = corner[None] + (arena[0] / 2, arena[1] + unit)
        yield Shape("field", 1, "text", title, _rgba(style.BLACK), unit, 0, "/".join(names))

    side = (np.arange(_CELLS) + 0.5) / _CELLS
    cells = np.stack(np.meshgrid(side, side, indexing="ij"), axis=-1)
    drawn = corner + cells * arena
    scores = [
        leads(Model.from_problem(problem, x).scores(low + cells.reshape(-1, 2) * span))
        for x in list(estimates.values())[:_MOST_BOUNDARIES]
    ]
    scores = [score for score in scores if np.isfinite(score).all()]
    labels = problem.learning.data.labels
    limits = (-1.0, 1.0) if labels or not len(targets) else (targets.min(), targets.max())
    many, hues = isinstance(labels, ManyLabels), np.array([*map(_rgba, style.PALETTE)])

    def colours(values: Array) -> Array:
        return hues[values.astype(int) % len(hues)] if many else _shades(values, *limits)

    if scores:
        mean = np.mean(scores, axis=0)
        tint = 1 - 0.35 * (1 - colours(mean.argmax(axis=1) if many else mean))
        size = (arena[0] / _CELLS, arena[1] / _CELLS)
        yield Shape("field", 0, "tiles", drawn.reshape(-1, 2), tint, size, -0.02)
    for number, score in enumerate(scores if labels else ()):
        lines = np.concatenate(
            [_zero_line(drawn, one) for one in score.T.reshape(-1, _CELLS, _CELLS)]
        )
        yield Shape("boundaries", number, "lines", lines, _rgba(style.BLACK), unit / 8, 0.02)
    every = slice(None, None, 1 + len(inputs) // _MOST_SAMPLES)
    places = corner + (inputs[every] - low) / span * arena
    yield Shape("samples", 0, "spheres", places, colours(targets[every]), unit / 2.5, 0.01)


def _zero_line(grid: Array, values: Array) -> Array:
    """Where `values` cross zero: a segment in each half of a cell whose corners differ in sign."""
    nodes = np.concatenate([grid, values[..., None]], axis=-1)
    first, last = nodes[:-1, :-1], nodes[1:, 1:]
    halves = [np.stack([first, side, last], axis=2) for side in (nodes[1:, :-1], nodes[:-1, 1:])]
    starts = np.concatenate(halves).reshape(-1, 3, 3)
    ends = np.roll(starts, 1, axis=1)
    crossed = (starts[..., 2] > 0) != (ends[..., 2] > 0)
    start, end = starts[crossed], ends[crossed]
    crossings: Array = start + (end - start) * start[:, 2:] / (start[:, 2:] - end[:, 2:])
    return crossings[:, :2]


def _shades(values: Array, low: float, high: float) -> Array:
    """Blue at `low`, through white, to red at `high`."""
    level = np.clip((2 * values - low - high) / max(high - low, 1e-300), -1, 1)[:, None]
    shades: Array = 1 - np.abs(level) * (
        1 - np.where(level > 0, _rgba(style.RED), _rgba(style.BLUE))
    )
    return shades


def _unit(scenario: Scenario) -> float:
    """The width at which a robot is drawn."""
    return max(scenario.motion.arena) / max(25, 5 * math.sqrt(len(scenario.robots)))


def _pairs(starts: Array, ends: Array) -> Array:
    return np.stack([starts, ends], axis=1).reshape(-1, 2)


def _rgba(colour: str, opacity: float = 1.0) -> Array:
    return np.array([*(byte / 255 for byte in bytes.fromhex(colour[1:])), opacity])
