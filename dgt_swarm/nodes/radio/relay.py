"""What the robot node carries for its driver where no DDS joins the robots: stops and places."""

from __future__ import annotations

import time

import numpy as np
from std_msgs.msg import Float64MultiArray, String

from dgt_swarm.nodes.common import topics
from dgt_swarm.nodes.common.base import SwarmNode
from dgt_swarm.nodes.driver.stop_topic import StopTopic
from dgt_swarm.robot.robot import Robot
from dgt_swarm.robot.stop_bridge import StopBridge
from dgt_swarm.scenario.keys.root import Scenario

_PERIOD = 0.1  # seconds
# A robot that joins a stopped swarm must not drive before it could have heard so.
_LISTEN_SECONDS, _LISTEN_TURNS = 5.0, 10


class Relay:
    def __init__(self, node: SwarmNode, scenario: Scenario, robot: Robot) -> None:
        self._robot = robot
        self._topic = StopTopic(node, node.topic(scenario.swarm, "stop"), self._update)
        self._bridge = StopBridge(self._topic.rule, robot)
        self._stop_out = node.create_publisher(String, topics.SWARM_STOP, topics.LATCHED)
        self._places_out = node.create_publisher(Float64MultiArray, topics.OTHERS, 1)
        self._said: str | None = None
        self._began, self._listening = time.monotonic(), True
        node.every(_PERIOD, self._update, steady=True)

    def pass_on_stop(self) -> None:
        """Tell the driver of any change."""
        robot, cause = self._robot, ""
        wait = max(_LISTEN_SECONDS, _LISTEN_TURNS * robot.agent.period)
        self._listening = self._listening and time.monotonic() < self._began + wait
        if robot.stopped:
            names = {robot.name_of(each) or "another robot" for each in robot.agent.stops.standing}
            where = f"{self._topic.topic} of {', '.join(sorted(names))}"
            cause = f"{topics.STOP_REQUESTED} on {where}"
        elif self._listening:
            cause = "waiting for the radio"
        if cause != self._said:
            self._said = cause
            self._stop_out.publish(String(data=cause))

    def _update(self) -> None:
        self._topic.cause()
        self._bridge.update()
        self.pass_on_stop()
        if self._places_out.get_subscription_count():
            places = np.array(self._robot.agent.group.places()).reshape(-1, 2)
            self._places_out.publish(topics.to_message(places))
