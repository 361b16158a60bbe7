"""Loss that grows with distance."""

import math
import random

import pytest

from dgt_swarm import load_scenario, simulate
from dgt_swarm.world.radio import Radio


def test_a_declared_link_beyond_the_range_is_not_cut():
    keys = {"seed": 1, "robots": 2, "network": "line", "motion": "still"}
    assert simulate(load_scenario({**keys, "radio": {"range": 3, "fade": 0.3}})).converged


@pytest.mark.parametrize(("nearness", "loss"), [(0.5, 0.1), (1, 0.4), (9, 0.4), (math.nan, 0)])
def test_the_fade_is_greatest_at_the_edge_and_none_at_an_unknown_place(nearness, loss):
    radio = Radio(random.Random(0), fade=0.4)
    lost = [not radio.delays("a", nearness) for _ in range(4000)]
    assert lost.count(True) / 4000 == pytest.approx(loss, abs=0.03)
