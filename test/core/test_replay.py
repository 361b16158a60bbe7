"""With a key, a frame counts once, and only in the run that made it."""

import random

import numpy as np
import pytest
from air import Air, Bowl, in_line, robot

from dgt_swarm.core.frames.gate import Gate
from dgt_swarm.core.members.stops import Hold

KEY = bytes(range(32))


def fleet(life, count=3, **more):
    """Each life has the same names, and other data."""
    return [
        robot(
            f"r{i}",
            Bowl(i, life),
            nonce=random.Random(f"{life} {i}").getrandbits(128),
            key=KEY,
            **more,
        )
        for i in range(count)
    ]


def play(frames, agents, air, hears=lambda i, j: True):
    """A few frames on each tick, while the robots go on."""
    for start in range(0, len(frames), 5):
        for agent in agents:
            for frame in frames[start : start + 5]:
                agent.receive(agent.decode(frame))
        air.run(agents, 1, hears)
        yield


def stop_and_release(agents, air):
    frames = []
    for hold in (Hold.HELD, Hold.RELEASED):
        agents[0].stops.ask(hold)
        frames += air.run(agents, 10)
    return frames


@pytest.mark.slow
@pytest.mark.parametrize(
    ("hears", "frame"),
    [(in_line, 53), (lambda i, j: i == (j + 1) % 4, 1200)],
    ids=["line", "one way"],
)
def test_robots_with_a_key_converge(hears, frame):
    agents, chance = fleet(1, 4, frame=frame, forget_after=500), random.Random(0)
    Air().settle(agents, lambda i, j: hears(i, j) and chance.random() > 0.2, most=6000)
    np.testing.assert_allclose([agent.x for agent in agents], [[1.5, 1]] * 4, atol=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("recorded", ["an earlier run", "this run", "long ago in this run"])
def test_a_recording_moves_no_estimate_and_releases_no_stop(recorded):
    agents, air = fleet(1), Air()
    frames = air.settle(agents) + stop_and_release(agents, air)
    if recorded == "an earlier run":
        agents = fleet(2)
    else:
        for agent in agents:
            agent.use(Bowl(7, agent.x[0]))
        air.run(agents, 5)
    agents[0].stops.ask(Hold.HELD)
    if recorded == "long ago in this run":  # The others have forgotten the dead robot altogether.
        air.run(agents, 5)
        del agents[0]
        air.run(agents, 140)
    air.settle(agents)
    air.run(agents, 60)
    before = [agent.x for agent in agents]
    for _ in play(frames + frames[::-1], agents, air):
        np.testing.assert_allclose([agent.x for agent in agents], before, atol=1e-9)
        for agent in agents:
            assert agent.stops.standing
            assert (agent.state, agent.status().members) == ("converged", len(agents))


def test_a_recording_gives_a_robot_that_restarts_no_company_and_no_stop():
    agents, air = fleet(1), Air()
    agents[1].stops.ask(Hold.HELD)
    frames, [alone] = air.settle(agents), fleet(2, 1)
    for _ in play(frames, [alone], air):
        assert (alone.state, alone.stops.standing) == ("alone", {})


def believing(sender):
    gate = Gate(1)
    assert not gate.admits(sender, 1, [])
    [(_, word)] = gate.tokens(0, 8)
    assert gate.admits(sender, 10, [(0, word)])
    return gate, word


def test_frames_may_overtake_each_other_but_each_counts_once():
    gate, _ = believing(7)
    counts = random.Random(0).choices(range(1, 900), k=2000)
    taken = [count for count in counts if gate.admits(7, count, [])]
    assert sorted(taken) == sorted({count for count in counts if count > 10})
    assert gate.admits(7, 2**40, [])
    assert not gate.admits(7, 901, [])


def test_the_frame_that_won_belief_is_void_before_that_belief_lapses():
    gate, word = believing(7)
    for second in range(1000):
        gate.tokens(second, 8)
        assert not gate.admits(7, 10, [(0, word)])
    assert not gate.admits(7, 11, [])


def test_a_token_that_goes_round_a_ring_dies_out():
    gates = [Gate(nonce) for nonce in range(3)]
    gates[0].admits(9, 1, [(64, b"stray!")])
    for count in range(1, 50):
        sent = [gate.tokens(0, 8) for gate in gates]
        for index, tokens in enumerate(sent):
            gates[index - 1].admits(index, count, tokens)
    assert not any(sent)
