"""No frame stops a robot, and none that a radio can spoil moves the answer."""

import contextlib
import functools
import math
import zlib

import pytest
from air import Air, Bowl, robot
from hypothesis import given, settings
from hypothesis import strategies as st

from dgt_swarm.core.frames.codec import NOWHERE, BadPacket
from dgt_swarm.core.members import links

pytestmark = pytest.mark.slow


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


def test_strangers_take_bounded_memory_and_keep_no_newcomer_out(monkeypatch):
    monkeypatch.setattr(links, "MOST_STRANGERS", 20)
    ada, bo, cy = agents = [robot(f"r{i}", Bowl(i, 1), forget_after=math.inf) for i in range(3)]
    air, office = Air(), ada.group.office
    air.settle([ada, bo])
    for stranger in range(1, 3000):
        ada.receive(ada.decode(ada.codec.encode("", stranger << 24, 1, NOWHERE, b"")))
        if stranger % 100 == 0:
            air.run([ada, bo], 1)
        assert len(office.contacts) <= 41
    assert max(len(ada.group.links.all), len(office.heard)) <= 41
    air.settle(agents)
    assert math.dist(cy.x, [1, 1]) < 1e-4
