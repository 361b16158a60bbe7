"""Draws the swarm for RViz. While nobody is looking, it listens to nothing and draws nothing."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np
from geometry_msgs.msg import Point
from std_msgs.msg import ColorRGBA, Float64MultiArray
from visualization_msgs.msg import Marker, MarkerArray

from dgt_swarm.arrays import Array
from dgt_swarm.errors import InputError
from dgt_swarm.nodes.common import topics
from dgt_swarm.nodes.common.base import SwarmNode
from dgt_swarm.nodes.common.diagnostics import States
from dgt_swarm.nodes.poses.source import PoseSource
from dgt_swarm.problems.problem import Problem
from dgt_swarm.scenario.keys.root import Scenario
from dgt_swarm.views.scene import Shape, model_shapes, swarm_shapes

_TYPES = {
    "spheres": Marker.SPHERE_LIST,
    "tiles": Marker.CUBE_LIST,
    "lines": Marker.LINE_LIST,
    "text": Marker.TEXT_VIEW_FACING,
}


class MarkersNode(SwarmNode):
    def __init__(self, scenario: Scenario) -> None:
        super().__init__("markers", scenario.swarm)
        _Canvas(self, scenario, "markers", 0.2 if len(scenario.robots) <= 100 else 1.0, _SwarmView)
        _Canvas(self, scenario, "model_markers", 1.0, _ModelView)


class _SwarmView:
    def __init__(self, node: SwarmNode, scenario: Scenario) -> None:
        self._scenario = scenario
        self.poses = {robot: PoseSource(node, scenario, robot) for robot in scenario.robots}
        self._states = States(node, scenario.swarm, scenario.robots)
        self._weights = np.empty((0, 4))
        weights = node.topic(scenario.swarm, "weights")
        self.subscriptions = [
            self._states.subscription,
            node.create_subscription(Float64MultiArray, weights, self._hear, topics.LATCHED),
        ]

    def _hear(self, message: Any) -> None:
        if len(message.data) % 4 == 0:
            self._weights = topics.from_message(message).reshape(-1, 4)

    def shapes(self) -> Iterable[Shape]:
        poses = {name: at.last for name, at in self.poses.items() if at.last is not None}
        states = {name: "" if self.poses[name].stale else self._states.of[name] for name in poses}
        return swarm_shapes(self._scenario, poses, states, self._weights)


class _ModelView:
    def __init__(self, node: SwarmNode, scenario: Scenario) -> None:
        self._scenario = scenario
        self._estimates: dict[str, Array] = {}
        self._live: dict[str, Array] = {}
        self.poses: dict[str, PoseSource] = {}
        self.subscriptions: list[Any] = []
        self._problem: Problem | None = None
        try:
            self._problem = Problem(scenario)
        except InputError as error:
            # In the field, the data stays on the robots.
            node.warn_once("problem", f"the model is not drawn: {error}")
            return
        for robot in scenario.robots:
            for topic, hear, qos in (
                ("x", self._hear_estimate, topics.BEST_EFFORT),
                ("rows", self._hear_rows, topics.LATCHED),
            ):
                name, heard = node.topic(robot, topic), partial(hear, self._problem, robot)
                self.subscriptions += [
                    node.create_subscription(Float64MultiArray, name, heard, qos)
                ]

    def _hear_estimate(self, problem: Problem, robot: str, message: Any) -> None:
        x = topics.from_message(message)
        if len(x) == problem.size and np.all(np.abs(x) < 1e30):
            self._estimates[robot] = x
        else:
            self._estimates.pop(robot, None)

    def _hear_rows(self, problem: Problem, robot: str, message: Any) -> None:
        try:
            self._live[robot] = problem.check_rows(topics.from_message(message))
        except InputError:
            self._live.pop(robot, None)

    def shapes(self) -> Iterable[Shape]:
        if self._problem is None:
            return ()
        return model_shapes(self._scenario, self._problem, self._estimates, self._live)


_View = _SwarmView | _ModelView


class _Canvas:
    """One topic of markers, whose view exists only while the topic has a subscriber."""

    def __init__(
        self,
        node: SwarmNode,
        scenario: Scenario,
        topic: str,
        period: float,
        make: Callable[[SwarmNode, Scenario], _View],
    ) -> None:
        self._node, self._scenario, self._make = node, scenario, make
        self._out = node.create_publisher(MarkerArray, node.topic(scenario.swarm, topic), 1)
        self._view: _View | None = None
        self._drawn: set[tuple[str, int]] = set()
        # On the steady clock, so that a viewer opened during a pause is still served.
        node.every(period, self._draw, steady=True)

    def _draw(self) -> None:
        if not self._out.get_subscription_count():
            for source in self._view.poses.values() if self._view else ():
                source.close()
            for subscription in self._view.subscriptions if self._view else ():
                self._node.destroy_subscription(subscription)
            self._view = None
            return
        self._view = self._view or self._make(self._node, self._scenario)
        markers = [_marker(shape) for shape in self._view.shapes() if len(shape.points)]
        drawn = {(marker.ns, marker.id) for marker in markers}
        markers += [Marker(ns=ns, id=n, action=Marker.DELETE) for ns, n in self._drawn - drawn]
        self._drawn = drawn
        for marker in markers:
            marker.header.frame_id = self._scenario.motion.frame_of(self._scenario.robots[0])
        self._out.publish(MarkerArray(markers=markers))


def _marker(shape: Shape) -> Any:
    """The stamp stays zero, which RViz reads as "now" whichever clock it is on."""
    marker = Marker(ns=shape.group, id=shape.number, type=_TYPES[shape.kind], text=shape.text)
    points = [Point(x=x, y=y, z=float(shape.height)) for x, y in shape.points.tolist()]
    colours = [
        ColorRGBA(r=r, g=g, b=b, a=a) for r, g, b, a in np.atleast_2d(shape.colours).tolist()
    ]
    marker.color = colours[0]
    if shape.colours.ndim == 2:
        marker.colors = colours
    scale = marker.scale
    if shape.kind == "text":
        marker.pose.position = points[0]
    else:
        marker.points = points
    # RViz warns of a scale that the marker's type does not use.
    if isinstance(shape.size, tuple):
        scale.x, scale.y, scale.z = float(shape.size[0]), float(shape.size[1]), 0.001
    else:
        scale.x = 0.0 if shape.kind == "text" else float(shape.size)
        scale.y = float(shape.size) if shape.kind == "spheres" else 0.0
        scale.z = 0.0 if shape.kind == "lines" else float(shape.size)
    return marker
