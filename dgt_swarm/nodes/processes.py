"""Start a plan's processes without `launch`, watch them, and leave none behind."""

from __future__ import annotations

import contextlib
import os
import random
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence

from dgt_swarm.errors import InputError
from dgt_swarm.nodes.plan import Process
from dgt_swarm.scenario.keys.root import Scenario

_GRACE = 5.0
_SPARE_DOMAINS = range(30, 102)


class Children:
    """A context in which `processes` run."""

    def __init__(self, processes: Sequence[Process]) -> None:
        self.failed = ""
        """What has died that the run cannot do without."""
        self._planned = processes
        self._running: dict[Process, subprocess.Popen[bytes]] = {}

    def __enter__(self) -> Children:
        with contextlib.ExitStack() as stack:
            stack.push(self)
            for process in self._planned:
                self._start(process)
            stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self.ask_to_stop()
        deadline = time.monotonic() + _GRACE
        for child in self._running.values():
            try:
                child.wait(max(0.0, deadline - time.monotonic()))
            except subprocess.TimeoutExpired:
                child.kill()
                child.wait()

    def ask_to_stop(self) -> None:
        for child in self._running.values():
            child.terminate()

    def failure(self) -> str:
        """Deal with planned crashes, and return `failed`."""
        for process, child in list(self._running.items()):
            if (code := child.poll()) is None:
                continue
            del self._running[process]
            how = (
                f"was killed by {signal.Signals(-code).name}" if code < 0 else f"exited with {code}"
            )
            if process.crashes and code == -signal.SIGKILL:
                if process.returns:
                    self._start(process)
            elif process.role == "topology":
                print(f"The topology manager {how}; the robots carry on.", file=sys.stderr)
            else:
                self.failed = f"the {process.label} process {how}"
        return self.failed

    def _start(self, process: Process) -> None:
        # In its own session, a child misses the terminal's Ctrl-C and stops when we say.
        self._running[process] = subprocess.Popen(
            process.command, stdin=subprocess.DEVNULL, stdout=2, start_new_session=True
        )


@contextlib.contextmanager
def private_domain(scenario: Scenario) -> Iterator[int]:
    """A ROS domain that no other run is using: the usual one if it is free."""
    usual = os.environ.get("ROS_DOMAIN_ID") or "0"
    if not usual.isdecimal() or int(usual) > 232:
        raise InputError(f"ROS_DOMAIN_ID is '{usual}'; set it to a number from 0 to 232")
    candidates = [int(usual), *random.sample(_SPARE_DOMAINS, len(_SPARE_DOMAINS))]
    for domain in candidates if scenario.ros.domain is None else [scenario.ros.domain]:
        # The last port of the domain's range is our lock: the system frees it however we end.
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as lock:
            try:
                lock.bind(("127.0.0.1", min(7400 + 250 * domain + 249, 65535)))
            except OSError:
                continue
            yield domain
            return
    raise InputError(
        f"{scenario.source}: ros.domain: another run is using this domain; choose another, or "
        "remove the key"
    )
