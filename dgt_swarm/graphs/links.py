"""Who hears whom, before any weights: by radio range, or from a named family of graphs."""

from __future__ import annotations

import numpy as np

from dgt_swarm.arrays import Array, Indices
from dgt_swarm.graphs.graph import SMALL, Graph

Links = tuple[Indices, Indices]
"""The receiver and the sender of each link."""


def in_range(positions: Array, reach: Array) -> Links:
    """Robot i hears j when it is within `reach[j]`. A robot at an unknown position has no links."""
    # Beyond 1e150 a squared distance would overflow.
    known = np.abs(positions) < 1e150
    if not known.all():
        placed = np.flatnonzero(known.all(axis=1))
        receivers, senders = in_range(positions[placed], reach[placed])
        return placed[receivers], placed[senders]
    if len(positions) <= SMALL:
        x, y = positions.T
        hears = np.hypot(x[:, None] - x, y[:, None] - y) <= reach
        np.fill_diagonal(hears, False)
        receivers, senders = np.nonzero(hears)
        return receivers, senders
    from scipy.spatial import cKDTree

    tree = cKDTree(positions)
    if (reach == reach[0]).all():
        return both_ways(*tree.query_pairs(reach[0], output_type="ndarray").T)
    audiences = tree.query_ball_point(positions, reach, return_sorted=True)
    receivers = np.concatenate(audiences).astype(np.intp)
    senders = np.repeat(np.arange(len(positions)), [len(audience) for audience in audiences])
    return receivers[receivers != senders], senders[receivers != senders]


def both_ways(first: Indices, second: Indices) -> Links:
    """A two-way link for each pair."""
    return np.concatenate([first, second]), np.concatenate([second, first])


def circulant(size: int, offsets: list[int]) -> Links:
    """Robot i sends to robot i + offset, round a circle, for each offset."""
    steps = np.array(sorted({offset % size for offset in offsets} - {0}), dtype=np.intp)
    senders = np.repeat(np.arange(size), len(steps))
    return (senders + np.tile(steps, size)) % size, senders


def line(size: int) -> Links:
    return both_ways(np.arange(size - 1), np.arange(1, size))


def star(size: int) -> Links:
    """The first robot is the hub."""
    return both_ways(np.zeros(size - 1, dtype=np.intp), np.arange(1, size))


def geometric(size: int, radius: float | None, random: np.random.Generator) -> Links:
    """Random points in the unit square, linked within `radius`, or one that just connects them."""
    points = random.random((size, 2))
    if radius is not None:
        return in_range(points, np.full(size, radius))
    # Random geometric graphs become connected near this radius.
    trial = np.sqrt(np.log(size + 1) / (np.pi * size))
    while unweighted(size, links := in_range(points, np.full(size, trial))).groups().any():
        trial *= 1.1
    return links


def unweighted(size: int, links: Links) -> Graph:
    """The graph with a weight of 1 on every link."""
    ones = np.ones(len(links[0]))
    return Graph(size, *links, ones, ones)


def count_links(ends: Indices) -> int:
    """How many pairs of robots the rows of (receiver, sender) join, in either direction."""
    return len(np.unique(np.sort(ends, axis=1), axis=0))
