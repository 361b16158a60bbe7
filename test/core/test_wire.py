"""The decoder takes exactly what the encoder wrote, and no other frame moves the answer."""

import contextlib
import functools
import math
import zlib

import numpy as np
import pytest
from air import Air, Bowl, robot
from hypothesis import given, settings
from hypothesis import strategies as st

from dgt_swarm.core import packing, wire
from dgt_swarm.core.method.stiffness import summed
from dgt_swarm.core.wire import BadPacket, Codec, Parcel, Piece, Pulse, Standing

CODEC = Codec("swarm", "svm")
ADA = wire.name_tag("ada") << wire.NONCE_BITS | 7
STANDING = Standing(True, 3, 2, 300, 5, 2, 3)
PARCEL = Parcel(
    ADA, 11, wire.FLOOD, 9, STANDING._replace(calm=wire.SETTLED), Piece(77, 1, 2, b"hi")
)
PULSE = Pulse(13, 4, 2, 5)
VERSION_1 = bytes.fromhex(
    "4447540103616461a152a7e982966bb40200000005000000000000000100020003000000c03f000000000000f03f"
    "0000000000000040000000000000184003000000000000f03f000000000000004000000000000000400000000000"
    "00f03f000000000000084007000030ab7352a8090000000100000b00000000000000080000000300000000000008"
    "40000000000000104007000030ab7352a8090000000100010c000000000000000200000001000000000000144000"
    "00000000001840000000000000f03f00000000000000400d0000000000000004000000000000"
)
VERSION_2 = (
    "4447540203616461a18e07000030ab7352a8c80167ad02050203000000000000f03f00000000000000400000c040"
    "10056162637107000030ab7352a80b00000000000000020927000502034d010268692b0d000000000000000415f8"
    "4e2968"
)


def encoded(codec=CODEC, name="ada", place=(1.0, 2.0, 6.0), more=b""):
    items = [wire.item(wire.LETTER, b"\x05abc"), wire.parcel_item(PARCEL)]
    items += [*wire.pulse_items([PULSE], wire.FRAME), more]
    return codec.encode(name, ADA, 200, STANDING, place, b"".join(items))


def test_the_bytes_of_version_2_stay_as_they_are():
    assert encoded().hex() == VERSION_2
    heard = (
        {5: b"\x05abc"},
        {11: [PARCEL]},
        [PARCEL],
        [],
        [Pulse(ADA, 200, 0, 3), PULSE],
        len(VERSION_2) // 2,
    )
    assert CODEC.decode(encoded()) == ("ada", ADA, 200, STANDING, (1, 2, 6), *heard)


@given(st.lists(st.integers(-(2**40), 2**40), min_size=1, max_size=90), st.integers(0, 41))
def test_counts_come_back_as_they_went(counts, shift):
    counts = [count >> shift for count in counts]
    assert packing.unpack_counts(packing.pack_counts(counts), len(counts)) == counts


@given(st.integers(1, 40), st.integers(0, 999), st.sampled_from([0, 1e4, 1e9]))
def test_a_curvature_is_sent_exactly_and_rounded_little(size, seed, offset):
    random = np.random.default_rng(seed)
    rows = (random.normal(size=(60, size)) + offset) * 10 ** random.uniform(-4, 4, size)
    root = summed([rows])
    sent = packing.rounded_root(root)
    assert packing.unpack_root(packing.pack_root(sent), sent.shape).tolist() == sent.tolist()
    np.testing.assert_allclose(np.linalg.svd(sent @ np.linalg.inv(root))[1], 1, atol=0.2)


def test_every_truncation_is_refused():
    data = encoded()
    for length in range(len(data)):
        with pytest.raises(BadPacket):
            CODEC.decode(data[:length])


@given(st.binary(max_size=300))
def test_noise_is_refused(noise):
    for data in (noise, encoded()[:8] + noise, encoded() + b"\0" + noise):
        with pytest.raises(BadPacket):
            CODEC.decode(data)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (encoded()[:-5], "truncated"),
        (encoded() + bytes(100_000), "corrupt"),
        (encoded(place=(0.0, 0.0, 0.0)), "malformed"),
        (encoded(more=b"\x7f"), "malformed"),
        (VERSION_1, "wire version 1, .* upgrade the fleet together"),
        (encoded(Codec("other", "svm")), "another swarm"),
        (encoded(Codec("swarm", "huber")), "another problem"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_refusal_names_the_sender_and_the_cause(data, cause):
    with pytest.raises(BadPacket, match=f"^ada: .*{cause}"):
        CODEC.decode(data)


def test_a_name_must_match_its_id():
    with pytest.raises(BadPacket, match="does not match"):
        CODEC.decode(encoded(name="bob"))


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
    assert agents[1].codec.owns(bytes(data))
    with contextlib.suppress(BadPacket):
        agents[1].receive(agents[1].decode(bytes(data)))
    air.run(agents, 5)
    assert all(math.isfinite(value) for agent in agents for value in agent.x)
