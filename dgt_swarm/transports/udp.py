"""One frame to a datagram: to a multicast group, a broadcast address, or each host of a list."""

from __future__ import annotations

import contextlib
import errno
import ipaddress
import math
import socket
import struct
from collections.abc import Sequence
from typing import NamedTuple

import psutil

from dgt_swarm.core.frames.codec import FRAME
from dgt_swarm.scenario.keys.radio import host_and_port
from dgt_swarm.transports.hosts import Directory

_LOOK_EVERY = 1.0  # seconds
_MOST_DATAGRAMS = 1024  # In one tick, so that a flood cannot hold up the robot.
_SEND_BUFFER = 48 * 1024  # One tick's frames. A slow network must drop frames, not hoard them.
_IP_MULTICAST_ALL = 49  # Linux has it, and Python has no name for it.

Endpoint = tuple[str, int]


class _Interface(NamedTuple):
    number: int
    addresses: tuple[str, ...]


class _Network(NamedTuple):
    """All that the sockets depend on. They are made afresh whenever it changes."""

    interfaces: dict[str, _Interface]
    targets: list[Endpoint]


class Udp:
    """With no `interface`, a group is joined on all of them but loopback."""

    def __init__(self, address: str | Sequence[str], interface: str | None) -> None:
        self.trouble = ""
        self._listed = not isinstance(address, str)
        addresses = [address] if isinstance(address, str) else address
        self._endpoints = [host_and_port(each) for each in addresses]
        self._directory = Directory(host for host, _ in self._endpoints)
        self._interface = interface
        self._network: _Network | None = None
        self._listener: socket.socket | None = None
        # A socket each, since datagrams for a host that is off would fill a shared one's buffer.
        self._senders: list[tuple[socket.socket, Endpoint]] = []
        self._sockets = contextlib.ExitStack()
        self._look_at = -math.inf
        self._failure: OSError | None = None

    def receive(self, now: float) -> list[bytes]:
        if now >= self._look_at:
            self._look_at = now + _LOOK_EVERY
            self._look_around()
        frames: list[bytes] = []
        with contextlib.suppress(OSError):
            while self._listener and len(frames) < _MOST_DATAGRAMS:
                frames.append(self._listener.recv(FRAME + 1))
        return frames

    def send(self, frames: Sequence[bytes], now: float) -> None:
        for frame in frames:
            failures = []
            for sender, target in self._senders:
                try:
                    sender.sendto(frame, target)
                except BlockingIOError:
                    pass  # A lost frame.
                except OSError as error:
                    failures.append(error)
            everywhere = failures and len(failures) == len(self._senders)
            self._failure = failures[0] if everywhere else None

    def close(self) -> None:
        self._directory.close()
        self._close_sockets()

    def _look_around(self) -> None:
        known = self._directory.addresses
        targets = sorted({(known[host], port) for host, port in self._endpoints if host in known})
        try:
            network = _Network(_interfaces(), targets)
            if network != self._network:
                self._close_sockets()
                self._open(network)
                self._network = network
        except OSError as error:
            self._close_sockets()
            self.trouble = f"radio.address: {self._explain(error)}"
        else:
            self.trouble = self._trouble_on(network)

    def _open(self, network: _Network) -> None:
        if not network.targets or (self._interface and self._interface not in network.interfaces):
            return
        if ipaddress.IPv4Address(network.targets[0][0]).is_multicast:
            self._open_group(network.targets[0], network.interfaces)
            return
        self._listener = self._socket(self._interface)
        if self._listed:
            own = self._take_own_place(self._listener, network)
            others = [target for target in network.targets if target not in own]
        else:
            self._listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            self._listener.bind(("", network.targets[0][1]))
            others = network.targets
        self._senders = [(self._socket(self._interface), target) for target in others]

    def _open_group(self, group: Endpoint, interfaces: dict[str, _Interface]) -> None:
        self._listener = listener = self._socket()
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        with contextlib.suppress(OSError):  # Or we would hear wherever other programs have joined.
            listener.setsockopt(socket.IPPROTO_IP, _IP_MULTICAST_ALL, 0)
        listener.bind(group)
        for name in [self._interface] if self._interface else interfaces.keys() - {"lo"}:
            request = struct.pack("4s4xi", socket.inet_aton(group[0]), interfaces[name].number)
            with contextlib.suppress(OSError):  # Another interface may be the one that matters.
                listener.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, request)
                sender = self._socket()
                sender.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, request)
                self._senders.append((sender, group))

    def _take_own_place(self, listener: socket.socket, network: _Network) -> list[Endpoint]:
        """Listen on the first free port that the list gives this computer. Returns its entries."""
        addresses = {address for each in network.interfaces.values() for address in each.addresses}
        here = [
            (host, port)
            for host, port in network.targets
            if host in addresses or ipaddress.IPv4Address(host).is_loopback
        ]
        *earlier, last = [port for _, port in here] or [self._endpoints[0][1]]
        for port in earlier:
            with contextlib.suppress(OSError):
                listener.bind(("", port))
                break
        else:
            listener.bind(("", last))
        return [(host, port) for host, port in here if port == listener.getsockname()[1]]

    def _socket(self, interface: str | None = None) -> socket.socket:
        made = self._sockets.enter_context(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
        made.setblocking(False)
        made.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
        made.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _SEND_BUFFER)
        if interface:
            made.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, interface.encode())
        return made

    def _close_sockets(self) -> None:
        self._sockets.close()
        self._network, self._listener, self._senders, self._failure = None, None, [], None

    def _trouble_on(self, network: _Network) -> str:
        if self._interface and self._interface not in network.interfaces:
            return (
                f"radio.interface: {self._interface} is missing, is down or has no IPv4 address; "
                "bring it up, or correct the name"
            )
        if network.targets and not self._senders and not self._listed:
            return "no network is up; for robots on this one computer, set radio.interface: lo"
        if self._failure:
            return (
                f"radio.address: nothing can be sent there ({self._failure.strerror}); check that "
                "this computer is on that network, and its firewall"
            )
        if unknown := sorted(self._directory.unknown):
            return f"radio.address: no address is known for {', '.join(unknown)}; check the name"
        return ""

    def _explain(self, error: OSError) -> str:
        if error.errno == errno.EADDRINUSE:
            fix = "in a list, robots on one computer each need their own"
            return f"its port is in use; choose another{f' ({fix})' if self._listed else ''}"
        return f"cannot be used ({error.strerror}); check its port, and radio.interface"


def _interfaces() -> dict[str, _Interface]:
    """Those that are up, and have an IPv4 address."""
    numbers, states = (
        {name: number for number, name in socket.if_nameindex()},
        psutil.net_if_stats(),
    )
    found = {}
    for name, entries in psutil.net_if_addrs().items():
        addresses = tuple(entry.address for entry in entries if entry.family == socket.AF_INET)
        if addresses and name in numbers and name in states and states[name].isup:
            found[name] = _Interface(numbers[name], addresses)
    return found
