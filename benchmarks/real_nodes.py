"""Real rclpy robots beside the floor. The two take turns, and each figure is a median."""

from __future__ import annotations

import contextlib
import json
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import psutil
from figures import REPEATS, Figure, medians, show
from swarms import diagnostics, on_this_machine, running

from dgt_swarm.bringup.plan import PROGRAM

ROBOTS = 5
PACKET_BYTES = 90  # What a robot with four neighbours and four unknowns sends.
STEADY_RATE, FLAT_OUT = 100, 0
FAST_RATES = (150, 200, 300)
SECONDS = 4
ALL_IN_RANGE = "--range=unlimited"
CROWD = ("--robots=100", "--range=1.9", "--set=rate=10")
CROWDS = {
    "still robots": "motion=still",
    "moving robots": "motion=waypoints",
    "moving robots with no manager": "manager=false",
}


@contextlib.contextmanager
def floor(rate: int, executor: str = "events") -> Iterator[subprocess.Popen]:
    """Yields the first of the floor's processes, once each has heard all the others."""
    command = [sys.executable, Path(__file__).with_name("floor.py"), executor]
    with contextlib.ExitStack() as stack:
        nodes = [
            stack.enter_context(running([*command, i, ROBOTS, rate, PACKET_BYTES]))
            for i in range(ROBOTS)
        ]
        for node in nodes:
            node.stdout.readline()
        yield nodes[0]


def usage(process: subprocess.Popen, next_count: Callable[[], int]) -> tuple[float, float, float]:
    """CPU milliseconds a tick over all threads, resident MB, and ticks a second."""
    watched, readings = psutil.Process(process.pid), []
    for _ in range(SECONDS + 3):
        readings.append((next_count(), sum(watched.cpu_times()[:2]), time.monotonic()))
    ticks, cpu, seconds = (
        end - start for start, end in zip(readings[2], readings[-1], strict=True)
    )
    return 1000 * cpu / ticks, watched.memory_info().rss / 1e6, ticks / seconds


def floor_usage(rate: int, executor: str = "events") -> tuple[float, float, float]:
    with floor(rate, executor) as node:
        return usage(node, lambda: int(node.stdout.readline()))


def robot_usage(resting: bool = False) -> tuple[float, float, float]:
    command = [*PROGRAM, "robot", ALL_IN_RANGE, f"--set=rate={STEADY_RATE}", "--name"]
    with contextlib.ExitStack() as stack, diagnostics("" if resting else "robot_4") as next_report:
        robots = [stack.enter_context(running([*command, f"robot_{i}"])) for i in range(ROBOTS)]
        while next_report("robot_0")["neighbours"].count("robot") < ROBOTS - 1:
            pass
        while resting and next_report("robot_0")["state"] != "converged":
            pass
        return usage(robots[0], lambda: int(next_report("robot_0")["ticks"]))


def floor_start() -> float:
    began = time.monotonic()
    with floor(STEADY_RATE):
        return time.monotonic() - began


def run(*words: str) -> tuple[float, float]:
    """Seconds from the command to the cue on which robots first send, and from then to 1e-6."""
    began = time.monotonic()
    with running([*PROGRAM, "run", "--json", *words], stderr=subprocess.PIPE) as process:
        next(line for line in process.stderr if " error " in line)
        start = time.monotonic() - began
        summary = json.loads(process.communicate()[0])
    return start, summary["seconds"] if summary["status"] == "converged" else float("inf")


def crowd_tick() -> float:
    """The mean milliseconds between ticks over 12 s, in the slower of the crowd's processes."""
    stop = "--set=stop={tolerance: 1e-13, after: never, seconds: 60}"  # So that nobody rests.
    command = [*PROGRAM, "run", "--json", *CROWD, stop]
    with running(command, stderr=subprocess.PIPE) as process, contextlib.ExitStack() as stack:
        domain = int(process.stderr.readline().partition("ROS_DOMAIN_ID=")[2].strip(".\n"))
        next_report = stack.enter_context(diagnostics(depth=200, domain=domain))

        def counts() -> list[tuple[int, float]]:
            ends = ("robot_0", "robot_99")
            return [(int(next_report(robot)["ticks"]), time.monotonic()) for robot in ends]

        while not min(first := counts())[0]:
            pass
        while (last := counts())[0][1] < first[0][1] + 12:
            pass
    return max(1000 * (b[1] - a[1]) / (b[0] - a[0]) for a, b in zip(first, last, strict=True))


def measure() -> Iterator[Figure]:
    with on_this_machine():
        fast = [lambda rate=rate: run(ALL_IN_RANGE, f"--set=rate={rate}") for rate in FAST_RATES]
        flat_out, their_start, *runs = medians(lambda: floor_usage(FLAT_OUT), floor_start, *fast)
        rate, (start, seconds) = min(zip(FAST_RATES, runs, strict=True), key=lambda r: r[1][1])
        what = f"Five robots to 1e-6 at {rate} Hz, to 300 floor ticks"
        yield Figure(what, seconds, 300 / flat_out[2], "s", 1)
        yield Figure("From the command to the first exchange", start, their_start, "s", 1.5)

        ours, at_rest, theirs, usual = medians(
            robot_usage,
            lambda: robot_usage(resting=True),
            lambda: floor_usage(STEADY_RATE),
            lambda: floor_usage(STEADY_RATE, "standard"),
        )
        yield Figure(
            f"A robot's CPU a tick at {STEADY_RATE} Hz, converging", ours[0], theirs[0], "ms", 1.8
        )
        yield Figure("The same, to a floor on rclpy's usual executor", ours[0], usual[0], "ms", 1.5)
        yield Figure("The same at rest, to while converging", at_rest[0], ours[0], "ms", 0.25)
        yield Figure("A robot's memory", ours[1], theirs[1], "MB", 1.3)

        for who, key in CROWDS.items():
            seconds = max(run(*CROWD, f"--set={key}")[1] for _ in range(REPEATS))
            yield Figure(f"100 {who} to 1e-6 at 10 Hz, to 20 s", seconds, 20, "s", 1)
        what = "The time between the ticks of 100 moving robots, to 100 ms"
        yield Figure(what, crowd_tick(), 100, "ms", 1.05)


if __name__ == "__main__":
    show(measure())
