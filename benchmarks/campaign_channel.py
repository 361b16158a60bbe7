"""The campaign's schedules on a shared channel, half of them with a key, judged in the same way.

A round takes about a second here, so events are spread out, and the largest problems are left out.
"""

from __future__ import annotations

import argparse
import itertools
import random
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from campaign import run, summary
from schedules import draw

from dgt_swarm.files.secret import write_key

_STRETCH = 15


def is_small(keys: dict) -> bool:
    problem = keys["problem"]
    size = problem.get("options", {}).get("size", 0)
    return keys["robots"] <= 8 and size < 20 and "grid" not in problem


def on_a_channel(seed: int, key: Path) -> dict:
    """What to change in the schedule of this seed."""
    chance, keys = random.Random(f"channel {seed}"), draw(seed)
    radio = keys["radio"]
    changes = {
        "rate": 20,
        "rates": {name: min(max(rate, 15), 20) for name, rate in keys["rates"].items()},
        "events": [event | {"at": _STRETCH * event["at"]} for event in keys["events"]],
        "forget_after": 60,
        "stop.seconds": 6000,
        "radio": {
            "channel": chance.choice([19.2, 57.6, 57.6, 250]),
            "frame": chance.choice([128, 1200, 1200]),
            "key": str(key) if chance.random() < 0.5 else None,
            "loss": min(radio["loss"], 0.4),
            "burst": min(radio["burst"], 4),
            "delay": min(radio["delay"], 0.2),
        },
    }
    if keys["motion"] != "still":
        changes |= {"motion.speed": min(keys["motion"]["speed"], 0.5), "forget_after": 120}
    elif any(edge[::-1] not in keys["network"]["edges"] for edge in keys["network"]["edges"]):
        changes["forget_after"] = 600  # Over one-way links, a restarted robot needs minutes.
    return changes


def small_seeds(first: int) -> Iterator[int]:
    return (seed for seed in itertools.count(first) if is_small(draw(seed)))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=41_000, help="the first seed")
    parser.add_argument("--count", type=int, default=40)
    args, outcomes = parser.parse_args(), []
    with tempfile.TemporaryDirectory() as folder:
        write_key(key := Path(folder) / "swarm.key")
        for seed in itertools.islice(small_seeds(args.first), args.count):
            outcomes.append(outcome := run(seed, None, changes := on_a_channel(seed, key)))
            if not outcome.passed:
                print(f"\n{outcome}\n{draw(seed)}\nwith {changes}", flush=True)
            print(f"\r{len(outcomes)}/{args.count}", end="", file=sys.stderr)
    print(f"\n{summary(outcomes)}")
    return 0 if all(outcome.passed for outcome in outcomes) else 1


if __name__ == "__main__":
    sys.exit(main())
