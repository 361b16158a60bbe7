"""The rule for a stop topic holds across computers as it does on one."""

import itertools

import pytest

from dgt_swarm import Robot, load_scenario
from dgt_swarm.driving.stops import Stop
from dgt_swarm.robot.stop_bridge import StopBridge


class Fleet:
    """Computers in range of each other, each with publishers on its own stop topic."""

    def __init__(self):
        self._scenario = load_scenario({"problem": "rendezvous", "forget_after": 1, "rate": 20})
        self._ticks, self._numbers = itertools.count(), itertools.count()
        self.robots, self._rules, self._bridges, self.publishers = {}, {}, {}, {}

    def start(self, name):
        self.robots[name], self._rules[name] = Robot(self._scenario, name), Stop()
        self._bridges[name] = StopBridge(self._rules[name], self.robots[name])
        self.publishers[name] = {}

    def say(self, name, publisher, stop):
        self.publishers[name][publisher] = publisher
        self.run(1)
        self._rules[name].hear(stop, [publisher], next(self._numbers))

    def run(self, ticks=10):
        """Returns whether the robots then stand, on which they must agree."""
        for tick in itertools.islice(self._ticks, ticks):
            for name, robot in self.robots.items():
                self._rules[name].see(self.publishers[name], tick / 20)
                self._bridges[name].update()
                for frame, listener in itertools.product(
                    robot.tick(tick / 20), self.robots.values()
                ):
                    listener.receive(frame)
        return {robot.stopped for robot in self.robots.values()}


STANDING, DRIVING = {True}, {False}


@pytest.fixture
def fleet():
    fleet = Fleet()
    for name in ("robot_0", "robot_1", "robot_2"):
        fleet.start(name)
    fleet.say("robot_1", "bumper", False)
    assert fleet.run() == DRIVING
    fleet.say("robot_0", "button", True)
    assert fleet.run() == STANDING
    return fleet


def test_a_live_holder_alone_releases_it(fleet):
    fleet.say("robot_1", "newcomer", False)
    assert fleet.run() == STANDING
    fleet.say("robot_0", "button", False)
    assert fleet.run() == DRIVING


@pytest.mark.parametrize("death", ["the publisher", "the robot", "the robot, which restarts"])
def test_after_a_death_it_takes_a_new_publisher_anywhere(fleet, death):
    if death == "the publisher":
        fleet.publishers["robot_0"].clear()
    elif death == "the robot":
        del fleet.robots["robot_0"]
    else:
        fleet.start("robot_0")
    assert fleet.run(100) == STANDING
    fleet.say("robot_1", "bumper", False)
    assert fleet.run() == STANDING
    fleet.say("robot_1", "newcomer", False)
    assert fleet.run() == DRIVING

    fleet.say("robot_2", "button", True)
    assert fleet.run() == STANDING
    fleet.publishers["robot_2"].clear()
    assert fleet.run() == STANDING
    fleet.say("robot_2", "another newcomer", False)
    assert fleet.run() == DRIVING
