"""The campaign's schedules on a shared channel, half of them with a key, judged in the same way.

A round takes about a second here, so events are spread out, and the largest problems are left out.
"""

from __future__ import annotations

import functools
import itertools
import random
import sys
import tempfile
from pathlib import Path

from campaign import Outcome, run, summary
from schedules import draw
from trials import chosen_seeds, run_all, workers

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


def run_on_a_channel(key: Path, seed: int) -> Outcome:
    return run(seed, None, on_a_channel(seed, key))


def main() -> int:
    chosen = chosen_seeds(__doc__, 41_000, 40)
    small = (seed for seed in itertools.count(chosen.start) if is_small(draw(seed)))
    with tempfile.TemporaryDirectory() as folder, workers() as pool:
        write_key(key := Path(folder) / "swarm.key")
        outcomes = run_all(
            pool,
            functools.partial(run_on_a_channel, key),
            lambda seed: {"schedule": draw(seed), "changes": on_a_channel(seed, key)},
            list(itertools.islice(small, len(chosen))),
        )
    print(f"\n{summary(outcomes)}")
    return 0 if all(outcome.passed for outcome in outcomes) else 1


if __name__ == "__main__":
    sys.exit(main())
