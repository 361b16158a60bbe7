"""robot.launch.py under launch_testing: each robot is launched on its own."""

import unittest

import pytest
from harness import HAS_LAUNCH, including, needs_launch, probe
from reference import optimum_of

from dgt_swarm import load_scenario

pytestmark = needs_launch

ROBOTS = ["robot_0", "robot_1", "robot_2"]


def generate_test_description():
    shared = {"scenario": "paper_svm", "range": "unlimited"}
    return including(*(("robot.launch.py", {"name": name, **shared}) for name in ROBOTS))


class TestRunningRobots(unittest.TestCase):
    def test_they_reach_the_optimum_of_those_present(self):
        with probe() as node:
            node.reach(optimum_of(load_scenario("paper_svm"), ROBOTS), ROBOTS)


# launch_testing ignores skip marks, so it is shown this file only where the file can run.
if HAS_LAUNCH:
    import launch_testing.asserts

    pytest.mark.launch_test(generate_test_description)

    @launch_testing.post_shutdown_test()
    class TestAfterShutdown(unittest.TestCase):
        def test_every_robot_exits_cleanly(self, proc_info):
            assert len(proc_info.process_names()) == len(ROBOTS)
            launch_testing.asserts.assertExitCodes(proc_info)
