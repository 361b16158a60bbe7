"""Serial modems as pseudo-terminals, joined by a hub that spoils bytes as a bad radio does."""

from __future__ import annotations

import contextlib
import os
import random
import threading
import tty
from collections import Counter, deque
from collections.abc import Iterable, Iterator
from pathlib import Path


class Hub:
    """Each robot's device is FOLDER/NAME. What it writes is cut into packets, which take turns.

    Each listener loses a share `loss` of the packets, and gets a share `spoil` with a wrong byte.
    """

    def __init__(
        self, folder: Path, names: Iterable[str], packet: int = 240, loss=0.0, spoil=0.0
    ) -> None:
        self.device = str(folder / "{robot}")
        self.written: Counter[str] = Counter()
        """The bytes that each robot has written."""
        self._folder, self._packet, self._loss, self._spoil = folder, packet, loss, spoil
        self._ends: dict[str, tuple[int, int]] = {}
        self._chance, self._lock = random.Random(0), threading.Lock()
        for name in names:
            self.plug(name)

    def plug(self, name: str) -> None:
        ours, theirs = os.openpty()
        tty.setraw(theirs)  # Or it would echo until a robot opens it.
        os.set_blocking(ours, False)
        with self._lock:
            self._ends[name] = ours, theirs
        (self._folder / name).symlink_to(os.ttyname(theirs))

    def unplug(self, name: str) -> None:
        (self._folder / name).unlink()
        with self._lock:
            for end in self._ends.pop(name):
                os.close(end)

    def close(self) -> None:
        for name in list(self._ends):
            self.unplug(name)

    def carry(self) -> None:
        """Pass on all that has been written."""
        with self._lock:
            queues = deque((name, self._read(name)) for name in self._ends)
            while queues:
                sender, data = queues.popleft()
                if data:
                    queues.append((sender, data[self._packet :]))
                    for listener in self._ends.keys() - {sender}:
                        self._deliver(bytearray(data[: self._packet]), listener)

    @contextlib.contextmanager
    def running(self) -> Iterator[Hub]:
        done = threading.Event()

        def work() -> None:
            while not done.wait(0.005):
                self.carry()

        thread = threading.Thread(target=work)
        thread.start()
        try:
            yield self
        finally:
            done.set()
            thread.join()
            self.close()

    def _read(self, name: str) -> bytes:
        try:
            data = os.read(self._ends[name][0], 1 << 16)
        except BlockingIOError:
            return b""
        self.written[name] += len(data)
        return data

    def _deliver(self, packet: bytearray, listener: str) -> None:
        if self._chance.random() < self._spoil:
            packet[self._chance.randrange(len(packet))] = self._chance.randrange(256)
        if self._chance.random() >= self._loss:
            with contextlib.suppress(BlockingIOError):
                os.write(self._ends[listener][0], packet)
