"""Topic names, quality of service, and the conversion of arrays to standard messages."""

from __future__ import annotations

import array
from typing import Any

import numpy as np
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from std_msgs.msg import Float64MultiArray, MultiArrayDimension

from dgt_swarm.arrays import Array
from dgt_swarm.core.frames.outbox import MOST_FRAMES

BEST_EFFORT = QoSProfile(depth=4, reliability=ReliabilityPolicy.BEST_EFFORT)
"""For a subscription that must match both reliable and best-effort publishers."""
FRAMES = QoSProfile(depth=2 * MOST_FRAMES, reliability=ReliabilityPolicy.BEST_EFFORT)
RELIABLE = QoSProfile(depth=100)
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
EVERY_LATCHED = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
"""For a subscription that must get what each of several publishers has kept."""
ANY_PUBLISHER = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)
"""Matches every publisher, and has room for many to write at the same moment."""

DIAGNOSTICS = "/diagnostics"
SWARM_STOP, OTHERS = "swarm_stop", "others"
"""From a robot to its driver: why the swarm must stand, if it must, and where the others are."""
STOP_REQUESTED = "stop requested"


def owner(namespace: str) -> str:
    """The robot that a namespace is taken to belong to."""
    return namespace.rpartition("/")[2]


def no_events() -> Any:
    """For a subscription that need not warn of a publisher whose quality of service differs."""
    try:
        from rclpy.event_handler import SubscriptionEventCallbacks
    except ImportError:  # Humble
        from rclpy.qos_event import SubscriptionEventCallbacks
    return SubscriptionEventCallbacks(use_default_callbacks=False)


def to_message(values: Array, label: str = "") -> Float64MultiArray:
    """A vector with any `label`, or a table with its rows and columns in the layout."""
    message = Float64MultiArray(data=array.array("d", np.asarray(values, float).tobytes()))
    if label:
        message.layout.dim = [
            MultiArrayDimension(label=label, size=len(values), stride=len(values))
        ]
    if values.ndim == 2:
        message.layout.dim = [
            MultiArrayDimension(label="rows", size=values.shape[0], stride=values.size),
            MultiArrayDimension(label="columns", size=values.shape[1], stride=values.shape[1]),
        ]
    return message


def from_message(message: Float64MultiArray) -> Array:
    """A flat copy of the message's numbers."""
    return np.array(message.data, dtype=float)


def report_period(robots: int) -> float:
    """Seconds between poses, and between weights. Big swarms get fewer, to save callbacks."""
    return min(0.25, max(0.05, robots / 400))


def estimate_period(robots: int, rate: float) -> float:
    """The same for estimates, of which a small and fast swarm shows more, to end on time."""
    return min(0.5, max(min(0.05, 3 / rate), robots / 200))
