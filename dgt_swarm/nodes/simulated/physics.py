"""Wheeled robots in pybullet, behind the same topics that Gazebo's bridge gives."""

from __future__ import annotations

import math
import time
from functools import partial
from typing import Any

from builtin_interfaces.msg import Time
from geometry_msgs import msg as geometry
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from std_msgs.msg import UInt32

from dgt_swarm.nodes.common import topics
from dgt_swarm.nodes.common.base import SwarmNode
from dgt_swarm.scenario.keys.root import Scenario
from dgt_swarm.world.engines import Bullet, Ideal
from dgt_swarm.world.gazebo import POSE_RATE

_FASTEST = 100.0  # metres or radians a second; more is a mistake, and would break the engine
_PATIENCE = 2.0  # real seconds for which simulated time waits for a driver


class PhysicsNode(SwarmNode):
    """Owns simulated time: it steps on the steady clock, and publishes /clock."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__("physics", scenario.swarm)
        self._scenario = scenario
        self._engine: Bullet | Ideal
        try:
            self._engine = Bullet(scenario)
        except ImportError:
            self.get_logger().warning(
                "pybullet is not installed, so the robots have ideal wheels and no mass; "
                "for physics, run: pip install pybullet"
            )
            self._engine = Ideal(scenario)

        self._clock_out = self.create_publisher(Clock, "/clock", 1)
        self._poses_out = [
            self.create_publisher(
                Odometry, scenario.motion.topic_of(robot, self.namespace_of(robot)), 10
            )
            for robot in scenario.robots
        ]
        self._contacts_out = self.create_publisher(
            UInt32, self.topic(scenario.swarm, "contacts"), topics.LATCHED
        )
        self._contacts_out.publish(UInt32(data=0))
        twist = getattr(geometry, scenario.drive.message)
        for index, robot in enumerate(scenario.robots):
            self.create_subscription(
                twist,
                scenario.drive.topic_of(robot, self.namespace_of(robot)),
                partial(self._obey, index),
                10,
            )

        self._nanoseconds = self._next_poses = self._contacts = 0
        self._commanded_at: dict[int, int] = {}
        self._advanced_at = time.monotonic()
        self._touching: set[tuple[int, int]] = set()
        # Every node pays for each /clock, so send only enough for the fastest timer.
        fastest = max(scenario.rate, *scenario.rates.values(), scenario.drive.rate, POSE_RATE)
        self._steps = max(1, int(1 / (fastest * scenario.gazebo.step) + 1e-9))
        period = self._steps * scenario.gazebo.step / scenario.gazebo.speedup
        self.every(period, self._advance, steady=True)

    def _obey(self, robot: int, message: Any) -> None:
        twist = getattr(message, "twist", message)
        forward, turn = twist.linear.x, twist.angular.z
        if not (abs(forward) <= _FASTEST and abs(turn) <= _FASTEST):
            name = self._scenario.robots[robot]
            self.warn_once(robot, f"stopping {name}: its velocity is not finite, or is absurd")
            forward = turn = 0.0
        self._engine.command(robot, forward, turn)
        if self._scenario.drive.kind != "none":
            self._commanded_at[robot] = self._nanoseconds

    def _drivers_lag(self) -> bool:
        """On a busy machine, time must slow down, or robots would run on with nobody steering."""
        oldest = self._nanoseconds - 3e9 / self._scenario.drive.rate
        if time.monotonic() - self._advanced_at > _PATIENCE:
            self._commanded_at.clear()
        return min(self._commanded_at.values(), default=math.inf) < oldest

    def _advance(self) -> None:
        if self._drivers_lag():
            return
        self._advanced_at = time.monotonic()
        for _ in range(self._steps):
            self._count(self._engine.step())
            self._nanoseconds += round(self._scenario.gazebo.step * 1e9)
        seconds, nanoseconds = divmod(self._nanoseconds, 10**9)
        stamp = Time(sec=seconds, nanosec=nanoseconds)
        self._clock_out.publish(Clock(clock=stamp))
        if self._nanoseconds >= self._next_poses:
            self._next_poses += 10**9 // POSE_RATE
            for robot, publisher in enumerate(self._poses_out):
                publisher.publish(self._odometry(robot, stamp))

    def _count(self, touching: set[tuple[int, int]]) -> None:
        for pair in touching - self._touching:
            self._contacts += 1
            self._contacts_out.publish(UInt32(data=self._contacts))
            self.warn_once(pair, " touched ".join(self._scenario.robots[robot] for robot in pair))
        self._touching = touching

    def _odometry(self, robot: int, stamp: Any) -> Any:
        name = self._scenario.robots[robot]
        message = Odometry(child_frame_id=f"{name}/base_link")
        message.header.stamp, message.header.frame_id = stamp, self._scenario.motion.frame_of(name)
        pose, twist = message.pose.pose, message.twist.twist
        x, y, heading, twist.linear.x, twist.angular.z = self._engine.state(robot)
        pose.position.x, pose.position.y = x, y
        pose.orientation.z, pose.orientation.w = math.sin(heading / 2), math.cos(heading / 2)
        return message

    def close(self) -> None:
        self._engine.close()
