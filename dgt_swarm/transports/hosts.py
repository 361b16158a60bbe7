"""The addresses of named hosts, looked up where a slow name server cannot hold up the robot."""

from __future__ import annotations

import contextlib
import ipaddress
import socket
import threading
from collections.abc import Iterable

_MISSING, _KNOWN = 2.0, 30.0  # Seconds between lookups.


class Directory:
    """A host keeps its last address for as long as its name does not resolve."""

    def __init__(self, hosts: Iterable[str]) -> None:
        self.addresses: dict[str, str] = {}
        self.unknown: set[str] = set()
        """The names that have been looked up, and never found."""
        self._closed = threading.Event()
        for host in set(hosts):
            try:
                self.addresses[host] = str(ipaddress.IPv4Address(host))
            except ValueError:
                threading.Thread(target=self._follow, args=(host,), daemon=True).start()

    def close(self) -> None:
        self._closed.set()

    def _follow(self, host: str) -> None:
        while not self._closed.is_set():
            with contextlib.suppress(OSError):
                self.addresses[host] = socket.gethostbyname(host)
            if host in self.addresses:
                self.unknown.discard(host)
            else:
                self.unknown.add(host)
            self._closed.wait(_KNOWN if host in self.addresses else _MISSING)
