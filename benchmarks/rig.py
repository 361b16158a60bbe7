"""Computers as network namespaces, each with its own shared memory, on one bridge.

The bridge lies in one more namespace, the hub, in which a measurement runs.
"""

from __future__ import annotations

import contextlib
import json
import os
import socket
import subprocess
import sys
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from swarms import running

from dgt_swarm.bringup.plan import PROGRAM
from dgt_swarm.core.frames.codec import VERSION

HOSTS, HUB = range(5), 99
PATIENCE = 120
_START = b"DGT" + bytes([VERSION])
ENVIRONMENT = {
    "ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET",  # The subnet exists only inside the namespaces.
    "ROS_LOCALHOST_ONLY": "0",
    "ROS_STATIC_PEERS": "",
    "ROS_DISCOVERY_SERVER": "",
    "OPENBLAS_NUM_THREADS": "1",
}
# Fast DDS tells computers apart by their machine id. `ip netns exec` keeps these mounts private.
_AS_A_COMPUTER = (
    'mount --bind "$0/shm" /dev/shm && '
    '{ [ ! -f /etc/machine-id ] || mount --bind "$0/machine-id" /etc/machine-id; } && exec "$@"'
)


def ip(words: str, script: str = "") -> str:
    line = ["ip", *words.split()]
    return subprocess.run(line, input=script, text=True, check=True, stdout=subprocess.PIPE).stdout


def address(host: int) -> str:
    return f"10.77.0.{host + 1}"


def wait(done: Callable[[], object], meanwhile: Callable[[], object] | None = None) -> float:
    """The seconds until `done`."""
    began = time.monotonic()
    while not done():
        if time.monotonic() > began + PATIENCE:
            sys.exit(f"Gave up after {PATIENCE} s.")
        meanwhile() if meanwhile else time.sleep(0.05)
    return time.monotonic() - began


class Rig:
    def __init__(self, name: str, folder: Path) -> None:
        self.name, self.folder = name, folder
        self.processes = contextlib.ExitStack()

    def space(self, host: int) -> str:
        return f"{self.name}-{host}"

    @contextlib.contextmanager
    def built(self) -> Iterator[None]:
        hub = self.space(HUB)
        with contextlib.ExitStack() as stack:
            for host in (HUB, *HOSTS):
                ip(f"netns add {self.space(host)}")
                stack.callback(ip, f"netns delete {self.space(host)}")
                (self.folder / f"{host}/shm").mkdir(parents=True)
                (self.folder / f"{host}/machine-id").write_text(uuid.uuid4().hex + "\n")
                if host == HUB:
                    ip(f"-n {hub} link add radio type bridge mcast_snooping 0")
                else:
                    peer = f"peer name radio netns {self.space(host)}"
                    ip(f"-n {hub} link add port{host} type veth {peer}")
                    ip(f"-n {hub} link set port{host} master radio up")
                ip(f"-n {self.space(host)} link set lo up")
                self.connect(host, address(host))
            yield

    def connect(self, host: int, own: str | None, routed: bool = True) -> None:
        """Give the host this address and no other. DDS needs multicast to be `routed`."""
        ip(f"-n {self.space(host)} address flush dev radio")
        ip(f"-n {self.space(host)} link set radio {'up' if own else 'down'}")
        if own:
            ip(f"-n {self.space(host)} address add {own}/24 dev radio")
        if own and routed:
            ip(f"-n {self.space(host)} route replace 224.0.0.0/4 dev radio")

    def on(self, host: int, *command: object) -> list[str]:
        inside = ["sh", "-c", _AS_A_COMPUTER, self.folder / str(host), *command]
        return ["ip", "netns", "exec", self.space(host), *map(str, inside)]

    def start(self, host: int, *command: object, log: str = "others", **variables: str):
        with (self.folder / f"{log}.log").open("a") as file:
            options = {"stderr": file, "cwd": self.folder, "env": os.environ | variables}
            return self.processes.enter_context(running(self.on(host, *command), **options))

    def robot(self, number: int, *words: object, host: int | None = None, **variables: str):
        """Start robot_NUMBER on field.yaml. Its model and its log take its name."""
        name = f"robot_{number}"
        line = [*PROGRAM, "robot", "field.yaml", f"--name={name}", f"--out={name}", *words]
        return self.start(number if host is None else host, *line, log=name, **variables)

    def said(self, number: int) -> str:
        return (self.folder / f"robot_{number}.log").read_text()

    def drop(self, host: int, *rules: str) -> None:
        """Lose what arrives and matches a rule. Each IP fragment is lost on its own."""
        drops = "".join(f"{rule} drop\n" for rule in rules)
        chain = f"chain input {{ type filter hook prerouting priority -450;\n{drops}}}"
        ip(
            f"netns exec {self.space(host)} nft -f -",
            f"flush ruleset\ntable ip t {{\n{chain}\n}}\n",
        )

    def impair(self, sides: Sequence[Sequence[int]], percent: int) -> None:
        """Each host loses a share of what its own side sends, discovery too, and all the rest."""
        for side in sides:
            for host in side:
                some = f"numgen random mod 100 < {percent}"
                others = (other for other in HOSTS if other != host)
                self.drop(host, *(f"ip saddr {address(o)} {some * (o in side)}" for o in others))

    def kilobits(self, seconds: float) -> float:
        """The kbit/s that all hosts send, Ethernet headers included, over the next while."""

        def sent() -> int:
            links = json.loads(ip(f"-n {self.space(HUB)} -json -stats link show master radio"))
            return sum(link["stats64"]["rx"]["bytes"] for link in links)

        before, began = sent(), time.monotonic()
        time.sleep(seconds)
        return (sent() - before) * 8e-3 / (time.monotonic() - began)

    def fragments(self) -> int:
        """How many IP fragments the hosts have made."""
        count = 0
        for host in HOSTS:
            table = ip(f"netns exec {self.space(host)} cat /proc/net/snmp").splitlines()
            count += int(dict(zip(table[0].split(), table[1].split(), strict=True))["FragCreates"])
        return count


def overheads(count: int) -> list[int]:
    """For the next datagrams that cross the bridge with one frame, the bytes that are not ours."""
    found: list[int] = []
    with socket.socket(socket.AF_PACKET, socket.SOCK_RAW, socket.htons(3)) as tap:
        tap.settimeout(PATIENCE)
        while len(found) < count:
            if (data := tap.recv(65536)).count(_START) == 1:
                start = data.index(_START)
                found.append(len(data) - int.from_bytes(data[start - 4 : start], "little"))
    return found
