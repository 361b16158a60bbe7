"""swarm.launch.py under launch_testing: convergence, changing weights and clean exits."""

import unittest

import numpy as np
import pytest
from harness import HAS_LAUNCH, including, needs_launch, probe
from reference import optimum_of

from dgt_swarm import load_scenario

pytestmark = needs_launch


def generate_test_description():
    arguments = {"robots": "4", "range": "5.5", "set": "motion.speed=2 stop.after=never"}
    return including(("swarm.launch.py", arguments))


class TestRunningSwarm(unittest.TestCase):
    def test_every_robot_reaches_the_optimum(self):
        scenario = load_scenario({"robots": 4})
        with probe() as node:
            node.reach(optimum_of(scenario, scenario.robots), scenario.robots)

    def test_the_weights_are_symmetric_and_change_as_the_robots_move(self):
        from std_msgs.msg import Float64MultiArray

        tables = set()
        with probe() as node:
            node.create_subscription(
                Float64MultiArray, "/swarm/weights", lambda m: tables.add(tuple(m.data)), 10
            )
            node.spin_until(lambda: len(tables - {()}) >= 4)
        for table in tables - {()}:
            receivers, senders, w, _ = np.reshape(table, (-1, 4)).T
            matrix = np.zeros((4, 4))
            matrix[receivers.astype(int), senders.astype(int)] = w
            np.testing.assert_array_equal(matrix, matrix.T)
            assert 0 < matrix.sum(axis=1).max() < 1


# launch_testing ignores skip marks, so it is shown this file only where the file can run.
if HAS_LAUNCH:
    import launch_testing.asserts

    pytest.mark.launch_test(generate_test_description)

    @launch_testing.post_shutdown_test()
    class TestAfterShutdown(unittest.TestCase):
        def test_every_process_exits_cleanly(self, proc_info):
            assert len(proc_info.process_names()) == 7
            launch_testing.asserts.assertExitCodes(proc_info)
