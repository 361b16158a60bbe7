"""Real nodes on a switching, weight-balanced digraph with W different from A."""

import json

import numpy as np
from harness import needs_ros, probe, started
from scipy.optimize import minimize

from dgt_swarm.problems.problem import Problem
from dgt_swarm.scenario.load import load_scenario

SCENARIO = """
robots: 6
rate: 100
method: paper
network:
  kind: sequence
  graphs: [hops, {kind: hops, hops: 3}]
  period: 25
  weights: random
  a_weights: random
  redraw: 50
ros: {domain: %d}
stop: {tolerance: 5.0e-7, seconds: 100}
"""


@needs_ros
def test_real_nodes_reach_the_optimum_on_a_switching_digraph(tmp_path, ros_domain):
    from std_msgs.msg import Float64MultiArray

    from dgt_swarm.nodes.common import topics

    path = tmp_path / "digraph.yaml"
    path.write_text(SCENARIO % ros_domain)
    tables = set()
    with probe() as node, started("run", path, "--json") as run:
        node.create_subscription(
            Float64MultiArray, "/swarm/weights", lambda m: tables.add(tuple(m.data)), topics.LATCHED
        )
        node.spin_until(lambda: run.poll() is not None, seconds=150)
        output, errors = run.communicate()
    assert run.returncode == 0, errors

    assert len(tables) > 4
    assert {len(table) // 4 for table in tables} == {12, 18}
    for table in tables:
        receivers, senders, w, a = np.reshape(table, (-1, 4)).T
        receivers, senders = receivers.astype(int), senders.astype(int)
        assert set(senders[receivers == 0]) != set(receivers[senders == 0])
        assert not np.allclose(w, a)
        for weights in (w, a):
            assert np.allclose(np.bincount(receivers, weights), np.bincount(senders, weights))

    scenario = load_scenario(path)
    costs = list(map(Problem(scenario).cost, scenario.robots))
    optimum = minimize(
        lambda x: sum(cost.value(x) for cost in costs), np.zeros(4), jac="3-point", tol=1e-9
    ).x
    estimates = np.array([robot["x"] for robot in json.loads(output)["robots"].values()])
    assert len(estimates) == 6
    assert np.linalg.norm(estimates - optimum, axis=1).max() < 1e-6 * np.linalg.norm(optimum)
