"""Who goes where: the assignment against brute force, and whole robots on a lossy radio."""

import itertools
import math
import random

import numpy as np
import pytest

from dgt_swarm import InputError, Robot, load_scenario
from dgt_swarm.driving.arrival import covered
from dgt_swarm.driving.places import assign

COLUMN = [[0, y] for y in range(1, 5)]


def least(starts, places):
    """The least sum of squared distances, by trying every way."""
    used = places[: len(starts)]
    ways = itertools.permutations(starts, len(used))
    return min(sum(math.dist(*pair) ** 2 for pair in zip(way, used, strict=True)) for way in ways)


@pytest.mark.parametrize(("robots", "places"), [(1, 1), (6, 6), (3, 7), (7, 3)])
def test_the_assignment_is_the_best_of_all(robots, places):
    for seed in range(5):
        starts, spots = np.split(np.random.default_rng(seed).normal(size=(14, 2)), 2)
        starts, spots = starts[:robots], spots[:places]
        chosen = assign(dict(enumerate(starts)), spots)
        assert sorted(chosen.values()) == list(range(min(robots, places)))
        total = sum(math.dist(starts[who], spots[at]) ** 2 for who, at in chosen.items())
        assert total == pytest.approx(least(starts, spots), abs=1e-6)


class Field:
    """Robots that move straight to their goals, and hear those on their own side."""

    def __init__(self, starts, places, seed=0, loss=0.3):
        keys = {"rate": 10, "robots": list(starts), "forget_after": 3, "motion": "odometry"}
        self.keys = keys | {"radio": {"range": "unlimited"}, "drive": "places"}
        self.places, self.chance, self.loss = places, random.Random(seed), loss
        self.at = {name: np.array(start, float) for name, start in starts.items()}
        self.robots, self.apart, self.now, self.warnings = {}, set(), 0.0, []
        for name in starts:
            self.start(name)

    def start(self, name, places=None):
        scenario = load_scenario(self.keys, {"drive.places": places or self.places})
        nonce = self.chance.getrandbits(32)
        self.robots[name] = Robot(scenario, name, nonce=nonce, warn=self.warnings.append)

    def run(self, seconds):
        """Each robot's goals in turn."""
        goals = {name: [robot.goal] if robot.goal else [] for name, robot in self.robots.items()}
        for _ in range(10 * seconds):
            self.now += 0.1
            for name, robot in self.robots.items():
                robot.locate(self.at[name])
                for frame, other in itertools.product(robot.tick(self.now), self.robots):
                    together = (name in self.apart) == (other in self.apart)
                    if other != name and together and self.chance.random() > self.loss:
                        self.robots[other].receive(frame)
                if robot.goal:
                    goals[name] += [robot.goal] * (goals[name][-1:] != [robot.goal])
                    way = robot.goal - self.at[name]
                    self.at[name] += way * min(1, 0.05 / max(np.hypot(*way), 1e-9))
        return goals

    def taken(self):
        return sorted(list(r.goal) for r in self.robots.values() if list(r.goal) in self.places)


def row(count):
    return {name: (x, 0) for x, name in enumerate("abcdef"[:count], 1)}


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_a_row_becomes_a_column_though_every_way_ties_and_nobody_wavers(seed):
    field = Field(row(4), COLUMN, seed)
    assert all(len(goals) == 1 for goals in field.run(20).values())
    assert field.taken() == COLUMN


@pytest.mark.slow
def test_a_spare_and_then_the_last_place_make_up_for_the_dead():
    starts = row(5) | {"e": (7, 0.5)}
    field = Field(starts, COLUMN)
    field.run(15)
    assert field.robots["e"].goal == (7, 0.5) and field.taken() == COLUMN
    for left in (4, 3):
        [first] = [name for name, robot in field.robots.items() if robot.goal == (0, 1)]
        del field.robots[first]
        assert all(len(goals) <= 2 for goals in field.run(18).values())
        assert field.taken() == COLUMN[:left]


@pytest.mark.slow
def test_a_restart_moves_nobody():
    field = Field(row(4), COLUMN)
    field.run(18)
    field.start("b")
    assert all(len(goals) == 1 for goals in field.run(12).values())
    assert field.taken() == COLUMN


@pytest.mark.slow
def test_two_groups_that_meet_sort_out_their_clash():
    field = Field(row(4), COLUMN)
    field.apart = {"a", "d"}
    field.run(10)
    assert field.taken() == sorted(2 * COLUMN[:2])
    field.apart = set()
    field.run(10)
    assert field.taken() == COLUMN


@pytest.mark.slow
def test_a_newcomer_gets_a_place_though_a_member_is_dead_and_never_forgotten():
    field = Field(row(3), COLUMN, loss=0)
    field.keys["forget_after"] = "never"
    field.robots.clear()
    for name in "ab":
        field.start(name)
    field.run(7)
    del field.robots["a"]
    field.start("c")
    field.run(14)
    assert len({robot.goal for robot in field.robots.values()} - {None}) == 2


def test_a_far_origin_costs_no_precision_and_another_list_is_noticed():
    far = np.array([4e5, 5e6])
    places = (far + COLUMN[:2]).tolist()
    field = Field({"a": np.add(far, [1, 1.51]), "b": np.add(far, [1, 1.49]), "c": far}, places)
    field.start("c", [[9, 9]])
    field.run(8)
    assert [list(field.robots[name].goal) for name in "ba"] == places
    assert sum("drive.places" in warning for warning in field.warnings) == 3


def test_a_place_under_a_dead_robot_is_covered_from_beside_it():
    keys = load_scenario(
        {"motion": "odometry", "drive": {"kind": "places", "places": COLUMN}}
    ).drive
    beside, nobody = np.array([[0.5, 1], [0, 2]]), np.empty((0, 2))
    assert covered(keys, beside, np.array([[0, 1.1]]))
    assert not covered(keys, beside, nobody)
    assert not covered(keys, np.array([[0, 1], [0, 3]]), nobody)


@pytest.mark.parametrize(
    ("places", "message"),
    [([], "drive.places: is missing"), ([[0, 0], [0, 0.1]], r"places.1: is 0.1 m from")],
)
def test_places_that_cannot_be_filled_are_refused(places, message):
    with pytest.raises(InputError, match=message):
        load_scenario({"motion": "odometry", "drive": {"kind": "places", "places": places}})
