"""Whole numbers in few bytes. A reader raises one of `MALFORMED` on bytes that make no sense."""

from __future__ import annotations

import struct
from collections.abc import Sequence

MALFORMED = (ValueError, IndexError, struct.error)


def varints(*values: int) -> bytes:
    """Whole numbers from 0, seven bits to a byte, low bits first."""
    if max(values) < 128:
        return bytes(values)
    out = []
    for value in values:
        while value > 127:
            out.append(value & 127 | 128)
            value >>= 7
        out.append(value)
    return bytes(out)


def read_varints(data: bytes, at: int, count: int) -> tuple[Sequence[int], int]:
    """`count` numbers from `at`, and the place after them."""
    short = data[at : at + count]
    if short.isascii() and len(short) == count:
        return short, at + count
    values = []
    for _ in range(count):
        value = data[at]
        at += 1
        if value > 127:
            value &= 127
            for shift in range(7, 49, 7):
                byte = data[at]
                at += 1
                value |= (byte & 127) << shift
                if byte < 128:
                    break
            else:
                raise ValueError("a number is too long")
        values.append(value)
    return values, at


def unsigned(value: int) -> int:
    """0, -1, 1, -2, ... as 0, 1, 2, 3, ..."""
    return 2 * value if value >= 0 else -2 * value - 1


def signed(value: int) -> int:
    return -(value + 1) // 2 if value & 1 else value // 2
