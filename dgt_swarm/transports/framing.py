"""Frames on a stream of bytes, in which damage costs only the frames that it touches.

A frame and its CRC-16 are stuffed so that they hold no zero (COBS: Cheshire and Baker, 1999), and
go between two zeros. A reader starts afresh at each zero. The check tells noise on the line, which
is dropped in silence, from a whole frame of the wrong swarm or key, which deserves a warning.
"""

from __future__ import annotations

import binascii

BITS_A_BYTE = 10
"""On a serial line, with the start bit and the stop bit."""

_ZERO = b"\0"
_CHECK = 2
_RUN = 254  # The most bytes that one length byte can announce.


def wrapped_size(size: int) -> int:
    """The most bytes that a frame of this size takes on the line."""
    return size + _CHECK + 1 + (size + _CHECK) // _RUN + 2 * len(_ZERO)


def wrap(frame: bytes) -> bytes:
    stuffed = bytearray(_ZERO)
    for run in (frame + _check(frame)).split(_ZERO):
        # Each part is its length plus one, and then its bytes. A short part implies a zero.
        for start in range(0, len(run) + 1, _RUN):
            part = run[start : start + _RUN]
            stuffed += bytes([len(part) + 1]) + part
    return bytes(stuffed + _ZERO)


class Reader:
    """Finds the frames in a stream that comes in any pieces. It holds at most one frame's bytes."""

    def __init__(self, largest: int) -> None:
        self._limit = wrapped_size(largest)
        self._partial = b""

    def read(self, data: bytes) -> list[bytes]:
        *ended, partial = (self._partial + data).split(_ZERO)
        # One that is already too long stays too long, however much of it is kept.
        self._partial = partial[: self._limit]
        frames = (_unwrap(stuffed) for stuffed in ended if 0 < len(stuffed) < self._limit)
        return [frame for frame in frames if frame]


def _unwrap(stuffed: bytes) -> bytes | None:
    data, at = bytearray(), 0
    while at < len(stuffed):
        length = stuffed[at]
        data += stuffed[at + 1 : at + length]
        at += length
        if length <= _RUN and at < len(stuffed):
            data += _ZERO
    frame = bytes(data[:-_CHECK])
    return frame if at == len(stuffed) and data[-_CHECK:] == _check(frame) else None


def _check(frame: bytes) -> bytes:
    return binascii.crc_hqx(frame, 0xFFFF).to_bytes(_CHECK, "big")
