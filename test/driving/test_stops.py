"""The rule by which a stop holds, with senders that are named and senders that are not."""

import itertools
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dgt_swarm.driving.stops import LEASE, LISTENING, Stop


class Topic:
    """Each publisher that is `present` says its value at its period, or never if that is None."""

    def __init__(self, named):
        self.stop, self.named, self.present = Stop(), named, {}
        self.tick, self.numbers = 0, itertools.count(1)

    def say(self, sender, value):
        self.stop.see({name: name for name in self.present}, self.tick / 10)
        self.stop.hear(value, [sender] if self.named else self.present, next(self.numbers))

    def run(self, seconds):
        """Whether the stop held, at each tenth of a second."""
        held = []
        for _ in range(round(10 * seconds)):
            self.tick += 1
            self.stop.see({name: name for name in self.present}, self.tick / 10)
            for sender, saying in self.present.items():
                if saying and self.tick % saying[1] == 0:
                    self.say(sender, saying[0])
            held.append(self.stop.held)
        return held

    def once(self, sender, value):
        self.present[sender] = None
        self.run(0.2)
        self.say(sender, value)
        del self.present[sender]
        self.run(0.2)

    def restart(self):
        kept, self.stop = json.loads(json.dumps(self.stop.keepsakes())), Stop()
        self.tick += 20
        self.stop.resume(kept, self.tick / 10)


@pytest.fixture(params=[True, False], ids=["named", "unnamed"])
def topic(request):
    return Topic(request.param)


def pressed(topic, period=10):
    topic.present = {"button": (True, period), "bumper": (False, 1)}
    topic.run(period / 10)
    return topic


@pytest.mark.parametrize("period", [1, 10, 100])
def test_a_stop_holds_until_its_sender_withdraws_it(topic, period):
    assert all(pressed(topic, period).run(100))
    assert topic.stop.holders() == ("button" if topic.named else "one of bumper, button")
    topic.present["button"] = False, 1
    assert not topic.run(0.1 if topic.named else LEASE + 1)[-1]


def test_a_true_that_is_said_once_holds_against_everyone_else(topic):
    topic.present = {"button": None, "bumper": (False, 1)}
    topic.say("button", True)
    topic.once("terminal", False)
    assert all(topic.run(100))


def test_a_death_releases_nothing_but_a_newcomer_then_does(topic):
    pressed(topic).run(5)
    topic.present["button"] = None  # Killed, which DDS takes its time to notice.
    assert all(topic.run(20))
    del topic.present["button"]
    assert all(topic.run(100))
    assert "button (gone)" in topic.stop.holders()
    topic.once("terminal", False)
    assert not topic.run(LISTENING + 0.1)[-1]


def test_a_button_that_comes_back_pressed_leaves_no_gap(topic):
    pressed(topic).run(5)
    del topic.present["button"]
    topic.run(1)
    topic.present["button again"] = True, 20
    assert all(topic.run(100))


def test_one_command_stops_and_the_next_releases_at_once(topic):
    topic.once("first", True)
    assert all(topic.run(100))
    topic.once("second", False)
    assert not topic.stop.held


def test_a_late_copy_of_an_older_false_releases_nothing():
    stop = Stop()
    stop.see({"button": "button"}, 0.0)
    for value, number in [(False, 1), (True, 2), (False, 1)]:
        stop.hear(value, ["button"], number)
    assert stop.held


def test_a_restart_keeps_the_hold_whoever_is_found_first(topic):
    pressed(topic).run(5)
    topic.restart()
    topic.present = {"bumper": (False, 1), "stranger": (False, 1)}
    assert all(topic.run(60))
    topic.once("terminal", False)
    assert not topic.run(LISTENING + 0.1)[-1]


@given(st.lists(st.tuples(st.sampled_from("abc"), st.booleans())))
def test_among_named_senders_it_holds_just_while_any_last_said_true(messages):
    topic, last = Topic(named=True), {}
    topic.present = dict.fromkeys("abc")
    for sender, value in messages:
        topic.say(sender, value)
        topic.run(1)
        last[sender] = value
        assert topic.stop.held == any(last.values())
