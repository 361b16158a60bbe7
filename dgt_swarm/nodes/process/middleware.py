"""What a robot in the field asks of DDS and of the network below it. This file loads no ROS."""

from __future__ import annotations

import contextlib
import fcntl
import os
import socket
import stat
import sys
import tempfile
import termios
import time
from collections.abc import Iterator
from pathlib import Path

_PROFILE_VARIABLES = ("FASTDDS_DEFAULT_PROFILES_FILE", "FASTRTPS_DEFAULT_PROFILES_FILE")
_PROFILE_FILES = ("DEFAULT_FASTDDS_PROFILES.xml", "DEFAULT_FASTRTPS_PROFILES.xml")
# No shared memory: to open the port of a process that has just started or died, Fast DDS sleeps
# for up to a second, and every publisher of ours waits with it.
_PROFILE = """<?xml version="1.0" encoding="UTF-8"?>
<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
  <transport_descriptors>
    <transport_descriptor>
      <transport_id>udp</transport_id>
      <type>UDPv4</type>
      <non_blocking_send>true</non_blocking_send>
      <maxInitialPeersRange>32</maxInitialPeersRange>
    </transport_descriptor>
    <transport_descriptor>
      <transport_id>loopback</transport_id>
      <type>UDPv4</type>
      <non_blocking_send>true</non_blocking_send>
      <interfaceWhiteList><address>127.0.0.1</address></interfaceWhiteList>
    </transport_descriptor>
  </transport_descriptors>
  <participant profile_name="dgt_swarm" is_default_profile="true">
    <rtps>
      <userTransports><transport_id>udp</transport_id>{loopback}</userTransports>
      <useBuiltinTransports>false</useBuiltinTransports>
      <propertiesPolicy><properties>
        <property><name>fastdds.max_message_size</name><value>1472</value></property>
      </properties></propertiesPolicy>
      {discovery}
    </rtps>
  </participant>
</profiles>
"""
# Calling on eight times the ports, it calls less often.
_SELDOM = """<builtin><discovery_config>
  <leaseDuration><sec>60</sec></leaseDuration><leaseAnnouncement><sec>10</sec></leaseAnnouncement>
</discovery_config></builtin>"""
_BACKLOG = 16_000  # Bytes. A send blocks at about 200,000.
_ROOM = 4_000_000  # Linux grants no more than net.core.wmem_max.


def local_only() -> bool:
    """Whether ROS is told to keep its own discovery on this computer."""
    reach = os.environ.get("ROS_AUTOMATIC_DISCOVERY_RANGE")
    return reach in ("LOCALHOST", "OFF") or os.environ.get("ROS_LOCALHOST_ONLY") == "1"


@contextlib.contextmanager
def tuned(urgent: bool = False) -> Iterator[None]:
    """Make the first node in here. Unless the user has configured Fast DDS, its sends then never
    block, nor make IP fragments, and it calls on 32 processes of a static peer and not on four.

    What is `urgent` also gets a socket for this computer alone, which a full radio cannot fill.
    """
    if os.environ.get("ROS_DISCOVERY_SERVER"):
        os.environ["ROS_SUPER_CLIENT"] = "TRUE"  # A plain client is not told of new topics.
    usual = os.environ.get("FASTDDS_BUILTIN_TRANSPORTS", "") in ("", "DEFAULT", "UDPv4")
    theirs = any(map(os.environ.get, (*_PROFILE_VARIABLES, "ROS2_EASY_MODE")))
    with contextlib.ExitStack() as stack:
        if usual and not (theirs or local_only() or any(map(os.path.exists, _PROFILE_FILES))):
            with contextlib.suppress(OSError):  # A read-only system has no temporary folder.
                file = stack.enter_context(tempfile.NamedTemporaryFile("w", suffix=".xml"))
                discovery = _SELDOM if os.environ.get("ROS_STATIC_PEERS") else ""
                loopback = "<transport_id>loopback</transport_id>" * urgent
                file.write(_PROFILE.format(loopback=loopback, discovery=discovery))
                file.flush()
                for variable in _profile_variables():
                    os.environ[variable] = file.name
                    stack.callback(os.environ.pop, variable)
        yield


def _profile_variables() -> tuple[str, ...]:
    """Up to Jazzy, only the old name is read. From Kilted, whose rclpy is 9, it earns a warning."""
    from importlib import metadata

    with contextlib.suppress(metadata.PackageNotFoundError):
        if int(metadata.version("rclpy").partition(".")[0]) >= 9:
            return _PROFILE_VARIABLES[:1]
    return _PROFILE_VARIABLES


class Uplink:
    """Tells when what this process has sent is still queued, whichever RMW owns the sockets."""

    def __init__(self) -> None:
        self._sockets: list[int] = []
        self._listed_at = -1.0

    def congested(self) -> bool:
        if time.monotonic() > self._listed_at + 1.0:
            self._sockets, self._listed_at = list(_sockets()), time.monotonic()
        for descriptor in self._sockets:
            with contextlib.suppress(OSError):
                queued = fcntl.ioctl(descriptor, termios.TIOCOUTQ, bytes(4))
                if int.from_bytes(queued, sys.byteorder) > _BACKLOG:
                    _deepen(descriptor)
                    return True
        return False


def _deepen(descriptor: int) -> None:
    """Commands go on even if someone watches them over the radio, so make all the room we may."""
    with socket.socket(fileno=os.dup(descriptor)) as full:
        if full.getsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF) < _ROOM:
            full.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _ROOM)


def _sockets() -> Iterator[int]:
    for path in Path("/dev/fd").iterdir():
        with contextlib.suppress(OSError):
            # Under a service manager, the log goes to a socket too.
            if int(path.name) > 2 and stat.S_ISSOCK(os.fstat(int(path.name)).st_mode):
                yield int(path.name)


class Addresses:
    """DDS reads the computer's addresses once, so it cannot use one that comes later."""

    def __init__(self, needed: bool = True) -> None:
        """They are not `needed` where frames travel some other way."""
        self._watching = needed and (not local_only() or bool(os.environ.get("ROS_STATIC_PEERS")))
        self._known = _addresses() if self._watching else set()
        self._new: set[tuple[int, str]] = set()
        self._read_at = time.monotonic()
        self.gained = ""

    def changed(self) -> bool:
        """Whether a new address has been there at two looks, a second apart."""
        if self._watching and time.monotonic() > self._read_at + 1.0:
            before, self._new = self._new, _addresses() - self._known
            self._read_at = time.monotonic()
            self.gained = ", ".join(address for _, address in sorted(before & self._new))
        return bool(self.gained)


def _addresses() -> set[tuple[int, str]]:
    """With each its interface's index, since a dongle that is plugged in again is a new one."""
    import psutil

    found = set()
    with contextlib.suppress(OSError):  # An interface can vanish between these calls.
        states = psutil.net_if_stats()
        for name, addresses in psutil.net_if_addrs().items():
            for each in addresses:
                if each.family == socket.AF_INET and name in states and states[name].isup:
                    found.add((socket.if_nametoindex(name), each.address))
    return found
