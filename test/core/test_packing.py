"""Rounded numbers come back exactly as they went."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from dgt_swarm.core.method import packing
from dgt_swarm.core.method.stiffness import summed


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
