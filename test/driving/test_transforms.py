"""Chains of frames, against SciPy's rotations."""

import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from dgt_swarm.driving.transforms import STATIC, Link, Tree

LEVEL = (0, 0, 0, 1)


def tree_of(*links):
    tree = Tree()
    for link in links:
        tree.hear(link)
    return tree


@pytest.mark.parametrize("seed", range(5))
def test_a_chain_up_one_branch_and_down_another_is_composed_in_3d(seed):
    random = np.random.default_rng(seed)
    pairs = [
        ("sun", "earth"),
        ("earth", "map"),
        ("earth", "odom"),
        ("odom", "imu"),
        ("imu", "base"),
    ]
    links = {
        child: Link(parent, child, random.normal(size=3), random.normal(size=4), 0.0)
        for parent, child in pairs
    }

    def in_map(point):
        for link in map(links.get, ("base", "imu", "odom")):
            point = Rotation.from_quat(link.quaternion).apply(point) + link.position
        return (
            Rotation.from_quat(links["map"].quaternion).inv().apply(point - links["map"].position)
        )

    place, nose = in_map([0, 0, 0]), in_map([1, 0, 0])
    heading = math.atan2(*(nose - place)[1::-1])
    assert tree_of(*links.values()).chain("map", "base").pose() == pytest.approx(
        (*place[:2], heading)
    )


def test_only_the_links_of_a_chain_age_it():
    tree = tree_of(
        Link("earth", "map", (0, 0, 0), LEVEL, 1.0),
        Link("map", "odom", (5, 0, 0), LEVEL, 3.0),
        Link("odom", "footprint", (1, 0, 0), LEVEL, 4.0),
        Link("footprint", "base", (0, 2, 0), LEVEL, STATIC),
        Link("base", "wheel", (0, 0, 0), LEVEL, 2.0),
    )
    chain = tree.chain("map", "base")
    assert (chain.oldest.child, chain.pose(), chain.own_motion()) == ("odom", (6, 2, 0), (1, 2, 0))
    tree.age()
    assert tree.chain("map", "base").oldest.heard_at == -math.inf
    assert tree.chain("footprint", "base").oldest.heard_at == STATIC


@pytest.mark.parametrize(
    ("pairs", "why"),
    [
        ([], "no frame has been heard"),
        (["odom base"], "there is no map; heard base, odom"),
        (["map scan", "odom base"], "base leads up only to odom; heard base, map, odom, scan"),
        (["map scan", "odom base", "base odom"], "leads up only to base"),
    ],
)
def test_a_broken_chain_is_explained(pairs, why):
    tree = tree_of(*(Link(*pair.split(), (0, 0, 0), LEVEL, 0.0) for pair in pairs))
    assert tree.chain("map", "base") is None
    assert why in tree.gap("map", "base")
