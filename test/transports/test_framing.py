"""Frames on a stream of bytes."""

import itertools

from hypothesis import example, given
from hypothesis import strategies as st

from dgt_swarm.transports.framing import Reader, wrap, wrapped_size

LARGEST = 1200
# Runs of one byte reach the lengths at which stuffing starts a new part.
runs = st.lists(
    st.tuples(st.sampled_from(b"\0\1\xff"), st.integers(1, 300)), min_size=1, max_size=4
)
frames = st.binary(min_size=1, max_size=LARGEST) | runs.map(
    lambda parts: b"".join(bytes([byte]) * count for byte, count in parts)
)


def read(stream, cuts=()):
    reader, edges = Reader(LARGEST), [0, *sorted(cuts), None]
    return [frame for a, b in itertools.pairwise(edges) for frame in reader.read(stream[a:b])]


def test_the_bytes_on_the_line_are_cobs_and_the_ccitt_crc():
    assert wrap(b"123456789") == b"\x00\x0c123456789\x29\xb1\x00"
    assert wrap(b"\x11\x00\x00\x22").startswith(b"\x00\x02\x11\x01\x04\x22")


def test_every_length_comes_back_and_fits_its_bound():
    for length, byte in itertools.product(range(1, LARGEST + 1), b"\0\1"):
        frame = bytes([byte]) * length
        assert read(wrap(frame)) == [frame]
        assert len(wrap(frame)) <= wrapped_size(length)


@given(st.lists(frames, max_size=5), st.lists(st.integers(0, 3000)))
def test_frames_come_back_however_the_stream_is_split(sent, cuts):
    assert read(b"".join(map(wrap, sent)), cuts) == sent


@given(frames, frames, frames, st.integers(0), st.integers(0, 300), st.binary(max_size=300))
@example(b"a", b"b", b"c", 2, 0, b"\1" * 5000)
def test_damage_costs_only_the_frame_that_it_touches(before, hit, after, at, lost, added):
    line = bytearray(wrap(hit))
    line[at % len(line) : at % len(line) + lost] = added
    stream = wrap(before) + line + wrap(after)
    assert read(stream, range(0, len(stream), 97)) in ([before, after], [before, hit, after])


@given(frames, frames, st.integers(0))
def test_a_frame_that_cuts_into_another_arrives(outer, inner, at):
    line = wrap(outer)
    got = read(line[: at % len(line)] + wrap(inner) + line[at % len(line) :])
    assert inner in got
    assert set(got) <= {inner, outer}


def test_a_stream_with_no_end_is_not_hoarded():
    reader = Reader(LARGEST)
    for _ in range(100):
        assert not reader.read(b"\1" * 4096)
    assert len(reader._partial) < 2 * LARGEST
    assert reader.read(wrap(b"at last")) == [b"at last"]
