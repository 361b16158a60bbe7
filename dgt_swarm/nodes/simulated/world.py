"""Simulated positions, published as each robot's odometry in the shared frame."""

from __future__ import annotations

import math

from nav_msgs.msg import Odometry

from dgt_swarm.nodes.common import topics
from dgt_swarm.nodes.common.base import SwarmNode
from dgt_swarm.nodes.common.run_clock import RunClock
from dgt_swarm.scenario.keys.root import Scenario
from dgt_swarm.world.motion import build_motion

_LOOK_AHEAD = 0.01


class WorldNode(SwarmNode):
    def __init__(self, scenario: Scenario, monitored: bool = False) -> None:
        super().__init__("world", scenario.swarm)
        self._scenario, self._motion = scenario, build_motion(scenario)
        self._run_clock = RunClock(self, scenario, monitored)
        self._outputs = []
        for robot in scenario.robots:
            message = Odometry(child_frame_id=f"{robot}/base_link")
            message.header.frame_id = scenario.motion.frame_of(robot)
            topic = scenario.motion.topic_of(robot, self.namespace_of(robot))
            publisher = self.create_publisher(Odometry, topic, 1)
            self._outputs.append((publisher, message))
        self.every(topics.report_period(len(scenario.robots)), self._publish)

    def _publish(self) -> None:
        seconds, stamp = self._run_clock.seconds(), self.get_clock().now().to_msg()
        here, ahead = (
            self._motion.positions(self._scenario.travel_time(at)).tolist()
            for at in (seconds, seconds + _LOOK_AHEAD)
        )
        recorded = self._motion.headings(self._scenario.travel_time(seconds)).tolist()
        for (publisher, message), (x, y), (next_x, next_y), heading in zip(
            self._outputs, here, ahead, recorded, strict=True
        ):
            pose, distance = message.pose.pose, math.hypot(next_x - x, next_y - y)
            message.header.stamp, pose.position.x, pose.position.y = stamp, x, y
            course = math.atan2(next_y - y, next_x - x)
            facing = course if math.isnan(heading) else heading
            # A twist is in the robot's own frame, and a recorded robot may slide or reverse.
            velocity = message.twist.twist.linear
            velocity.x = distance / _LOOK_AHEAD * math.cos(course - facing)
            velocity.y = distance / _LOOK_AHEAD * math.sin(course - facing)
            if distance or not math.isnan(heading):
                pose.orientation.z, pose.orientation.w = math.sin(facing / 2), math.cos(facing / 2)
            publisher.publish(message)
