"""When a goal goes to a navigator, and which goals count as ours."""

from dgt_swarm.driving.goals import Goals, Phase


def sendings(goals, target, start, end):
    """The times at which a goal goes out, for a robot at zero."""
    times = (tick / 10 for tick in range(10 * start, 10 * end))
    return [now for now in times if goals.pursue(target(now), 0j, now)]


def running():
    goals = Goals(0.25, 0.0)
    goals.hear({b"earlier": Phase.RUNNING}, 0.0)
    assert goals.pursue(5, 0j, 0.0)
    goals.hear({b"earlier": Phase.FAILED, b"ours": Phase.RUNNING}, 0.1)
    return goals


def test_a_moving_estimate_sends_nothing_and_a_lost_goal_is_repeated():
    goals = Goals(0.25, 2.0)
    assert not sendings(goals, lambda now: 5 + now / 10, 0, 20)
    assert sendings(goals, lambda _: 9, 20, 29) == [22, 25, 28]


def test_only_a_real_change_is_sent_and_never_in_a_stream():
    goals = running()
    assert not sendings(goals, lambda now: 5 + 0.2j * (now % 1), 1, 60)
    assert sendings(goals, lambda now: now, 60, 65) == [60, 62, 64]


def test_a_failed_goal_is_tried_again_but_not_a_reached_or_a_cancelled_one():
    for end, again in [(Phase.FAILED, [11]), (Phase.ARRIVED, []), (Phase.CANCELLED, [])]:
        goals = running()
        goals.hear({b"ours": end}, 1.0)
        assert sendings(goals, lambda _: 5, 1, 13) == again


def test_a_goal_that_is_listed_after_a_stop_is_still_cancelled():
    goals = Goals(0.25, 0.0)
    assert goals.pursue(5, 0j, 0.0)
    goals.withdraw()
    goals.hear({b"late": Phase.RUNNING}, 4.0)
    assert goals.unwanted() == [b"late"]
    goals.hear({b"late": Phase.CANCELLED}, 4.1)
    assert not goals.unwanted()


def test_a_navigator_that_has_started_afresh_gets_the_goal_again():
    goals = running()
    goals.hear({}, 5.0)
    assert goals.pursue(5, 0j, 5.0)


def test_a_robot_that_stands_on_its_goal_is_sent_nowhere():
    goals = Goals(0.25, 0.0)
    assert not sendings(goals, lambda _: 0.1, 0, 10)
    assert goals.phase is Phase.ARRIVED
