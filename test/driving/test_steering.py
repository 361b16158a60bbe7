"""The controller in closed loop, on ideal wheels with poses that arrive 0.1 s late."""

import cmath
import dataclasses
import math
from collections import deque

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from dgt_swarm.driving.steering import Steering, crowd_radius
from dgt_swarm.scenario.keys.motion import DriveKeys
from dgt_swarm.scenario.starts import scatter

LIMITS = DriveKeys(
    rate=20,
    speed=1.0,
    acceleration=0.5,
    turn_rate=1.5,
    turn_acceleration=3.0,
    clearance=0.4,
    tolerance=0.03,
)
BASES = pytest.mark.parametrize("base", ["differential", "holonomic"])


def drive(base, starts, goals, obstacles=(), seconds=90, noise=0.0):
    """Run until all stand still. Checks the limits and the clearance; returns the last places."""
    limits, period = dataclasses.replace(LIMITS, base=base), 1 / LIMITS.rate
    random = np.random.default_rng(0)
    robots = [Steering(limits, np.random.default_rng(seed)) for seed in range(len(goals))]
    poses, goals = np.array(starts, dtype=float), list(goals)
    late, commands = deque([poses.copy()] * 3, 3), [np.zeros((len(goals), 3))]
    for _ in range(int(seconds / period)):
        seen = late[0] + random.normal(0, noise, poses.shape)
        places = [*(seen[:, 0] + 1j * seen[:, 1]), *obstacles]
        commands.append(np.zeros((len(goals), 3)))
        for i, robot in enumerate(robots):
            others, theirs = places[:i] + places[i + 1 :], goals[:i] + goals[i + 1 :]
            commands[-1][i] = forward, left, turn = robot.toward(seen[i], goals[i], others, theirs)
            step = complex(forward, left) * cmath.rect(period, poses[i, 2])
            poses[i] += step.real, step.imag, turn * period
        late.append(poses.copy())
        everyone = [*poses[:, :2], *((at.real, at.imag) for at in obstacles)]
        assert pdist(everyone).min(initial=9) >= 0.98 * limits.clearance
        if all(robot.settled for robot in robots) and not np.any(commands[-20:]):
            break
    else:
        pytest.fail("the robots never came to rest")

    sent, slack = np.array(commands), 1 + 1e-9
    change = np.diff(sent, axis=0) / period
    assert np.linalg.norm(sent[..., :2], axis=2).max() <= limits.speed * slack
    assert np.linalg.norm(change[..., :2], axis=2).max() <= limits.acceleration * slack
    assert np.abs(sent[..., 2]).max() <= limits.turn_rate * slack
    assert np.abs(change[..., 2]).max() <= limits.turn_acceleration * slack
    assert not sent[..., 1 if base == "differential" else 2].any()
    return poses[:, 0] + 1j * poses[:, 1]


def scattered(count, seed):
    random = np.random.default_rng(seed)
    places = scatter(count, (4, 4), 0.6, np.empty((0, 2)), random)
    return np.column_stack([places, random.uniform(-3, 3, count)])


@BASES
def test_a_robot_comes_to_rest_on_a_goal_behind_it_despite_noise(base):
    (end,) = drive(base, [(0, 0, 0)], [-6 + 0j], noise=0.003)
    assert abs(end + 6) <= LIMITS.tolerance


@BASES
@pytest.mark.parametrize("count", [2, 5])
def test_robots_on_a_circle_cross_to_the_far_side(base, count):
    angles = np.arange(count) * math.tau / count
    starts = np.column_stack([2 * np.cos(angles), 2 * np.sin(angles), angles + math.pi])
    goals = -2 * np.exp(1j * angles)
    assert np.abs(drive(base, starts, goals) - goals).max() <= LIMITS.tolerance


@BASES
def test_two_neighbours_swap_places(base):
    goals = np.array([0.5, 0j])
    assert np.abs(drive(base, [(0, 0, 0), (0.5, 0, 3)], goals) - goals).max() <= LIMITS.tolerance


@pytest.mark.parametrize("seed", [1, 8])
def test_robots_sort_themselves_into_a_tight_line(seed):
    goals = 0.5 + 2j + 0.5 * np.arange(5)
    ends = drive("differential", scattered(5, seed), goals)
    assert np.abs(ends - goals).max() <= LIMITS.tolerance


@BASES
def test_a_robot_finds_its_way_out_of_a_bay(base):
    bay = [1, 1 + 0.6j, 1 - 0.6j, 0.5 + 1j, 0.5 - 1j]
    (end,) = drive(base, [(0.3, 0, 0)], [3 + 0j], obstacles=bay)
    assert abs(end - 3) <= LIMITS.tolerance


def test_a_robot_waits_back_from_a_goal_that_is_taken():
    (end,) = drive("differential", [(0, 0, 0)], [3 + 0j], obstacles=[3.1 + 0j])
    assert 0.8 < abs(end - 3) < 1.2


def test_robots_with_one_goal_gather_round_it():
    ends = drive("differential", scattered(6, 0), [2 + 2j] * 6)
    assert np.abs(ends - (2 + 2j)).max() <= LIMITS.tolerance + crowd_radius(5, LIMITS.clearance)
