"""Whole runs on real nodes: wheeled robots in the physics engine, on simulated time."""

import importlib.util
import itertools

import numpy as np
import pytest
from harness import needs_ros, probe, started
from scipy.optimize import minimize
from scipy.spatial.distance import cdist, pdist

from dgt_swarm import load_run, load_scenario
from dgt_swarm.problems.problem import Problem
from dgt_swarm.scenario.starts import start_poses

pytestmark = [
    needs_ros,
    pytest.mark.skipif(not importlib.util.find_spec("pybullet"), reason="needs the physics extra"),
]


def watched_run(domain, folder, *words):
    """The kept run, and each count of contacts. A probe can join seconds late; a record cannot."""
    from std_msgs.msg import UInt32

    from dgt_swarm.nodes.common.topics import LATCHED

    contacts = []
    line = ("run", *words, f"--set=ros.domain={domain}", "--set=ros.processes=1", "--out", folder)
    with probe() as node, started(*line) as run:
        node.create_subscription(UInt32, "/swarm/contacts", contacts.append, LATCHED)
        node.spin_until(lambda: run.poll() is not None, 300)
        output, log = run.communicate()
    assert run.returncode == 0, output + log
    return load_run(folder), [message.data for message in contacts]


def test_wheeled_robots_reach_the_optimum_while_links_open_and_close(ros_domain, tmp_path):
    # At this rate the robots need most of the run to agree.
    settings = ("--set=rate=6", "--set=gazebo.speedup=2", "--set=stop.after=12")
    # The others wander, and may stay together. This one surely comes into range and leaves it.
    shuttle = "--set=drive.waypoints={robot_0: [[1.2, 1.2], [0.1, 0.1]]}"
    run, contacts = watched_run(ros_domain, tmp_path, "wheeled", *settings, shuttle)

    problem = Problem(load_scenario("wheeled"))
    costs = [problem.cost(robot) for robot in problem.robots]
    best = minimize(
        lambda x: sum(cost.value(x) for cost in costs),
        np.zeros(problem.size),
        jac=lambda x: sum(cost.gradient(x) for cost in costs),
        options={"gtol": 1e-10},
    ).x
    for robot in run.summary["robots"].values():
        assert np.linalg.norm(robot["x"] - best) <= 1.1e-6 * np.linalg.norm(best)
    frames = [frame for frame in run.history if np.isfinite(frame.positions).all()]
    steps = np.diff([frame.positions for frame in frames], axis=0)
    assert (np.linalg.norm(steps, axis=2).sum(axis=0) > 0.5).all()
    changes = list(itertools.pairwise(set(map(tuple, frame.links)) for frame in frames))
    assert any(new - old for old, new in changes) and any(old - new for old, new in changes)
    assert contacts == [0]


def test_a_rendezvous_ends_in_formation_with_no_contact(ros_domain, tmp_path):
    settings = ["motion.engine=pybullet", "drive.kind=goal", "drive.speed=0.5"]
    words = [f"--set={setting}" for setting in settings]
    run, contacts = watched_run(ros_domain, tmp_path, "rendezvous", *words)

    scenario = load_scenario("rendezvous")
    centre = start_poses(scenario)[:, :2].mean(axis=0)
    goals = [Problem(scenario).goal(robot, centre) for robot in scenario.robots]
    ends = run.history[-1].positions
    assert np.linalg.norm(ends - goals, axis=1).max() < 0.05
    assert pdist(ends).min() == pytest.approx(scenario.problem.formation, abs=0.1)
    assert contacts == [0]


def test_stations_are_covered_again_after_a_death_and_robots_keep_clear(ros_domain, tmp_path):
    run, contacts = watched_run(ros_domain, tmp_path, "stations", "--set=gazebo.speedup=2")

    keys, [death] = run.scenario.drive, run.scenario.events
    paths = np.array([f.positions for f in run.history if np.isfinite(f.positions).all()])
    dead = run.scenario.robots.index(death.crash)
    survivors = np.delete(paths[-1], dead, axis=0)
    assert cdist(keys.places, survivors).min(axis=1).max() <= keys.tolerance
    assert min(pdist(positions).min() for positions in paths) >= keys.clearance
    assert contacts == [0]
