"""A stop reaches every robot ahead of all else, and holds until it is released."""

import random

import numpy as np
from air import Air, Bowl, in_line, robot
from hypothesis import given
from hypothesis import strategies as st

from dgt_swarm.core.members.stops import Hold, Stops, read_requests


def line(count, **more):
    return [robot(f"r{i}", Bowl(i, 0), **more) for i in range(count)]


def stopped(agents):
    return [bool(agent.stops.standing) for agent in agents]


def release_abandoned(agent):
    agent.stops.release(agent.stops.abandoned(agent.group.roster.members))


def test_it_crosses_a_hop_a_tick_even_at_rest():
    agents, air = line(5, period=0.02), Air(0.02)
    air.settle(agents, in_line)
    air.run(agents, 200, in_line)
    for hold in (Hold.HELD, Hold.RELEASED):
        agents[0].stops.ask(hold)
        air.run(agents, 4, in_line)
        assert stopped(agents) == [hold is Hold.HELD] * 5


def test_it_goes_ahead_of_a_long_queue_and_leaves_that_room():
    centres = np.random.default_rng(0).normal(size=(2, 40))
    agents = [robot(f"r{i}", Bowl(*c), frame=49, budget=49) for i, c in enumerate(centres)]
    air = Air()
    air.run(agents, 3)
    agents[0].stops.ask(Hold.HELD)
    air.run(agents, 1)
    assert all(stopped(agents))
    air.settle(agents)


def test_it_outlives_its_author_and_reaches_a_newcomer_under_loss():
    chance, air, (author, *agents, newcomer) = random.Random(0), Air(), line(4)

    def lossy(i, j):
        return in_line(i, j) and chance.random() > 0.3

    author.stops.ask(Hold.HELD)
    air.run([author, *agents], 60, lossy)
    air.run(agents, 120, lossy)
    air.run([*agents, newcomer], 60, lossy)
    assert all(stopped([*agents, newcomer]))

    release_abandoned(newcomer)
    air.run([*agents, newcomer], 40, lossy)
    assert not any(stopped([*agents, newcomer]))

    air.run([author, *agents, newcomer], 40, lossy)  # It was only out of range, and still holds.
    assert all(stopped([author, *agents, newcomer]))


def test_only_its_author_releases_a_stop_that_it_holds():
    agents, air = line(3), Air()
    air.settle(agents)
    for agent in agents[:2]:
        agent.stops.ask(Hold.HELD)
    air.run(agents, 3)
    agents[0].stops.ask(Hold.RELEASED)
    for _ in range(20):
        release_abandoned(agents[2])
        air.run(agents, 1)
        assert all(stopped(agents))


def test_a_robot_whose_cost_fails_still_passes_it_on():
    agents, air = line(3), Air()
    agents[1].use(Bowl(np.nan, 0))
    agents[0].stops.ask(Hold.HELD)
    air.run(agents, 3, in_line)
    assert (agents[1].state, stopped(agents)) == ("diverged", [True] * 3)


@given(st.lists(st.tuples(st.integers(0, 2), st.sampled_from(Hold) | st.integers(0, 50).map(str))))
def test_any_order_of_old_news_ends_in_each_authors_last_word(events):
    robots, wishes, sent = [Stops(own) for own in range(3)], {}, [b""]
    for now, (who, what) in enumerate(events):
        if isinstance(what, Hold):
            wishes[who] = what
            robots[who].ask(what)
        else:
            robots[who].hear(read_requests([sent[int(what) % len(sent)]]))
        sent.append(robots[who].due(now, 24))
    for now in range(1000, 1030):
        for item in [each.due(now, 24) for each in robots]:
            for each in robots:
                each.hear(read_requests([item]))
    holders = {who for who, wish in wishes.items() if wish is not Hold.RELEASED}
    assert [set(each.standing) for each in robots] == [holders] * 3
