"""Run the product as a user would, on a ROS domain of the test's own."""

import atexit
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

import psutil
import pytest
from reference import worst_error

ROOT = Path(__file__).resolve().parents[1]
COMMAND = (sys.executable, "-m", "dgt_swarm")

needs_ros, needs_launch = pytest.mark.ros, pytest.mark.launch

HAS_ROS = importlib.util.find_spec("rclpy") is not None
# A bare launch/ folder imports as an empty package, so `launch` itself proves nothing.
HAS_LAUNCH = importlib.util.find_spec("launch_testing") is not None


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


def free_ports(count):
    """UDP ports that nothing on loopback holds at this moment."""
    with contextlib.ExitStack() as stack:
        held = [stack.enter_context(socket.socket(type=socket.SOCK_DGRAM)) for _ in range(count)]
        for each in held:
            each.bind(("127.0.0.1", 0))
        return [each.getsockname()[1] for each in held]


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
    """A real rclpy node on the test's domain, with `spin_until` and `reach` added."""
    import rclpy
    from rclpy.executors import SingleThreadedExecutor
    from std_msgs.msg import Float64MultiArray

    context = rclpy.Context()
    context.init(args=[], domain_id=int(os.environ["ROS_DOMAIN_ID"]))
    node = rclpy.create_node("probe", context=context)
    executor = SingleThreadedExecutor(context=context)
    executor.add_node(node)

    def spin_until(condition, seconds=60):
        wait_until(condition, seconds, lambda: executor.spin_once(timeout_sec=0.05))

    estimates = {}

    def reach(optimum, robots):
        """Spin until each of these robots publishes an x within 1e-6 of `optimum`."""
        for robot in set(robots) - set(estimates):
            estimates[robot] = 0 * optimum
            node.create_subscription(
                Float64MultiArray,
                f"/{robot}/x",
                lambda m, r=robot: estimates.update({r: m.data}),
                1,
            )
        spin_until(lambda: worst_error((estimates[robot] for robot in robots), optimum) <= 1e-6)

    node.spin_until, node.reach = spin_until, reach
    try:
        yield node
    finally:
        executor.shutdown()
        node.destroy_node()
        context.try_shutdown()


class Base:
    """Publishes odometry, and keeps each command as whether it moves a wheel."""

    def __init__(self, node, odom, cmd_vel):
        from geometry_msgs.msg import Twist
        from nav_msgs.msg import Odometry

        self.node, self.commands, self.odometry = node, [], Odometry()
        out = node.create_publisher(Odometry, odom, 1)
        self.timer = node.create_timer(0.05, lambda: out.publish(self.odometry))
        node.create_subscription(
            Twist, cmd_vel, lambda m: self.commands.append(bool(m.linear.x or m.angular.z)), 100
        )

    def is_told(self, moving):
        self.node.spin_until(lambda: self.commands[-1:] == [moving])

    def ends_still(self, processes):
        self.node.spin_until(lambda: all(map(gone, processes)))
        self.is_told(False)


def gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def wait_until(condition, seconds=60, meanwhile=lambda: time.sleep(0.02)):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "what the test waits for never happened"
        meanwhile()


def including(*launches):
    """A launch_testing description of (launch file, arguments) pairs, on a domain of its own."""
    from launch import LaunchDescription
    from launch.actions import GroupAction, IncludeLaunchDescription
    from launch.launch_description_sources import PythonLaunchDescriptionSource
    from launch_testing.actions import ReadyToTest

    held = contextlib.ExitStack()
    atexit.register(held.close)
    os.environ["ROS_DOMAIN_ID"] = str(held.enter_context(free_domain()))
    included = [
        IncludeLaunchDescription(
            PythonLaunchDescriptionSource(str(ROOT / "launch" / file)),
            launch_arguments=arguments.items(),
        )
        for file, arguments in launches
    ]
    return LaunchDescription([*(GroupAction([each]) for each in included), ReadyToTest()])
