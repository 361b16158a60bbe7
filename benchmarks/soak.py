"""One robot's memory over ten minutes in which its neighbours keep dying and new ones come."""

from __future__ import annotations

import contextlib
import itertools
import time
from collections import deque
from collections.abc import Iterator

import psutil
from figures import Figure, show
from swarms import diagnostics, on_this_machine, running

from dgt_swarm.bringup.plan import PROGRAM

SECONDS, WARM_UP, TURNOVER = 600, 60, 5
NEIGHBOURS = 4
KEYS = ("--robots=200", "--range=unlimited", "--set=forget_after=10", "--set=radio.loss=0.3")


def measure() -> Iterator[Figure]:
    with on_this_machine(), contextlib.ExitStack() as stack:
        commands = ([*PROGRAM, "robot", *KEYS, f"--name=robot_{i}"] for i in itertools.count())
        robots = (stack.enter_context(running(command)) for command in commands)
        watched = psutil.Process(next(robots).pid)
        others = deque(itertools.islice(robots, NEIGHBOURS))
        sizes = []
        for _ in range(SECONDS // TURNOVER):
            time.sleep(TURNOVER)
            sizes.append(watched.memory_info().rss / 1e6)
            others.popleft().kill()
            others.append(next(robots))
        with diagnostics() as next_report:
            if next_report("robot_0")["state"] == "alone":
                raise RuntimeError("the watched robot hears nobody, so the figure means nothing")
    what = f"A robot's memory after {SECONDS // 60} minutes of churn, to after the first"
    yield Figure(what, sizes[-1], sizes[WARM_UP // TURNOVER], "MB", 1.05)


if __name__ == "__main__":
    show(measure())
