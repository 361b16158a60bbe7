"""A whole headless run in Gazebo, under launch_testing."""

import math
import shutil
import subprocess
import unittest
from functools import partial

import pytest
from harness import including, needs_launch, probe

from dgt_swarm.problems.problem import Problem
from dgt_swarm.scenario.load import load_scenario
from dgt_swarm.scenario.starts import start_poses

HAS_GAZEBO = all(
    shutil.which(check[0]) and subprocess.run(check, capture_output=True).returncode == 0
    for check in (["gz", "sim", "--versions"], ["ros2", "pkg", "prefix", "ros_gz_bridge"])
)
pytestmark = [
    needs_launch,
    pytest.mark.skipif(not HAS_GAZEBO, reason="needs Gazebo Harmonic or later, and ros_gz"),
]


def generate_test_description():
    arguments = {
        "scenario": "rendezvous",
        "headless": "true",
        "set": "drive.kind=goal drive.speed=0.5 stop.after=never",
    }
    return including(("gazebo.launch.py", arguments))


class TestInGazebo(unittest.TestCase):
    def test_the_robots_agree_and_drive_into_formation(self):
        from nav_msgs.msg import Odometry
        from std_msgs.msg import Float64

        scenario = load_scenario("rendezvous")
        problem, centre = Problem(scenario), start_poses(scenario)[:, :2].mean(axis=0)
        misses, errors = dict.fromkeys(scenario.robots, math.inf), [math.inf]

        def hear(robot, message):
            at = message.pose.pose.position
            misses[robot] = math.dist((at.x, at.y), problem.goal(robot, centre))

        with probe() as node:
            for robot in scenario.robots:
                node.create_subscription(Odometry, f"/{robot}/odom", partial(hear, robot), 1)
            node.create_subscription(Float64, "/swarm/error", lambda m: errors.append(m.data), 1)
            node.spin_until(lambda: max(misses.values()) < 0.05 and errors[-1] < 1e-6, 300)


# launch_testing ignores skip marks, so it is shown this file only where the file can run.
if HAS_GAZEBO:
    import launch_testing.asserts

    pytest.mark.launch_test(generate_test_description)

    @launch_testing.post_shutdown_test()
    class TestAfterGazebo(unittest.TestCase):
        def test_every_process_ends_on_the_first_signal(self, proc_info):
            launch_testing.asserts.assertExitCodes(proc_info, allowable_exit_codes=[0, -2])
