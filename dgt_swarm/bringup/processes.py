"""Start a plan's processes without `launch`, watch them, and leave none behind."""

from __future__ import annotations

import contextlib
import multiprocessing
import os
import random
import signal
import socket
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from multiprocessing.process import BaseProcess
from pathlib import Path

from dgt_swarm.bringup.plan import PROGRAM, Process
from dgt_swarm.errors import InputError
from dgt_swarm.scenario.keys.root import Scenario

GRACE = 5.0
_SPARE_DOMAINS = range(30, 102)


class Children:
    """A context in which `processes` wait for `release`, and then run.

    Each is a fork of this process that calls `run` with its command's words, so ROS and NumPy are
    imported once and not once a process. Enter it before rclpy starts and before data is read.
    """

    def __init__(self, processes: Sequence[Process], run: Callable[[Sequence[str]], int]) -> None:
        self.failed = ""
        """What has died that the run cannot do without."""
        self._planned, self._run = processes, run
        self._running: dict[Process, BaseProcess] = {}
        self._wait_end, self._release_end = os.pipe()

    def __enter__(self) -> Children:
        with contextlib.ExitStack() as stack:
            stack.push(self)
            for process in self._planned:
                # Elsewhere, system libraries do not survive a fork.
                self._start(process, afresh=sys.platform != "linux")
            stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self.ask_to_stop()
        os.close(self._wait_end)
        os.close(self._release_end)
        deadline = time.monotonic() + GRACE
        for child in self._running.values():
            # `join` ignores its timeout once a child has called exec.
            while child.is_alive() and time.monotonic() < deadline:
                time.sleep(0.005)
            child.kill()
            child.join()

    def release(self) -> None:
        os.write(self._release_end, bytes(len(self._planned)))

    def ask_to_stop(self) -> None:
        for child in self._running.values():
            child.terminate()

    def failure(self) -> str:
        """Deal with planned crashes, and return `failed`."""
        for process, child in list(self._running.items()):
            if (code := child.exitcode) is None:
                continue
            del self._running[process]
            how = (
                f"was killed by {signal.Signals(-code).name}" if code < 0 else f"exited with {code}"
            )
            if process.crashes and code == -signal.SIGKILL:
                if process.returns:
                    os.write(self._release_end, bytes(1))
                    self._start(process, afresh=True)  # By now, this process has DDS threads.
            elif process.role == "topology":
                print(f"The topology manager {how}; the robots carry on.", file=sys.stderr)
            else:
                self.failed = f"the {process.label} process {how}"
        return self.failed

    def _start(self, process: Process, afresh: bool) -> None:
        child = multiprocessing.get_context("fork").Process(
            target=self._become, args=(process, afresh)
        )
        child.start()
        self._running[process] = child

    def _become(self, process: Process, afresh: bool) -> None:
        os.setsid()  # In its own session, a child misses the terminal's Ctrl-C.
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.dup2(2, 1)
        with contextlib.suppress(OSError):
            Path("/proc/self/comm").write_text(process.label)  # The name that `top` shows.
        os.close(self._release_end)
        if not os.read(self._wait_end, 1):
            return  # The parent has died.
        if afresh:
            os.closerange(3, os.sysconf("SC_OPEN_MAX"))
            os.execv(process.command[0], process.command)
        sys.exit(self._run(process.command[len(PROGRAM) :]))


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
