"""The driver's own steering, as velocities for a base."""

from __future__ import annotations

from collections.abc import Sequence

from geometry_msgs import msg as geometry

from dgt_swarm.arrays import Array
from dgt_swarm.driving.steering import Steering, Velocity
from dgt_swarm.nodes.common.base import SwarmNode
from dgt_swarm.nodes.driver.others import HeardOthers, Others
from dgt_swarm.scenario.keys.root import Scenario
from dgt_swarm.scenario.seeds import stream


class Wheels:
    """Publishes a velocity on every call, and keeps clear of the other robots."""

    def __init__(
        self, node: SwarmNode, scenario: Scenario, robot: str, others: Others | HeardOthers
    ) -> None:
        self._node, self._keys = node, scenario.drive
        self._steering = Steering(self._keys, stream(scenario.seed, "give way", robot))
        self._others = others
        # Reliable, because Gazebo's bridge and many bases accept nothing else.
        topic = self._keys.topic_of(robot, node.namespace)
        self._out = node.create_publisher(getattr(geometry, self._keys.message), topic, 1)
        self.values = {"velocity_topic": self._out.topic_name}

    @property
    def settled(self) -> bool:
        return self._steering.settled

    def awaited(self) -> str:
        return self._others.awaited()

    def remark(self) -> str:
        if self._out.get_subscription_count():
            return ""
        return f"no base takes {self._keys.message} on {self._out.topic_name}"

    def go(self, pose: Array, target: complex, their_targets: Sequence[complex]) -> str:
        others = self._others.places()
        if self._keys.kind == "places":
            their_targets = others  # One that stands on our place may be dead, so stand beside it.
        self._send(self._steering.toward(pose, target, others, their_targets))
        return "standing" if self.settled and self._keys.kind != "waypoints" else "driving"

    def halt(self) -> None:
        self._send(self._steering.halt())

    def close(self) -> None:
        self.halt()

    def look_around(self) -> None:
        self._others.look_around()

    def _send(self, velocity: Velocity) -> None:
        message = twist = geometry.Twist()
        twist.linear.x, twist.linear.y, twist.angular.z = map(float, velocity)
        if self._keys.message == "TwistStamped":
            message = geometry.TwistStamped(twist=twist)
            message.header.stamp = self._node.get_clock().now().to_msg()
            message.header.frame_id = self._keys.frame
        self._out.publish(message)
