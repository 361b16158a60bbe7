"""Start real processes for a benchmark, listen to them, and leave none behind."""

from __future__ import annotations

import contextlib
import itertools
import os
import random
import subprocess
import time
from collections.abc import Callable, Iterator, Sequence

from dgt_swarm import load_scenario
from dgt_swarm.bringup.plan import environment
from dgt_swarm.bringup.processes import private_domain


@contextlib.contextmanager
def on_this_machine() -> Iterator[None]:
    """Keep the ROS traffic of every process started meanwhile local, and on a spare domain."""
    os.environ.setdefault("ROS_DOMAIN_ID", "77")
    scenario = load_scenario()
    with private_domain(scenario) as domain:
        os.environ.update(environment(scenario), ROS_DOMAIN_ID=str(domain))
        yield


@contextlib.contextmanager
def running(command: Sequence[object], **options: object) -> Iterator[subprocess.Popen]:
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL, "text": True}
    with subprocess.Popen(list(map(str, command)), **{**pipes, **options}) as process:
        try:
            yield process
        finally:
            process.terminate()


@contextlib.contextmanager
def diagnostics(
    stirred: str = "", depth: int = 1, domain: int | None = None
) -> Iterator[Callable[[str], dict[str, str]]]:
    """Yields a function that waits for a robot's next report, and returns its values.

    Meanwhile the robot `stirred` gets ten samples a second, so that its group never rests.
    """
    import rclpy
    from diagnostic_msgs.msg import DiagnosticArray
    from rclpy.signals import SignalHandlerOptions
    from std_msgs.msg import Float64MultiArray

    reports = {}

    def hear(message: DiagnosticArray) -> None:
        for status in message.status:
            reports[status.hardware_id] = {pair.key: pair.value for pair in status.values}

    def next_report(robot: str) -> dict[str, str]:
        reports.clear()
        deadline = time.monotonic() + 60
        while robot not in reports:
            if time.monotonic() > deadline:
                raise TimeoutError(f"{robot} has reported nothing for a minute")
            rclpy.spin_once(node, timeout_sec=1.0)
        return reports[robot]

    rclpy.init(domain_id=domain, signal_handler_options=SignalHandlerOptions.NO)
    node = rclpy.create_node("benchmark")
    node.create_subscription(DiagnosticArray, "/diagnostics", hear, depth)
    if stirred:
        out = node.create_publisher(Float64MultiArray, f"/{stirred}/samples", 1)
        rows = ([random.random(), random.random(), 1.0] for _ in itertools.count())
        node.create_timer(0.1, lambda: out.publish(Float64MultiArray(data=next(rows))))
    try:
        yield next_report
    finally:
        node.destroy_node()
        rclpy.shutdown()
