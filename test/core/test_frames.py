"""The frames' promise: an item arrives whole and genuine or not at all, within size and budget."""

import hashlib
import math
import random

import psutil
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dgt_swarm.core.frames.codec import NOWHERE, SMALLEST_FRAME, BadPacket, Codec, tokens_that_fit
from dgt_swarm.core.frames.outbox import Outbox
from dgt_swarm.core.frames.pieces import Assembler, Piece
from dgt_swarm.core.ids import new_id
from dgt_swarm.core.items import PIECE

READERS = {1: list, 2: list}
CODEC = Codec("swarm", "svm", READERS)
ADA = new_id("ada", 7)
VERSION_1 = bytes.fromhex(
    "4447540103616461a152a7e982966bb40200000005000000000000000100020003000000c03f000000000000f03f"
    "0000000000000040000000000000184003000000000000f03f000000000000004000000000000000400000000000"
    "00f03f000000000000084007000030ab7352a8090000000100000b00000000000000080000000300000000000008"
    "40000000000000104007000030ab7352a8090000000100010c000000000000000200000001000000000000144000"
    "00000000001840000000000000f03f00000000000000400d0000000000000004000000000000"
)
VERSION_2 = bytes.fromhex(
    "4447540203616461a18e07000030ab7352a8c80167ad02050203000000000000f03f00000000000000400000c040"
    "10056162637107000030ab7352a80b00000000000000020927000502034d010268692b0d000000000000000415f8"
    "4e2968"
)


VERSION_3 = (
    "4447540303616461a18e07000030ab7352a8a106000000000000f03f00000000000000400000c040196162631268"
    "69c0eeec61"
)


def encoded(codec=CODEC, name="ada", place=(1.0, 2.0, 6.0), more=b""):
    return codec.encode(name, ADA, 200, place, b"\x19abc\x12hi" + more)


def arrivals(frames, assembler):
    for packet in map(CODEC.decode, frames):
        yield from ((kind, body) for kind in READERS for body in packet.content.get(kind, ()))
        pieces = packet.content.get(PIECE, ())
        yield from filter(None, [assembler.add(packet.sender, piece) for piece in pieces])


def sent(outbox, items, name="ada", place=NOWHERE):
    outbox.ready(1)
    outbox.put(name, place, items)
    return [frame for frames in iter(outbox.take, []) for frame in frames]


