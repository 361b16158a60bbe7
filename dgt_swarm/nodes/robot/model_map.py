"""A model over positions as a map that RViz and Nav2 read."""

from __future__ import annotations

import array

import numpy as np
from nav_msgs.msg import OccupancyGrid
from std_msgs.msg import MultiArrayDimension, UInt8MultiArray

from dgt_swarm.arrays import Array
from dgt_swarm.nodes.common import topics
from dgt_swarm.nodes.common.base import SwarmNode
from dgt_swarm.problems.problem import Problem
from dgt_swarm.robot.chart import Chart
from dgt_swarm.robot.coverage import Coverage
from dgt_swarm.robot.robot import Robot
from dgt_swarm.scenario.keys.root import Scenario


class ModelMap:
    """The model covers ground that others sampled, so robots tell each other which that is."""

    def __init__(self, node: SwarmNode, scenario: Scenario, problem: Problem, robot: Robot) -> None:
        self._node, self._problem, self._robot = node, problem, robot
        self._chart = chart = Chart(scenario, problem)
        self._label = f"{scenario.swarm} {problem.fingerprint}"
        self._out = node.create_publisher(OccupancyGrid, "model_map", topics.LATCHED)
        self._coverage_out = node.create_publisher(UInt8MultiArray, "coverage", topics.LATCHED)
        self._coverage = Coverage(robot.agent)
        self._drawn = self._coverage.own
        self._rows: Array | None = None
        self._x = np.full(problem.size, np.nan)
        self._map = OccupancyGrid()
        self._map.header.frame_id, info = scenario.motion.frame_of(node.owner), self._map.info
        info.resolution, info.width, info.height = chart.resolution, chart.width, chart.height
        info.origin.position.x, info.origin.position.y = chart.corner.tolist()
        info.origin.orientation.w = 1.0

    def update(self) -> None:
        """Publish what has changed."""
        self._share()
        sampled = self._coverage.of_all()
        x = self._robot.agent.x
        still = np.linalg.norm(x - self._x) <= 1e-6 * np.linalg.norm(x)
        if still and np.array_equal(sampled, self._drawn):
            return
        self._x, self._drawn = x, sampled
        cells = array.array("b", self._chart.cells(x, self._drawn).tobytes())
        if cells != self._map.data:
            self._map.data = cells
            self._map.header.stamp = self._node.get_clock().now().to_msg()
            self._map.info.map_load_time = self._map.header.stamp
            self._out.publish(self._map)

    def _share(self) -> None:
        coverage = self._coverage
        if self._rows is not self._robot.live.rows:
            self._rows = self._robot.live.rows
            held = self._problem.rows(self._robot.name, self._rows)
            assert held is not None
            before, coverage.own = coverage.own, self._chart.sampled(held[0])
            if not np.array_equal(before, coverage.own):
                message = UInt8MultiArray(data=array.array("B", coverage.packed()))
                size = len(message.data)
                message.layout.dim = [MultiArrayDimension(label=self._label, size=size)]
                self._coverage_out.publish(message)
        coverage.share(self._node.now())
