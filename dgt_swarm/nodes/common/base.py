"""What every node of the swarm has in common."""

from __future__ import annotations

import functools
import inspect
import os
import time
from collections.abc import Callable, Iterator
from typing import Any, ClassVar

from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.parameter import Parameter

from dgt_swarm.nodes.common import topics
from dgt_swarm.nodes.process.arguments import NAMESPACE

_MOST_WARNINGS = 1000


def inspected(callback: Callable[..., None]) -> Callable[..., None]:
    """The callback with its signature ready, since the events executor asks for it at each call."""
    ready = functools.partial(callback)
    ready.__signature__ = inspect.signature(callback)  # type: ignore[attr-defined]
    return ready


class SwarmNode(Node):
    """A node with one clock: the simulated one under `use_sim_time`, and otherwise a steady one.

    The system clock is never used, because setting it back stalls rclpy's timers.
    """

    timekeeper: ClassVar[SwarmNode | None] = None
    """The one node of this process that follows /clock, since each that does pays for it."""

    def __init__(self, name: str, owner: str, **options: Any) -> None:
        """`owner` is the robot or the swarm whose namespace it is in, unless that is remapped."""
        self._keeper = SwarmNode.timekeeper
        self._polled: list[Any] = []
        if self._keeper:
            options["parameter_overrides"] = [Parameter("use_sim_time", value=False)]
        # Parameter services are most of a node's discovery traffic, so few nodes offer them.
        namespace = f"{os.environ.get(NAMESPACE, '')}/{owner}"
        super().__init__(name, namespace=namespace, start_parameter_services=False, **options)
        self.simulated = bool(self._keeper or self.get_parameter("use_sim_time").value)
        if self.simulated:
            SwarmNode.timekeeper = self._keeper or self
        self.owner = owner
        self.namespace: str = self.get_namespace().rstrip("/")
        self.root = self.namespace.rpartition("/")[0]
        """The namespace that holds the other robots' and the swarm's. Empty at the top."""
        self.steady_clock = Clock(clock_type=ClockType.STEADY_TIME)
        self._warned: set[object] = set()

    def namespace_of(self, owner: str) -> str:
        return self.namespace if owner == self.owner else f"{self.root}/{owner}"

    def topic(self, owner: str, name: str) -> str:
        """The absolute name of a topic that belongs to a robot or to the swarm."""
        return f"{self.namespace_of(owner)}/{name}"

    def namespaces_with(self, name: str, kind: str) -> list[str]:
        """Every namespace in which ROS knows a publisher of this topic."""
        return [
            topic.rpartition("/")[0]
            for topic, kinds in self.get_topic_names_and_types()
            if topic.endswith(f"/{name}") and kind in kinds and self.count_publishers(topic)
        ]

    def create_polled_subscription(self, kind: Any, topic: str, qos: Any) -> Any:
        """A subscription that no executor serves, so that its owner takes the messages itself.

        Only so can it learn who sent them: asked for that, the events executor fails.
        """
        quiet = topics.no_events()
        polled = self.create_subscription(kind, topic, lambda _: None, qos, event_callbacks=quiet)
        self._polled.append(polled)
        return polled

    @property
    def subscriptions(self) -> Iterator[Any]:
        """Those that an executor is to serve."""
        return (each for each in super().subscriptions if each not in self._polled)

    def get_clock(self) -> Any:
        return self._keeper.get_clock() if self._keeper else super().get_clock()

    def now(self) -> float:
        """Seconds. Simulated time is 0 until /clock is heard, and can pause or jump back."""
        if self.simulated:
            return float(self.get_clock().now().nanoseconds * 1e-9)
        return time.monotonic()

    def every(self, seconds: float, callback: Callable[[], None], *, steady: bool = False) -> Any:
        """Start a timer on this node's clock, or on the `steady` one whatever that is."""
        clock = self.get_clock() if self.simulated and not steady else self.steady_clock
        return self.create_timer(seconds, inspected(callback), clock=clock)

    def warn_once(self, key: object, text: str) -> None:
        """Log a warning the first time that `key` is seen."""
        if key not in self._warned and len(self._warned) < _MOST_WARNINGS:
            self._warned.add(key)
            self.get_logger().warning(text)

    def close(self) -> None:
        """Called before shutdown, while publishing still works."""