def test_the_bytes_of_version_3_stay_as_they_are():
    assert encoded().hex() == VERSION_3
    content = {1: [b"abc"], 2: [b"hi"]}
    assert CODEC.decode(encoded()) == ("ada", ADA, 200, (1, 2, 6), content, len(VERSION_3) // 2, ())


@given(
    st.lists(st.tuples(st.sampled_from([1, 2]), st.integers(0, 4000)), max_size=6),
    st.sampled_from([SMALLEST_FRAME, 58, 159, 160, 200, 1200]),
    st.sampled_from(["", "ada", "a" * 60]),
    st.sampled_from([NOWHERE, (1.0, 2.0, 6.0)]),
    st.sampled_from([0, 2**32]),
)
def test_every_item_arrives_in_frames_that_fit(lengths, frame, name, place, sequence):
    items = [(kind, random.Random(length).randbytes(length)) for kind, length in lengths]
    outbox = Outbox(CODEC, new_id(name, 0), frame, math.inf)
    outbox.sequence = sequence
    frames = sent(outbox, items, name, place)
    assert max(map(len, frames)) <= frame
    assert sorted(arrivals(frames, Assembler())) == sorted(items)


@pytest.mark.parametrize("seed", range(5))
def test_pieces_add_up_over_repeats_and_never_mix(seed):
    chance, outbox, assembler = random.Random(seed), Outbox(CODEC, ADA, 58, math.inf), Assembler()
    items, arrived = [(1, chance.randbytes(900)) for _ in range(3)], set()
    for _ in range(30):
        frames = [frame for frame in sent(outbox, items) if chance.random() < 0.3]
        arrived.update(arrivals(chance.sample(frames, len(frames)), assembler))
    assert arrived == set(items)


def test_no_stretch_exceeds_the_budget_by_more_than_a_frame():
    chance, outbox, totals = random.Random(0), Outbox(CODEC, ADA, 200, 1000), [0]
    for _ in range(2000):
        if outbox.ready(0.02) and chance.random() < 0.1:
            outbox.put("", NOWHERE, [(1, bytes(chance.randrange(900)))])
        totals.append(totals[-1] + sum(map(len, outbox.take())))
    for ticks in (1, 10, 100, 2000):
        most = max(later - total for total, later in zip(totals, totals[ticks:], strict=False))
        assert most <= 1000 * 0.02 * ticks + 200
    assert totals[-1] > 0.5 * 1000 * 40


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
        (encoded(more=b"\x79"), "malformed"),
        (encoded(more=b"\x03"), "malformed"),
        (VERSION_1, "wire version 1, .* upgrade the fleet together"),
        (VERSION_2, "wire version 2, .* upgrade the fleet together"),
        (encoded(Codec("other", "svm", READERS)), "another swarm"),
        (encoded(Codec("swarm", "huber", READERS)), "another problem"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_refusal_names_the_sender_and_the_cause(data, cause):
    with pytest.raises(BadPacket, match=f"^ada: .*{cause}"):
        CODEC.decode(data)


def test_a_name_must_match_its_id():
    with pytest.raises(BadPacket, match="does not match"):
        CODEC.decode(encoded(name="bob"))


KEYED = Codec("swarm", "svm", READERS, bytes(range(32)))


def test_the_tag_is_keyed_blake2s_of_the_swarm_the_problem_and_the_frame():
    data = KEYED.encode("ada", ADA, 200, NOWHERE, b"\x19abc", [(1, b"token!")])
    tag = hashlib.blake2s(b"swarm svm\0" + data[:-8], key=bytes(range(32)), digest_size=8)
    assert data[-8:] == tag.digest()
    assert KEYED.decode(data).tokens == [(1, b"token!")]


def test_no_bit_of_a_keyed_frame_can_change():
    data = encoded(KEYED)
    for bit in range(8 * len(data)):
        with pytest.raises(BadPacket):
            KEYED.decode((int.from_bytes(data, "big") ^ 1 << bit).to_bytes(len(data), "big"))


@pytest.mark.parametrize(
    ("sender", "listener", "cause"),
    [
        (CODEC, KEYED, "sent with no key"),
        (KEYED, CODEC, "radio.key, which this robot lacks"),
        (Codec("swarm", "svm", READERS, bytes(32)), KEYED, "another key"),
    ],
)
def test_a_refusal_says_whose_key_is_missing(sender, listener, cause):
    with pytest.raises(BadPacket, match=cause):
        listener.decode(encoded(sender))


@pytest.mark.parametrize("frame", [SMALLEST_FRAME + 4, 160, 1200])
def test_tokens_and_a_rushed_item_fit_and_the_rushed_one_goes_first(frame):
    outbox, place = Outbox(KEYED, ADA, frame, 1), (1.0, 2.0, 6.0)
    tokens = [(1, b"token!")] * tokens_that_fit(outbox.room)
    outbox.ready(1)
    outbox.put("ada", place, [(1, bytes(3000))], tokens)
    frames = outbox.take()
    outbox.rush(place, (2, bytes(outbox.room)))
    while not outbox.ready(1e4):
        frames += outbox.take()
    packets = [KEYED.decode(frame) for frame in frames]
    assert max(map(len, frames)) <= frame
    assert packets[0].tokens == tokens
    assert packets[1].content[2] == [bytes(outbox.room)]
    assert [packet.sequence for packet in packets] == list(range(1, len(frames) + 1))


def test_the_budget_pays_for_a_transports_wrapping():
    outbox, wire = Outbox(CODEC, ADA, 200, 1000, wrapping=42), 0
    for _ in range(500):
        if outbox.ready(0.02):
            outbox.put("", NOWHERE, [])
        wire += sum(len(frame) + 42 for frame in outbox.take())
    assert 9000 < wire <= 10_100


def test_items_that_never_end_are_not_hoarded():
    assembler, before = Assembler(), psutil.Process().memory_info().rss
    for number in range(200_000):
        assembler.add(number % 3, Piece(b"key", number, 1 << 20, bytes(1100)))
    assert psutil.Process().memory_info().rss - before < 100e6
    frames = sent(Outbox(CODEC, ADA, 58, math.inf), [(1, bytes(900))])
    assert list(arrivals(frames, assembler)) == [(1, bytes(900))]
