"""What every node of the swarm has in common."""

from __future__ import annotations

import functools
import inspect
import time
from collections.abc import Callable
from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.node import Node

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

    def __init__(self, name: str, namespace: str) -> None:
        # Parameter services are most of a node's discovery traffic, and nothing here is tunable.
        super().__init__(name, namespace=namespace, start_parameter_services=False)
        self.simulated = bool(self.get_parameter("use_sim_time").value)
        self.steady_clock = Clock(clock_type=ClockType.STEADY_TIME)
        self._warned: set[object] = set()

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
