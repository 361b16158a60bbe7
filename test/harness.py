"""Run the product as a user would, on a ROS domain of the test's own."""

import contextlib
import importlib.util
import json
import os
import random
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
COMMAND = (sys.executable, "-m", "dgt_swarm")

needs_ros = pytest.mark.skipif(
    importlib.util.find_spec("rclpy") is None,
    reason="rclpy is not installed: source ROS 2, or use `make test` on x86-64 Linux",
)
# A bare launch/ folder imports as an empty package, so `launch` itself proves nothing.
needs_launch = pytest.mark.skipif(
    importlib.util.find_spec("launch_testing") is None,
    reason="launch and launch_testing come only with a ROS 2 installation",
)


@contextlib.contextmanager
def free_domain():
    """A domain that no other test on this machine holds, by way of a port beside its own."""
    # The ports of domains 102 to 214 are also handed out as ephemeral ports.
    for domain in random.SystemRandom().sample(range(215, 232), 17):
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as lock:
            try:
                lock.bind(("127.0.0.1", 7400 + 250 * domain + 248))
            except OSError:
                continue
            yield domain
            return
    raise RuntimeError("no ROS domain is free")


def dgt_swarm(*words, timeout=120, **options):
    """Run the command to its end."""
    line = [*COMMAND, *map(str, words)]
    return subprocess.run(line, capture_output=True, text=True, timeout=timeout, **options)


def summary_of(*words, **options):
    """The JSON summary of a run that must converge."""
    done = dgt_swarm(*words, "--json", **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return json.loads(done.stdout)


@contextlib.contextmanager
def started(*words, **options):
    """Run the command in the background, and end it when the block ends."""
    line = [*COMMAND, *map(str, words)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(line, **{**pipes, **options}) as process:
        try:
            yield process
        finally:
            process.terminate()
            try:
                process.wait(15)
            except subprocess.TimeoutExpired:
                process.kill()


@contextlib.contextmanager
def probe():
    """A real rclpy node on the test's domain, with `spin_until(condition, seconds)`."""
    import rclpy
    from rclpy.executors import SingleThreadedExecutor

    context = rclpy.Context()
    context.init(args=[], domain_id=int(os.environ["ROS_DOMAIN_ID"]))
    node = rclpy.create_node("probe", context=context)
    executor = SingleThreadedExecutor(context=context)
    executor.add_node(node)

    def spin_until(condition, seconds=60):
        deadline = time.monotonic() + seconds
        while not condition():
            assert time.monotonic() < deadline, "what the test waits for never happened"
            executor.spin_once(timeout_sec=0.05)

    node.spin_until = spin_until
    try:
        yield node
    finally:
        executor.shutdown()
        node.destroy_node()
        context.try_shutdown()
