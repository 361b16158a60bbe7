"""Where the other robots are, for a driver that must keep clear of them."""

from __future__ import annotations

import math
import time
from typing import Any
from weakref import WeakValueDictionary

from geometry_msgs.msg import Point
from std_msgs.msg import Float64MultiArray

from dgt_swarm.arrays import Array
from dgt_swarm.errors import InputError
from dgt_swarm.nodes.common import topics
from dgt_swarm.nodes.common.base import SwarmNode
from dgt_swarm.nodes.poses.source import NEWEST, PoseSource
from dgt_swarm.scenario.keys.root import Scenario

_ROLL_CALL = 5.0  # seconds to wait at the start for the other robots' poses
_MOST_OTHERS = 200  # beyond those that the scenario lists
_FAR = 1e9  # metres
_MOVING, _STANDING = 0.09, 1.0  # seconds between places

# Drivers in one process share what they hear of each robot, or n of them would subscribe n^2 times.
_watched: WeakValueDictionary[tuple[int, str], PoseSource] = WeakValueDictionary()


def shared_pose(node: SwarmNode, scenario: Scenario, robot: str, namespace: str) -> PoseSource:
    key = id(scenario), namespace
    source = _watched[key] = _watched.get(key) or PoseSource(node, scenario, robot, namespace)
    return source


class Beacon:
    """Real robots' drivers tell each other their places, which is far less than their odometry."""

    def __init__(self, node: SwarmNode) -> None:
        self._told, self._told_at = 0j, -math.inf
        self._out = node.create_publisher(Point, "place", NEWEST)

    def tell(self, pose: Array) -> None:
        here, silence = complex(*pose[:2]), time.monotonic() - self._told_at
        if silence > (_MOVING if abs(here - self._told) > 0.005 else _STANDING):
            self._told, self._told_at = here, time.monotonic()
            self._out.publish(Point(x=here.real, y=here.imag, z=0.0))


class Others:
    def __init__(self, node: SwarmNode, scenario: Scenario, robot: str) -> None:
        self._node, self._scenario, self._external = node, scenario, scenario.motion.external
        self._others: dict[str, _Other] = {}
        for other in scenario.robots:
            if other != robot:
                self._add(node.namespace_of(other))
        self._roll_call_ends = time.monotonic() + _ROLL_CALL
        self._unheard = list(self._others.values())

    def places(self) -> list[complex]:
        """A robot whose pose is stale is still somewhere, most likely where it was last seen."""
        return [at for other in self._others.values() if (at := other.place()) is not None]

    def awaited(self) -> str:
        """At the start, the pose topic of a listed robot that has not been heard."""
        self._unheard = [other for other in self._unheard if other.place() is None]
        if self._unheard and time.monotonic() > self._roll_call_ends:
            silent = ", ".join(other.topic for other in self._unheard)
            self._node.warn_once("roll call", f"no pose on {silent}: that robot cannot be avoided")
            self._unheard = []
        return self._unheard[0].topic if self._unheard else ""

    def look_around(self) -> None:
        if self._external:
            for other in self._others.values():
                other.choose_topic()
            for namespace in self._node.namespaces_with("x", "std_msgs/msg/Float64MultiArray"):
                if len(self._others) < len(self._scenario.robots) + _MOST_OTHERS:
                    self._add(namespace)

    def _add(self, namespace: str) -> None:
        if namespace != self._node.namespace and namespace not in self._others:
            self._others[namespace] = _Other(self._node, self._scenario, namespace)


class HeardOthers:
    """Where no DDS joins the robots, their places come in frames, by way of our robot's node."""

    def __init__(self, node: SwarmNode) -> None:
        self._places: list[complex] | None = None
        heard = node.create_subscription(Float64MultiArray, topics.OTHERS, self._hear, NEWEST)
        self._topic: str = heard.topic_name

    def places(self) -> list[complex]:
        return self._places or []

    def awaited(self) -> str:
        return self._topic if self._places is None else ""

    def look_around(self) -> None:
        """The robot's node finds them."""

    def _hear(self, message: Any) -> None:
        pairs = zip(message.data[::2], message.data[1::2], strict=False)
        self._places = [complex(x, y) for x, y in pairs if abs(x) < _FAR and abs(y) < _FAR]


class _Other:
    def __init__(self, node: SwarmNode, scenario: Scenario, namespace: str) -> None:
        self._node, self._scenario, self._namespace = node, scenario, namespace
        self._robot = topics.owner(namespace)
        self.topic = scenario.motion.topic_of(self._robot, namespace)
        self._place: complex | None = None
        self._source: PoseSource | None = None
        if scenario.motion.external:
            self._places = node.create_subscription(Point, f"{namespace}/place", self._hear, NEWEST)
        else:
            self._source = shared_pose(node, scenario, self._robot, namespace)

    def place(self) -> complex | None:
        if self._source and self._source.last is not None:
            self._place = complex(*self._source.last[:2].tolist())
        return self._place

    def choose_topic(self) -> None:
        """Read the robot's own pose topic, for as long as it has no driver to tell its place."""
        if self._node.count_publishers(self._places.topic_name):
            if self._source:
                self._source.close()
            self._source = None
        elif not self._source:
            try:
                self._source = PoseSource(self._node, self._scenario, self._robot, self._namespace)
            except InputError as error:
                self._node.warn_once(self, f"{self._robot} cannot be avoided: {error}")

    def _hear(self, message: Any) -> None:
        if abs(message.x) < _FAR and abs(message.y) < _FAR:
            self._place = complex(message.x, message.y)
