"""Private plans on real nodes."""

import numpy as np
from harness import needs_ros, probe, started, summary_of
from manual import blocks

pytestmark = needs_ros

BEST = {"ada": [4, 0], "bo": [0, 3]}


def write_example(folder):
    (folder / "haul.py").write_text(blocks("plans.md", "python")[0])
    (folder / "haul.yaml").write_text(blocks("plans.md", "yaml")[0] + "radio: {range: unlimited}")


def test_a_robots_plan_says_whether_it_is_agreed(tmp_path):
    from std_msgs.msg import Float64MultiArray

    from dgt_swarm.nodes.common.topics import LATCHED

    write_example(tmp_path)
    with probe() as node, started("robot", "haul.yaml", "--name", "bo", cwd=tmp_path):
        heard = []
        node.create_subscription(Float64MultiArray, "/bo/plan", heard.append, LATCHED)
        node.spin_until(lambda: heard and np.allclose(heard[-1].data, [4, 3], atol=1e-3))
        assert heard[-1].layout.dim[0].label == "alone"
        with started("robot", "haul.yaml", "--name", "ada", cwd=tmp_path):
            node.spin_until(lambda: heard[-1].layout.dim[0].label == "converged")
    np.testing.assert_allclose(heard[-1].data, BEST["bo"], atol=1e-5)


def test_a_whole_run_reports_each_plan(tmp_path):
    write_example(tmp_path)
    robots = summary_of("run", "haul.yaml", cwd=tmp_path)["robots"]
    for name, plan in BEST.items():
        np.testing.assert_allclose(robots[name]["plan"], plan, atol=1e-5)
