"""The packet decoder takes exactly what the encoder wrote, and refuses the rest cleanly."""

import math
import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dgt_swarm.core.wire import NONCE_BITS, BadPacket, Codec, Entry, Header, name_tag

CODEC = Codec("swarm", "svm", 2, (2, 2))
ADA = name_tag("ada") << NONCE_BITS | 7
HEADER = Header(root=5, hops=1, degree=2, calm=3, depth=1.5, east=1.0, north=2.0, reach=6.0)
VERSION_1 = (
    "4447540103616461a152a7e982966bb40200000005000000000000000100020003000000c03f000000000000f03f"
    "0000000000000040000000000000184003000000000000f03f000000000000004000000000000000400000000000"
    "00f03f000000000000084007000030ab7352a8090000000100000b00000000000000080000000300000000000008"
    "40000000000000104007000030ab7352a8090000000100010c000000000000000200000001000000000000144000"
    "00000000001840000000000000f03f00000000000000400d0000000000000004000000000000"
)

vectors = st.lists(st.floats(-1e90, 1e90), min_size=2, max_size=2).map(np.array)
ids, counts = st.integers(0, 2**64 - 1), st.integers(0, 2**32 - 1)
entries = st.lists(st.builds(Entry, ids, counts, st.integers(0, 7), vectors), max_size=5)


def encoded(codec=CODEC, x=(1.0, 2.0), total=(3.0, 4.0), header=HEADER, name="ada"):
    records = [
        codec.encode_record(ADA, 9, [Entry(11, 8, 3, np.array(total))]),
        codec.encode_record(ADA, 9, [Entry(12, 2, 1, np.array([5.0, 6.0]))], np.array(x)),
        codec.encode_record(13, 4, []),
    ]
    return codec.encode(name, header, np.array(x), np.array([[2.0, 1.0], [1.0, 3.0]]), records)


def test_the_bytes_of_version_1_stay_as_they_are():
    assert encoded().hex() == VERSION_1
    assert CODEC.decode(bytes.fromhex(VERSION_1)).header == HEADER


@given(vectors, entries, entries, counts)
def test_what_is_encoded_is_decoded(x, near, far, sequence):
    curvature = np.array([[x[0], 1.0], [1.0, x[1]]])
    records = [CODEC.encode_record(ADA, sequence, part) for part in (near, far)]
    packet = CODEC.decode(CODEC.encode("ada", HEADER, x, curvature, records))
    assert (packet.name, packet.header, packet.x.tolist()) == ("ada", HEADER, x.tolist())
    assert packet.curvature.tolist() == curvature.tolist()
    for record, sent, data in zip((packet.near, *packet.far), (near, far), records, strict=True):
        assert (record.author, record.sequence, record.data) == (ADA, sequence, data)
        got = zip(record.peers, record.acks, record.flags, record.totals.tolist(), strict=True)
        assert list(got) == [(*entry[:3], entry.total.tolist()) for entry in sent]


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


@given(st.dictionaries(st.integers(0, len(encoded()) - 1), st.integers(0, 255), max_size=6))
def test_a_damaged_packet_is_refused_or_finite(damage):
    data = bytearray(encoded())
    for place, value in damage.items():
        data[place] = value
    try:
        packet = CODEC.decode(bytes(data))
    except BadPacket:
        return
    arrays = [packet.x, packet.curvature, *(r.totals for r in (packet.near, *packet.far))]
    assert np.isfinite(np.concatenate(arrays, axis=None)).all()
    assert packet.header.reach > 0


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (encoded()[:-5], "truncated"),
        (encoded() + bytes(100_000), "oversized"),
        (encoded(x=(math.nan, 0)), "not finite"),
        (encoded(total=(0, 1e200)), "not finite"),
        (encoded(header=HEADER._replace(depth=math.nan)), "not finite"),
        (encoded(header=HEADER._replace(reach=0.0)), "malformed"),
        (b"DGT" + struct.pack("B", 2) + encoded()[4:], "wire version 2"),
        (encoded(Codec("other", "svm", 2, (2, 2))), "another swarm"),
        (encoded(Codec("swarm", "huber", 2, (2, 2))), "another problem"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_refusal_names_the_sender_and_the_cause(data, cause):
    with pytest.raises(BadPacket, match=f"^ada: .*{cause}"):
        CODEC.decode(data)


def test_a_name_must_match_its_id():
    with pytest.raises(BadPacket, match="does not match"):
        CODEC.decode(encoded(name="bob"))
