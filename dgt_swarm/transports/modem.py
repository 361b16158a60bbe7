"""A radio modem in transparent mode: what is written to one comes out of all that are in range."""

from __future__ import annotations

import contextlib
import errno
import math
import os
import termios
from collections import deque
from collections.abc import Sequence

import serial

from dgt_swarm.core.frames.codec import FRAME
from dgt_swarm.transports.framing import BITS_A_BYTE, Reader, wrap

_RETRY = 1.0  # seconds
_PAUSE = 4  # Bytes of silence. A modem ends its packet after three.
_MOST_BYTES = 1 << 16  # In one tick.
_FIXES = {
    errno.ENOENT: "does not exist; plug the modem in, or correct radio.device",
    errno.EACCES: "may not be opened by this user; add the user to its group, usually dialout",
    errno.EAGAIN: "is in use by another program or robot; give each its own modem",
    errno.EBUSY: "is in use by another program; close that",
}


class Modem:
    """Writes one frame at a time, and only to an idle line, so that each goes as one packet.

    Frames wait for the line only until the robot has newer ones.
    """

    def __init__(self, device: str, baud: int) -> None:
        self.trouble = ""
        self._device, self._baud = device, baud
        self._port: serial.Serial | None = None
        self._reader = Reader(FRAME)
        self._waiting: deque[bytes] = deque()
        self._retry_at = self._idle_at = -math.inf

    def receive(self, now: float) -> list[bytes]:
        if not self._port and now >= self._retry_at:
            self._retry_at = now + _RETRY
            self._open()
        try:
            return self._reader.read(self._port.read(_MOST_BYTES)) if self._port else []
        except OSError:
            self._unplugged()
            return []

    def send(self, frames: Sequence[bytes], now: float) -> None:
        if frames:
            self._waiting = deque(frames)
        try:
            if not self._port:
                self._waiting.clear()
            elif self._waiting and now >= self._idle_at and not self._port.out_waiting:
                data = wrap(self._waiting.popleft())
                self._idle_at = now + (len(data) + _PAUSE) * BITS_A_BYTE / self._baud
                # pyserial's own write, even with no timeout, spins for as long as a port is full.
                os.write(self._port.fileno(), data)
        except BlockingIOError:
            pass  # A lost frame, like one that is written in part.
        except OSError:
            self._unplugged()

    def close(self) -> None:
        port, self._port = self._port, None
        if port:
            with contextlib.suppress(OSError, termios.error):
                port.reset_output_buffer()  # Or closing would wait for it to drain.
            with contextlib.suppress(OSError):
                port.close()

    def _open(self) -> None:
        try:
            self._port = serial.Serial(self._device, self._baud, timeout=0, exclusive=True)
            self.trouble = ""
        except (OSError, ValueError, termios.error) as error:
            code = getattr(error, "errno", None) or 0
            # A modem that was unplugged has been reported, and is now missing as expected.
            if not (code == errno.ENOENT and self.trouble):
                other = f"is no serial port that takes {self._baud} baud; check it and radio.baud"
                self.trouble = f"radio.device: {self._device} {_FIXES.get(code, other)}"

    def _unplugged(self) -> None:
        self.close()
        self.trouble = f"radio.device: {self._device} has been unplugged; plug it in again"
