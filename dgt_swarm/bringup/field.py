"""A robot in the field: its node in this process, and its driver in another.

rclpy keeps Python's lock while it publishes, so no thread would shield the driver from a full
radio, nor from a slow cost. Both start afresh when the computer or a peer gains an address.
"""

from __future__ import annotations

import contextlib
import json
import os
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NoReturn

from dgt_swarm.bringup.processes import GRACE
from dgt_swarm.nodes.process.discovery import PEERS, StaticPeers
from dgt_swarm.nodes.process.host import hosting
from dgt_swarm.nodes.process.middleware import Addresses, tuned
from dgt_swarm.nodes.process.roles import make_nodes
from dgt_swarm.robot.model_file import model_file
from dgt_swarm.scenario.keys.root import Scenario

_STOPS = {signal.SIGINT, signal.SIGTERM, signal.SIGHUP}


class Handover:
    """What each node leaves to its next life, in a file with no name that outlives `exec`."""

    def __init__(self, descriptor: int | None) -> None:
        if descriptor is None and hasattr(os, "memfd_create"):
            descriptor = os.memfd_create("handover")
        elif descriptor is None:
            with tempfile.TemporaryFile() as file:
                descriptor = os.dup(file.fileno())
        self.descriptor = descriptor

    def read(self) -> dict[str, Any]:
        with os.fdopen(self.descriptor, "rb", closefd=False) as file:
            file.seek(0)
            return dict(json.loads(file.read() or "{}"))

    def leave(self, role: str, keepsakes: object) -> None:
        text = json.dumps(self.read() | {role: keepsakes})
        with os.fdopen(self.descriptor, "wb", closefd=False) as file:
            file.seek(0)
            file.truncate()
            file.write(text.encode())


def host_robot(
    scenario: Scenario,
    name: str,
    ros_args: Sequence[str],
    *,
    out: Path | None,
    handover: Handover,
    driver: Sequence[str],
    again: Sequence[str],
    stopping: Callable[[], bool],
) -> int:
    """Run until `stopping`. `driver` and `again` are the commands for its driver and itself."""
    addresses = Addresses(needed=scenario.radio.transport == "ros")
    peers = StaticPeers(handover.read().get("peers", {}))

    def news() -> str:
        if addresses.changed():
            return f"the new address {addresses.gained}"
        return peers.gained() and f"the address of {peers.gained()}"

    with hosting(ros_args) as host:
        node = _start(host, "robot", scenario, name, handover)
        for peer in peers.missing:
            node.get_logger().warning(f"{peer} in {PEERS} has no address yet; still looking")
        node.model_file = out and model_file(out)
        with _driving(driver if scenario.drive.kind != "none" else (), handover) as ended:
            host.spin_until(lambda: stopping() or ended() is not None or news())
        if code := ended():
            if code != 2:  # For bad input, the driver has already given its one message.
                node.get_logger().error(f"the driver died with code {code}; stop the base")
            return 2 if code == 2 else 1
        if stopping() or not news():
            return 0
        node.get_logger().info(f"starting afresh, to use {news()}")
        handover.leave("robot", node.keepsakes())
        handover.leave("peers", peers.close())
    return 0 if stopping() else _become(again, handover)


def host_driver(
    scenario: Scenario,
    name: str,
    ros_args: Sequence[str],
    handover: Handover,
    stopping: Callable[[], bool],
) -> int:
    """Run until the robot's process, which holds our standard input, is signalled or gone."""
    os.set_blocking(0, False)

    def cut_loose() -> bool:
        try:
            signals = os.read(0, 64)
        except BlockingIOError:
            return False
        return not signals or bool(_STOPS.intersection(signals))

    with hosting(ros_args) as host:
        node = _start(host, "driver", scenario, name, handover)
        host.spin_until(lambda: stopping() or cut_loose())
    handover.leave("driver", node.keepsakes())
    return 0


def _start(host: Any, role: str, scenario: Scenario, name: str, handover: Handover) -> Any:
    from dgt_swarm.nodes.common.parameters import offer

    with tuned(urgent=role == "driver"):
        [node] = host.add_all(make_nodes(role, scenario, [name], monitored=False))
    offer(node, scenario)
    if kept := handover.read().get(role):
        node.resume(kept)
    return node


@contextlib.contextmanager
def _driving(command: Sequence[str], handover: Handover) -> Iterator[Callable[[], int | None]]:
    """Yields a function that gives the driver's exit code, once it has one."""
    if not command:
        yield lambda: None
        return
    kept = [handover.descriptor]
    driver = subprocess.Popen(command, stdin=subprocess.PIPE, pass_fds=kept, start_new_session=True)
    assert driver.stdin is not None
    os.set_blocking(driver.stdin.fileno(), False)
    # Python writes each signal here at once, even while this process is stuck in a call.
    signal.set_wakeup_fd(driver.stdin.fileno(), warn_on_full_buffer=False)
    try:
        yield driver.poll
    finally:
        signal.set_wakeup_fd(-1)
        driver.stdin.close()
        try:
            driver.wait(GRACE)
        except subprocess.TimeoutExpired:
            driver.kill()
            driver.wait()


def _become(command: Sequence[str], handover: Handover) -> NoReturn:
    sys.stdout.flush()
    os.set_inheritable(handover.descriptor, True)
    os.closerange(3, handover.descriptor)
    os.closerange(handover.descriptor + 1, os.sysconf("SC_OPEN_MAX"))
    os.execv(command[0], list(command))
