"""No frame stops a robot, and none that a radio can spoil moves the answer."""

import contextlib
import functools
import math
import zlib

from air import Air, Bowl, robot
from hypothesis import given, settings
from hypothesis import strategies as st

from dgt_swarm.core.frames.codec import BadPacket


def trio():
    return [robot(f"r{i}", Bowl(i + 1, 1), nonce=i) for i in range(3)]


@functools.cache
def undisturbed():
    agents = trio()
    return Air().run(agents, 24), [agent.x.tolist() for agent in agents]


@settings(max_examples=60)
@given(st.randoms(use_true_random=False))
def test_no_truncated_corrupt_repeated_or_late_frame_moves_the_answer(chance):
    agents, air, sent = trio(), Air(), []
    for _ in range(24):
        sent += air.run(agents, 1)
        data = bytearray(chance.choice(sent))
        place, harm = chance.randrange(len(data)), chance.randrange(3)
        data[place] ^= chance.randrange(1, 256) * (harm == 1)
        with contextlib.suppress(BadPacket):
            victim = chance.choice(agents)
            victim.receive(victim.decode(bytes(data[:place] if harm == 2 else data)))
    assert [agent.x.tolist() for agent in agents] == undisturbed()[1]


@settings(max_examples=150)
@given(st.integers(0, 23), st.dictionaries(st.integers(7, 120), st.integers(0, 255), max_size=4))
def test_nonsense_with_a_right_checksum_stops_no_robot(tick, damage):
    agents, air = trio(), Air()
    air.run(agents, tick)
    data = bytearray(agents[0].tick(air.now + 1)[0][:-4])
    for place, value in damage.items():
        data[place % len(data)] = value
    data += zlib.crc32(data, zlib.crc32(b"swarm  AutoRule 2")).to_bytes(4, "little")
    try:
        agents[1].receive(agents[1].decode(bytes(data)))
    except BadPacket as bad:
        assert damage
        assert "corrupt" not in bad.cause
    air.run(agents, 5)
    assert not any(agent.fault for agent in agents)
    assert all(math.isfinite(value) for agent in agents for value in agent.x)
