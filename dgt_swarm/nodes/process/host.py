"""Run nodes in this process on one thread, and stop them while they can still publish."""

from __future__ import annotations

import contextlib
import gc
import os
import re
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, TypeVar

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.impl.implementation_singleton import rclpy_implementation as rcl
from rclpy.signals import SignalHandlerOptions
from rclpy.task import Future

from dgt_swarm.errors import InputError
from dgt_swarm.nodes.common.base import SwarmNode
from dgt_swarm.nodes.process.discovery import PEERS
from dgt_swarm.nodes.process.spelling import QUOTED

NodeT = TypeVar("NodeT", bound=SwarmNode)

_POLL = 0.1
_DRAIN = 0.2


class Host:
    def __init__(self) -> None:
        self.nodes: list[SwarmNode] = []
        self.executor = _executor()

    def add(self, node: NodeT) -> NodeT:
        self.nodes.append(node)
        self.executor.add_node(node)
        return node

    def add_all(self, nodes: Iterable[SwarmNode]) -> list[SwarmNode]:
        try:
            return [self.add(node) for node in nodes]
        except rcl.RCLError as error:
            fix = "check the remaps and topic keys"
            if os.environ.get(PEERS):
                fix += f", and that each host in {PEERS} has an address"
            raise InputError(f"ROS refuses a node or a topic ({_cause(error)}); {fix}") from None

    def spin_until(self, done: Callable[[], object]) -> None:
        # What exists now lives for the whole run, so the collector need not keep walking it.
        gc.freeze()
        while not done():
            if isinstance(self.executor, SingleThreadedExecutor):
                # It keeps its place among the ready callbacks only while its arguments stay the
                # same. Otherwise it starts again from the first, and a busy one starves the rest.
                until = time.monotonic() + _POLL
                while time.monotonic() < until:
                    self.executor.spin_once(timeout_sec=_POLL / 2)
            else:
                self.executor.spin_until_future_complete(Future(), timeout_sec=_POLL)


@contextlib.contextmanager
def hosting(ros_args: Sequence[str] = (), drain: float = _DRAIN) -> Iterator[Host]:
    """Start rclpy. However the block ends, each node's `close` runs before ROS shuts down."""
    _start_ros(ros_args)
    host = Host()
    try:
        yield host
    finally:
        with contextlib.ExitStack() as stack:
            SwarmNode.timekeeper = None
            stack.callback(rclpy.try_shutdown)
            for node in host.nodes:
                stack.callback(node.destroy_node)
            stack.callback(host.executor.shutdown)
            stack.callback(time.sleep, drain)
            for node in host.nodes:
                stack.callback(node.close)


def _start_ros(ros_args: Sequence[str]) -> None:
    if not any(map(os.environ.get, ("HOME", "ROS_HOME", "ROS_LOG_DIR"))):  # A service manager.
        logs = Path(tempfile.gettempdir()) / f"dgt_swarm_log_{os.getuid()}"
        with contextlib.suppress(RuntimeError):
            logs = Path.home() / ".ros/log" if os.access(Path.home(), os.W_OK) else logs
        os.environ["ROS_LOG_DIR"] = str(logs)
    try:
        # rclpy's own signal handlers would close the context before a driver could command zero.
        rclpy.init(args=list(ros_args), signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        if "logging" in str(error):
            fix = "set ROS_LOG_DIR to a folder that can be written"
        elif isinstance(error, rcl.UnknownROSArgsError) or "Couldn't parse" in str(error):
            fix = (
                "after --ros-args, write -r from:=to, -r __ns:=/name, -p key:=value or "
                "--params-file FILE, and quote a list that is nested or mixed. ROS reads y, n, "
                f"yes, no, on and off as booleans, unless they are quoted, as in {QUOTED}"
            )
        else:
            fix = "check the ROS_ and RMW_ variables"
        raise InputError(f"ROS cannot start ({_cause(error)}); {fix}") from None


def _cause(error: Exception) -> str:
    """ROS's own words, on one line and without the places in its source."""
    return " ".join(re.sub(r",? at \S+:\d+", "", str(error)).split())


def _executor() -> Any:
    """The events executor where ROS has one: it takes about a third of the CPU."""
    if os.environ.get("DGT_SWARM_EXECUTOR") != "standard":
        with contextlib.suppress(ImportError):
            from rclpy.experimental import EventsExecutor

            return EventsExecutor()
    return SingleThreadedExecutor()
