"""One robot's tick, with this test as its host."""

import numpy as np
import pytest

from dgt_swarm import InputError, Robot, load_scenario
from dgt_swarm.core.members.group import Weights
from dgt_swarm.robot.coverage import Coverage


def pair(**keys):
    scenario = load_scenario({"robots": ["ada", "bo"], **keys})
    return [Robot(scenario, name, nonce=0) for name in scenario.robots]


def talk(robots, ticks):
    for now in ticks:
        for sender, receiver in (robots, robots[::-1]):
            for frame in sender.tick(now / 50):
                receiver.receive(frame)


def test_one_robots_sample_moves_the_others_model():
    ada, bo = robots = pair()
    talk(robots, range(200))
    before = bo.agent.x
    ada.add([[0, 0, 1], [0, 0, -1]])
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


def test_bad_frames_are_counted_and_warned_of_once(caplog):
    ada, _ = pair()
    _, stranger = pair(swarm="theirs")
    frame, before = stranger.tick(0)[0], ada.x
    for _ in range(3):
        ada.receive(bytearray(frame))
    assert (ada.agent.status().dropped, ada.state) == (3, "alone")
    np.testing.assert_array_equal(ada.x, before)
    [warning] = caplog.messages
    assert "another swarm" in warning


def test_strangers_cannot_fill_the_log(caplog):
    ada, _ = pair()
    for number in range(1000):
        ada.decode(b"nonsense", f"stranger_{number}")
    assert 0 < len(caplog.messages) <= 100


@pytest.mark.parametrize("rows", [[[0, 0, 1], [0, 0]], [["a", 0, 1]], [[0, 1]], None, {"x": 1}])
def test_bad_rows_are_refused_whole(rows):
    ada, _ = pair()
    with pytest.raises(InputError):
        ada.add(rows)
    assert not len(ada.live.rows)


def test_a_bad_name_is_refused():
    with pytest.raises(InputError, match="not a valid name"):
        Robot(load_scenario(), "my robot")


def test_a_robot_at_rest_tells_its_place_as_it_moves_only_where_frames_must():
    keys = {"motion": "odometry", "drive": "waypoints"}
    for transport, lag in (("udp", 0.06), ("ros", 0.6)):
        ada, bo = robots = pair(radio={"transport": transport}, **keys)
        talk(robots, range(100))
        errors = []
        for tick in range(100, 200):
            ada.locate((east := tick / 100, 0))
            talk(robots, [tick])
            errors += [east - x for x, _ in bo.agent.group.places()]
        assert lag / 3 < max(errors) < lag


def test_coverage_reaches_the_others_and_is_posted_seldom():
    robots = pair()
    ada, bo = (Coverage(robot.agent) for robot in robots)
    for tick in range(250):
        ada.own[tick // 32, tick % 32] = True
        ada.share(tick / 50)
        talk(robots, [tick])
    assert robots[0].agent.board.edition <= 4
    ada.share(10)
    talk(robots, range(250, 260))
    assert (bo.of_all() == ada.own).all()
