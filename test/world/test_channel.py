"""Shared air, and robots that find their share of it."""

import pytest
from campaign import solve
from reference import worst_error

from dgt_swarm import load_scenario, simulate
from dgt_swarm.problems.problem import Problem
from dgt_swarm.world.channel import Channel

LINE = {0: [1], 1: [0, 2], 2: [1, 3], 3: [2]}


def received(*sends):
    """Who hears each of these frames of one second, given as its sender and its start."""
    channel = Channel(100)
    for sender, when in sends:
        channel.send(sender, None, 100, when, LINE[sender])
    return [sorted(each.listeners) for each in channel.ended(10)]


def test_a_frame_takes_its_airtime_and_waits_for_the_senders_last():
    channel = Channel(100, wrapping=10)
    for load in "ab":
        channel.send(0, load, 40, 1, [1])
    ends = [[each.load for each in channel.ended(now)] for now in (1.49, 1.5, 1.99, 2)]
    assert ends == [[], ["a"], [], ["b"]]


def test_a_robot_is_deaf_while_it_sends():
    assert received((0, 0), (1, 0.9)) == [[], [2]]


def test_hidden_senders_collide_only_where_both_are_heard():
    assert received((0, 0), (2, 0.9)) == [[], [3]]
    assert received((0, 0), (3, 0.5)) == [[1], [2]]
    assert received((0, 0), (2, 1)) == [[1], [1, 3]]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("robots", "network", "radio", "seconds"),
    [
        (10, "range", {"channel": 57.6}, 60),
        (5, "range", {"channel": 9.6}, 120),
        (6, "star", {"channel": 57.6}, 120),
        (3, "range", {"transport": "serial", "device": "unused", "frame": 58}, 120),
    ],
)
def test_robots_learn_the_svm_with_no_other_key_set(robots, network, radio, seconds):
    keys = {"robots": robots, "network": network, "motion": "still", "stop": {"seconds": seconds}}
    scenario = load_scenario(keys | {"radio": {"range": "unlimited", **radio}})
    result, problem = simulate(scenario), Problem(scenario)
    assert result.converged, result.reason
    assert result.bytes * 8e-3 < radio.get("channel", 46) * result.seconds
    assert result.largest_frame <= radio.get("frame", 1200) - 5
    costs = [problem.cost(name) for name in scenario.robots]
    assert worst_error(result.x.values(), solve(costs)[0]) < 2e-6
