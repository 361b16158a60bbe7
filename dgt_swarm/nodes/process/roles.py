"""The nodes that each role of a process needs."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path

from rclpy.type_support import check_for_type_support

from dgt_swarm.files.secret import read_key
from dgt_swarm.nodes.common.base import SwarmNode
from dgt_swarm.problems.problem import Problem
from dgt_swarm.scenario.keys.root import Scenario


def preload() -> None:
    """Import what most processes need and start nothing, so that forks of this one begin ready."""
    from diagnostic_msgs.msg import DiagnosticArray
    from nav_msgs.msg import Odometry

    from dgt_swarm.nodes.simulated import robot  # noqa: F401
    from dgt_swarm.nodes.swarm import monitor  # noqa: F401

    check_for_type_support(Odometry)
    check_for_type_support(DiagnosticArray)


def check_topics(scenario: Scenario, problem: Problem) -> None:
    """Refuse once, for a whole run, what each of its robots would refuse."""
    from dgt_swarm.nodes.robot.sampler import checked_row
    from dgt_swarm.robot.chart import Chart, is_charted

    if scenario.radio.key:
        read_key(Path(scenario.radio.key))
    if scenario.samples.topic:
        checked_row(scenario, problem.row_width or 0)
    if is_charted(scenario, problem):
        Chart(scenario, problem)


def make_nodes(
    role: str, scenario: Scenario, robots: Sequence[str], monitored: bool
) -> Iterator[SwarmNode]:
    """Each import is made only when needed, since message packages cost time and memory."""
    if role == "robot":
        from dgt_swarm.nodes.radio.antenna import Antenna
        from dgt_swarm.nodes.robot.node import RobotNode

        kind = RobotNode
        if scenario.faulty or scenario.samples.field or (monitored and scenario.events):
            from dgt_swarm.nodes.simulated.robot import StagedRobotNode

            kind = StagedRobotNode
        problem, antenna = Problem(scenario, only=robots), Antenna()
        yield from (kind(scenario, robot, problem, antenna, monitored) for robot in robots)
    elif role == "driver":
        from dgt_swarm.nodes.driver.node import DriverNode

        yield from (DriverNode(scenario, robot, monitored) for robot in robots)
    elif role == "topology":
        from dgt_swarm.nodes.swarm.topology import TopologyNode

        yield TopologyNode(scenario, monitored)
    elif role == "world":
        from dgt_swarm.nodes.simulated.world import WorldNode

        yield WorldNode(scenario, monitored)
    elif role == "physics":
        from dgt_swarm.nodes.simulated.physics import PhysicsNode

        yield PhysicsNode(scenario)
    else:
        from dgt_swarm.nodes.swarm.markers import MarkersNode

        yield MarkersNode(scenario)
