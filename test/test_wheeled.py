"""Whole runs on real nodes: wheeled robots in the physics engine, on simulated time."""

import importlib.util
import itertools
import json

import numpy as np
import pytest
from harness import needs_ros, probe, started
from scipy.optimize import minimize
from scipy.spatial.distance import pdist

from dgt_swarm.scenario.load import load_scenario
from dgt_swarm.scenario.places import start_poses
from dgt_swarm.scenario.problem import Problem

pytestmark = [
    needs_ros,
    pytest.mark.skipif(not importlib.util.find_spec("pybullet"), reason="needs the physics extra"),
]


def watched_run(domain, *words):
    """The summary; and each robot's track, each set of links and each count of contacts."""
    from nav_msgs.msg import Odometry
    from std_msgs.msg import Float64MultiArray, UInt32

    from dgt_swarm.nodes.topics import LATCHED

    tracks, links, contacts = [[] for _ in range(5)], [], []
    line = ("run", *words, f"--set=ros.domain={domain}", "--set=ros.processes=1", "--json")
    with probe() as node, started(*line) as run:
        for index, track in enumerate(tracks):
            node.create_subscription(Odometry, f"/robot_{index}/odom", track.append, 100)
        node.create_subscription(Float64MultiArray, "/swarm/weights", links.append, 100)
        node.create_subscription(UInt32, "/swarm/contacts", contacts.append, LATCHED)
        node.spin_until(lambda: run.poll() is not None, 300)
        output, log = run.communicate()
    assert run.returncode == 0, output + log
    places = [[(m.pose.pose.position.x, m.pose.pose.position.y) for m in t] for t in tracks]
    pairs = [set(zip(m.data[0::4], m.data[1::4], strict=True)) for m in links]
    return json.loads(output), [np.array(p) for p in places], pairs, [m.data for m in contacts]


def test_wheeled_robots_reach_the_optimum_while_links_open_and_close(ros_domain):
    # At this rate the robots need most of the run to agree.
    settings = ("--set=rate=6", "--set=gazebo.speedup=2", "--set=stop.after=12")
    # The others wander, and may stay together. This one surely comes into range and leaves it.
    shuttle = "--set=drive.waypoints={robot_0: [[1.2, 1.2], [0.1, 0.1]]}"
    summary, tracks, links, contacts = watched_run(ros_domain, "wheeled", *settings, shuttle)

    problem = Problem(load_scenario("wheeled"))
    costs = [problem.cost(robot) for robot in problem.robots]
    best = minimize(
        lambda x: sum(cost.value(x) for cost in costs),
        np.zeros(problem.size),
        jac=lambda x: sum(cost.gradient(x) for cost in costs),
        options={"gtol": 1e-10},
    ).x
    for robot in summary["robots"].values():
        assert np.linalg.norm(robot["x"] - best) <= 1.1e-6 * np.linalg.norm(best)
    assert all(np.linalg.norm(np.diff(track, axis=0), axis=1).sum() > 0.5 for track in tracks)
    changes = list(itertools.pairwise(links))
    assert any(new - old for old, new in changes) and any(old - new for old, new in changes)
    assert contacts == [0]


def test_a_rendezvous_ends_in_formation_with_no_contact(ros_domain):
    settings = ["motion.engine=pybullet", "drive.kind=goal", "drive.speed=0.5", "gazebo.speedup=2"]
    words = [f"--set={setting}" for setting in settings]
    _, tracks, _, contacts = watched_run(ros_domain, "rendezvous", *words)

    scenario = load_scenario("rendezvous")
    centre = start_poses(scenario)[:, :2].mean(axis=0)
    goals = [Problem(scenario).goal(robot, centre) for robot in scenario.robots]
    ends = np.array([track[-1] for track in tracks])
    assert np.linalg.norm(ends - goals, axis=1).max() < 0.05
    assert pdist(ends).min() == pytest.approx(scenario.problem.formation, abs=0.1)
    assert contacts == [0]
