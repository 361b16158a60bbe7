"""Rounded vectors and matrices in few bytes."""

from __future__ import annotations

import functools
import math

import numpy as np

from dgt_swarm.arrays import Array
from dgt_swarm.core.varints import read_varints, signed, unsigned, varints

LARGEST = 1e100
"""Numbers beyond this count as not finite, so that products of them cannot overflow."""

_WIDEST = 52
_PLACES = np.arange(_WIDEST)
_FEW = 40  # Below this many counts, Python's integers are quicker than NumPy.
_ROOT_ERROR = 0.25


def finite(numbers: Array, largest: float = LARGEST) -> bool:
    """Whether the numbers, taken as one vector, are shorter than `largest`. NaN is not."""
    return bool(np.vdot(numbers, numbers) < largest * largest)


def pack_counts(counts: list[int]) -> bytes:
    """Whole numbers of one width: the least that they need, or more if the last byte has room."""
    size = len(counts)
    length = -(-size * (2 * max(max(counts), -min(counts))).bit_length() // 8)
    if not length:
        return b""
    width = 8 * length // size
    middle = 1 << width - 1
    if size < _FEW:
        whole = 0
        for count in reversed(counts):
            whole = whole << width | count + middle
        return whole.to_bytes(length, "little")
    bits = (np.array(counts) + middle)[:, None] >> _PLACES[:width] & 1
    return np.packbits(bits.astype(np.uint8), bitorder="little").tobytes().ljust(length, b"\0")


def unpack_counts(data: bytes, size: int) -> list[int]:
    width = 8 * len(data) // size
    if not 0 < width <= _WIDEST:
        if data:
            raise ValueError("the counts have no valid width")
        return [0] * size
    middle = 1 << width - 1
    if size < _FEW:
        whole, mask = int.from_bytes(data, "little"), (1 << width) - 1
        return [(whole >> place & mask) - middle for place in range(0, size * width, width)]
    bits = np.unpackbits(np.frombuffer(data, np.uint8), count=size * width, bitorder="little")
    counts: list[int] = (bits.reshape(size, width).dot(1 << _PLACES[:width]) - middle).tolist()
    return counts


def rounded_root(root: Array) -> Array:
    """The nearest root that `pack_root` sends exactly. Its matrix is within about a fifth."""
    if not finite(root):
        raise FloatingPointError("the cost's curvature is not finite")
    if root.ndim == 1:
        return _from_logs(np.rint(8 * np.log2(root)))
    # An error E matters as E R^-1 does, so each column's grid follows its row of the inverse.
    steps = _ROOT_ERROR / math.sqrt(len(root)) / np.linalg.norm(np.linalg.inv(root), axis=1)
    steps = 2.0 ** np.floor(np.log2(np.maximum(steps, 2.0**-44 * np.abs(root).max(axis=0))))
    rounded: Array = np.rint(root / steps) * steps
    np.fill_diagonal(rounded, np.maximum(rounded.diagonal(), steps))
    return rounded


def pack_root(root: Array) -> bytes:
    """A rounded root: each column as counts of a power of two, or a diagonal's logarithms."""
    if root.ndim == 1:
        return bytes(np.rint(8 * np.log2(root)).astype("<i2").tobytes())
    parts = []
    for index, whole in enumerate(root.T):
        column = whole[: index + 1]
        power = math.frexp(np.abs(column).max())[1] - 50
        bits = int(np.bitwise_or.reduce(np.abs(column * 2.0**-power).astype(np.int64)))
        power += (bits & -bits).bit_length() - 1
        data = pack_counts((column * 2.0**-power).astype(np.int64).tolist())
        parts.append(varints(unsigned(power), len(data)) + data)
    return b"".join(parts)


@functools.lru_cache(maxsize=256)
def unpack_root(data: bytes, shape: tuple[int, ...]) -> Array:
    """The result is shared by all the robots of a process that hear it."""
    if len(shape) == 1:
        logs = np.frombuffer(data, "<i2").reshape(shape).astype(float)
        root = _from_logs(np.minimum(logs, 8000))
    else:
        root, at = np.zeros(shape), 0
        for index in range(shape[0]):
            (power, length), at = read_varints(data, at, 2)
            counts = unpack_counts(data[at : (at := at + length)], index + 1)
            root[: index + 1, index] = np.array(counts) * 2.0 ** min(signed(power), 400)
        if at != len(data):
            raise ValueError("a curvature has the wrong length")
    if not (finite(root) and ((root if root.ndim == 1 else root.diagonal()) > 1 / LARGEST).all()):
        raise ValueError("a curvature is not definite")
    return root


def _from_logs(logs: Array) -> Array:
    root: Array = 2.0 ** (logs / 8)
    return root
