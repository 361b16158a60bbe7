"""Five field-mode robots on real UDP, through real loss, a partition, a kill -9 and a restart.

Each robot has a network namespace and a data file of its own, and shared memory is off. A sixth
namespace holds the bridge and this script, which only listens. Needs root, ip and nft.
"""

from __future__ import annotations

import contextlib
import math
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np
from figures import table
from swarms import running

from dgt_swarm import load_scenario
from dgt_swarm.bringup.plan import PROGRAM
from dgt_swarm.costs.central import central_optimum
from dgt_swarm.costs.paper_data import paper_points
from dgt_swarm.problems.problem import Problem

ROBOTS = range(5)
LOSS_PERCENT, PATIENCE = 30, 120
SCENARIO = """\
problem: {data: "{robot}.csv", features: quadratic}
radio: {range: unlimited}
manager: false
forget_after: 3
"""
ENVIRONMENT = {
    "ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET",  # The subnet exists only inside the namespaces.
    "ROS_LOCALHOST_ONLY": "0",
    "ROS_STATIC_PEERS": "",
    "FASTDDS_BUILTIN_TRANSPORTS": "UDPv4",
}


def ip(words: str, script: str = "") -> None:
    subprocess.run(["ip", *words.split()], input=script, text=True, check=True)


def address(robot: int) -> str:
    return f"10.77.0.{robot + 1}"


@contextlib.contextmanager
def network(hub: str) -> Iterator[None]:
    with contextlib.ExitStack() as stack:
        for space in (hub, *(f"{hub}-{robot}" for robot in ROBOTS)):
            ip(f"netns add {space}")
            stack.callback(ip, f"netns delete {space}")
        ip(f"-n {hub} link add radio type bridge mcast_snooping 0")
        hosts = {hub: "10.77.0.100"}
        for robot in ROBOTS:
            ip(f"-n {hub} link add port{robot} type veth peer name radio netns {hub}-{robot}")
            ip(f"-n {hub} link set port{robot} master radio up")
            hosts[f"{hub}-{robot}"] = address(robot)
        for space, own in hosts.items():
            ip(f"-n {space} address add {own}/24 dev radio")
            ip(f"-n {space} link set radio up")
            ip(f"-n {space} link set lo up")
            ip(f"-n {space} route add 224.0.0.0/4 dev radio")
        yield


def impair(hub: str, sides: Sequence[Sequence[int]]) -> None:
    """Each robot loses a share of what its own side sends, discovery too, and all of the rest."""
    for side in sides:
        rules = "".join(
            f"ip saddr {address(other)} numgen random mod 100 < {LOSS_PERCENT} drop\n"
            if other in side
            else f"ip saddr {address(other)} drop\n"
            for other in ROBOTS
        )
        chain = f"chain input {{ type filter hook input priority 0;\n{rules}}}"
        for robot in side:
            script = f"flush ruleset\ntable ip radio {{\n{chain}\n}}\n"
            ip(f"netns exec {hub}-{robot} nft -f -", script)


@contextlib.contextmanager
def listening(problem: Problem) -> Iterator[Callable[..., tuple[str, str]]]:
    """Yields a function that waits until each group given is at its own optimum."""
    import rclpy
    from std_msgs.msg import Float64MultiArray

    rclpy.init()
    node, heard = rclpy.create_node("listener"), {}
    for robot in ROBOTS:
        node.create_subscription(
            Float64MultiArray, f"/robot_{robot}/x", lambda m, r=robot: heard.update({r: m.data}), 1
        )

    def settle(*groups: Sequence[int]) -> tuple[str, str]:
        goals = {}
        for group in groups:
            optimum = central_optimum([problem.cost(f"robot_{robot}") for robot in group])
            goals |= dict.fromkeys(group, optimum)
        heard.clear()
        began, error = time.monotonic(), math.inf
        while error > 1e-6:
            if time.monotonic() > began + PATIENCE:
                sys.exit(f"The error is still {error:.1e} after {PATIENCE} s.")
            rclpy.spin_once(node, timeout_sec=1.0)
            if goals.keys() <= heard.keys():
                error = max(math.dist(heard[r], x) / np.linalg.norm(x) for r, x in goals.items())
        return f"{time.monotonic() - began:.1f} s", f"{error:.1e}"

    try:
        yield settle
    finally:
        rclpy.try_shutdown()


def phases(hub: str, folder: Path) -> Iterator[tuple[str, ...]]:
    random, scenario = np.random.default_rng(0), folder / "field.yaml"
    scenario.write_text(SCENARIO)
    for robot in ROBOTS:
        rows = np.column_stack(paper_points(random, 20))
        np.savetxt(folder / f"robot_{robot}.csv", rows, delimiter=",")

    with contextlib.ExitStack() as stack, listening(Problem(load_scenario(scenario))) as settle:

        def start(robot: int) -> subprocess.Popen:
            command = [*PROGRAM, "robot", scenario, f"--name=robot_{robot}"]
            return stack.enter_context(running(["ip", "netns", "exec", f"{hub}-{robot}", *command]))

        impair(hub, [ROBOTS])
        robots = [start(robot) for robot in ROBOTS]
        yield f"Start under {LOSS_PERCENT}% loss", "all five", *settle(ROBOTS)
        impair(hub, [ROBOTS[:2], ROBOTS[2:]])
        yield "Partition", "each side", *settle(ROBOTS[:2], ROBOTS[2:])
        impair(hub, [ROBOTS])
        yield "Heal", "all five", *settle(ROBOTS)
        robots[-1].kill()
        yield "`kill -9`", "the other four", *settle(ROBOTS[:-1])
        start(ROBOTS[-1])
        yield "Restart", "all five", *settle(ROBOTS)


def main() -> int:
    if sys.argv[1:2] == ["--inside"]:
        with tempfile.TemporaryDirectory() as folder:
            table(("Then", "Optimum of", "Reached in", "Error"), phases(sys.argv[2], Path(folder)))
        return 0
    if os.geteuid() or not (shutil.which("ip") and shutil.which("nft")):
        sys.exit("Run this as root, with iproute2 and nftables installed.")
    hub = f"dgt{os.getpid()}"
    with network(hub):
        command = ["ip", "netns", "exec", hub, sys.executable, __file__, "--inside", hub]
        return subprocess.run(command, env=os.environ | ENVIRONMENT, check=False).returncode


if __name__ == "__main__":
    sys.exit(main())
