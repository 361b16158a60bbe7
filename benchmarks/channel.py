"""The paper's SVM on a shared channel in the simulator, and how long a stop takes to cross one."""

from __future__ import annotations

import argparse
import math
import random
import statistics
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from figures import table

from dgt_swarm import load_scenario, simulate
from dgt_swarm.files.secret import write_key
from dgt_swarm.problems.problem import Problem
from dgt_swarm.simulation.swarm import Swarm

# What, robots, kbit/s, the network, other radio keys, and the target in seconds.
LEARNING = [
    ("All in range", 10, 57.6, "range", {}, 60),
    ("All in range", 5, 9.6, "range", {}, 120),
    ("All in range", 5, 2.4, "range", {}, None),
    ("All in range", 30, 57.6, "range", {}, None),
    ("30% loss, and a key", 10, 57.6, "range", {"loss": 0.3, "key": True}, None),
    ("Frames of 58 bytes, and a key", 5, 9.6, "range", {"frame": 58, "key": True}, None),
    ("A star, whose tips cannot hear each other", 8, 57.6, "star", {}, None),
    ("A line", 5, 9.6, "line", {}, None),
]
STOPPING = [
    ("All in range", 10, 57.6, "range"),
    ("All in range", 5, 9.6, "range"),
    ("A line", 5, 57.6, "line"),
    ("A line", 5, 9.6, "line"),
]


def keys_of(seed: int, robots: int, channel: float, network: str, radio: dict) -> dict:
    return {
        "seed": seed,
        "robots": robots,
        "motion": "still",
        "manager": False,
        "network": network,
        "radio": {"range": "unlimited", "channel": channel, **radio},
        "stop": {"seconds": 3000},
    }


def learning(seed: int, *case) -> float:
    result = simulate(load_scenario(keys_of(seed, *case)))
    return result.seconds if result.converged else math.inf


def stop_delays(
    seed: int, count: int, robots: int, channel: float, network: str
) -> Iterator[float]:
    """Until all stand. The paper's method keeps every turn filled, and 30% of frames are lost."""
    keys = keys_of(seed, robots, channel, network, {"loss": 0.3})
    scenario = load_scenario(keys | {"method": "paper", "problem": {"features": "rbf"}})
    swarm, chance = Swarm(scenario, Problem(scenario)), random.Random(seed)

    def until(done) -> float:
        began = swarm.seconds
        while not all(map(done, swarm.robots.values())):
            swarm.step()
        return swarm.seconds - began

    until(lambda robot: robot.agent.status().members == robots)
    for _ in range(count):
        for stop in (True, False):
            start = swarm.seconds + chance.uniform(2, 4)
            until(lambda _, start=start: swarm.seconds > start)
            swarm.robots["robot_0"].stop(stop)
            seconds = until(lambda robot, stop=stop: robot.stopped == stop)
            if stop:
                yield seconds


def spread(seconds: list[float]) -> tuple[str, str]:
    return f"{statistics.median(seconds):.3g} s", f"{max(seconds):.3g} s"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=100, help="the first seed")
    parser.add_argument("--count", type=int, default=10)
    args = parser.parse_args()
    seeds, missed = range(args.first, args.first + args.count), []

    def learned(key: Path) -> Iterator[tuple]:
        for what, robots, channel, network, radio, target in LEARNING:
            radio = radio | {"key": key} if "key" in radio else radio
            seconds = [learning(seed, robots, channel, network, radio) for seed in seeds]
            missed.append(max(seconds) > (target or sys.float_info.max))
            yield what, robots, channel, *spread(seconds), f"{target} s" if target else "none"

    with tempfile.TemporaryDirectory() as folder:
        write_key(key := Path(folder) / "swarm.key")
        table(("To 1e-6", "Robots", "kbit/s", "Median", "Most", "Target"), learned(key))
    print()
    rows = (
        (what, *case[:2], *spread(list(stop_delays(args.first, 5 * args.count, *case))))
        for what, *case in STOPPING
    )
    table(("A stop reaches all", "Robots", "kbit/s", "Median", "Most"), rows)
    return 1 if any(missed) else 0


if __name__ == "__main__":
    sys.exit(main())
