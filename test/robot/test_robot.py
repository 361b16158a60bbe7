"""One robot's tick, with this test as its host."""

import numpy as np
import pytest

from dgt_swarm.core.link import Weights
from dgt_swarm.problems.problem import Problem
from dgt_swarm.robot.agents import AgentMaker
from dgt_swarm.robot.live import LiveRows
from dgt_swarm.robot.robot import Robot
from dgt_swarm.scenario.load import load_scenario


def pair(**keys):
    scenario = load_scenario({"robots": ["ada", "bo"], **keys})
    problem = Problem(scenario)
    make = AgentMaker(scenario, problem.fingerprint)
    lives = (LiveRows(scenario, problem, name) for name in scenario.robots)
    return [Robot(scenario, problem, live, make, 0) for live in lives]


def talk(robots, ticks):
    for now in ticks:
        for sender, receiver in (robots, robots[::-1]):
            for frame in sender.tick(now / 50):
                receiver.receive(receiver.agent.decode(frame))


def test_one_robots_sample_moves_the_others_model():
    ada, bo = robots = pair()
    talk(robots, range(200))
    before = bo.agent.x
    ada.live.add([[0, 0, 1], [0, 0, -1]])
    talk(robots, range(200, 400))
    assert np.linalg.norm(bo.agent.x - before) > 0.01
    np.testing.assert_allclose(bo.agent.x, ada.agent.x, atol=1e-5)


@pytest.mark.parametrize(("pose", "heard"), [([1, 0], ["bo"]), ([3, 0], []), (None, ["bo"])])
def test_range_counts_only_where_both_poses_are_known(pose, heard):
    ada, bo = robots = pair(radio={"range": 2})
    ada.locate(np.zeros(2))
    bo.locate(pose and np.array(pose, float))
    talk(robots, range(5))
    assert ada.agent.status().neighbours == heard


def test_a_manager_chooses_whom_a_robot_listens_to():
    ada, _ = pair()
    assert ada.listens_to("cy")
    ada.link({"bo": Weights(0.5, 0.5, 0.5), "cy": Weights(0.0, 0.5, 0.5)})
    assert [name for name in ("ada", "bo", "cy", "di") if ada.listens_to(name)] == ["ada", "bo"]
