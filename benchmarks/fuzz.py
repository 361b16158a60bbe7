"""Feed damaged bytes to what reads the radio, and watch for exceptions, hangs and growth."""

from __future__ import annotations

import argparse
import math
import random
import sys
import time
from collections.abc import Iterator

import psutil
from figures import table

from dgt_swarm import Robot, load_scenario
from dgt_swarm.core.frames.codec import FRAME
from dgt_swarm.transports.framing import Reader, wrap

# Both count from a tenth into the run, when all has been imported.
_MOST_SECONDS = 1.0  # Of CPU, for one input.
_MOST_GROWTH = 5e6  # Bytes.
_SWARMS = [
    {},
    {"method": "paper"},
    {"problem": {"kind": "logistic", "standardize": True, "l1": 0.1}},
    {"motion": "odometry", "drive": {"kind": "places", "places": [[0, 0], [1, 1], [2, 0]]}},
    {"problem": "rendezvous"},
]


def damaged(data: bytes, chance: random.Random) -> bytes:
    changed = bytearray(data)
    for _ in range(chance.choice([1, 1, 2, 8])):
        at, count = chance.randrange(len(changed) + 1), chance.choice([0, 1, 1, 1, 2, 9, 300])
        source = chance.randrange(len(data) + 1)
        changed[at : at + chance.choice([count, count, 0, 1, 40])] = chance.choice(
            [
                chance.randbytes(count),
                bytes([chance.choice([0, 1, 127, 128, 254, 255])]) * count,
                data[source : source + count],
            ]
        )
    return bytes(changed)


def framing(chance: random.Random) -> Iterator[None]:
    """After any damage, in any pieces, the next whole frame must arrive."""
    reader = Reader(FRAME)
    while True:
        hit, whole = (chance.randbytes(chance.choice([1, 53, 254, FRAME])) for _ in range(2))
        noise = damaged(wrap(hit), chance) * chance.choice([1, 1, 3])
        if chance.random() < 0.1:
            noise = noise.replace(b"\0", b"\xff")
        stream, piece = noise + wrap(whole), chance.choice([7, 58, 4096])
        pieces = (stream[at : at + piece] for at in range(0, len(stream), piece))
        assert [frame for each in pieces for frame in reader.read(each)][-1] == whole
        yield


def decoder(chance: random.Random) -> Iterator[None]:
    """A running robot gets its swarm's frames, damaged, and mostly with a check that fits."""
    while True:
        keys = chance.choice(_SWARMS) | {"robots": 3}
        radio = {"frame": chance.choice([58, 1200]), "channel": chance.choice([math.inf, 1000])}
        scenario = load_scenario(keys | {"radio": radio})
        robots = [
            Robot(scenario, name, nonce=chance.getrandbits(64), warn=len)
            for name in scenario.robots
        ]
        victim, frames = robots[0], [b""]
        victim.locate((0, 0))
        for tick in range(chance.choice([10, 100])):
            robots[1].stop(chance.random() < 0.1)
            robots[1].locate((chance.random(), 0))
            for sender in robots:
                for frame in sender.tick(tick / 50):
                    frames.append(frame)
                    for listener in chance.sample(robots, 2):
                        listener.receive(frame)
            for frame in chance.choices(frames[-30:], k=chance.choice([1, 20])):
                body = frame[:9] + damaged(frame[9:-4], chance)
                checked = body + victim.agent.codec._check(body)
                victim.receive(checked if chance.random() < 0.9 else damaged(frame, chance))
                victim.agent.status()
                yield


TARGETS = {"framing": framing, "decoder": decoder}


def fuzz(name: str, seconds: float, seed: int) -> tuple[int, float, float]:
    """The inputs tried, the CPU seconds of the slowest, and the growth in bytes."""
    process, began = psutil.Process(), time.monotonic()
    count, slowest, settled, last = 0, 0.0, 0, time.process_time()
    for _ in TARGETS[name](random.Random(seed)):
        now, spent = time.process_time(), time.monotonic() - began
        count, slowest, last = count + 1, max(slowest, now - last), now
        if spent > seconds / 10 and not settled:
            settled, slowest = process.memory_info().rss, 0.0
        if spent > seconds:
            break
    return count, slowest, process.memory_info().rss - settled


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", action="append", choices=TARGETS, help="may be repeated")
    parser.add_argument("--seconds", type=float, default=600, help="for each target")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    results = {name: fuzz(name, args.seconds, args.seed) for name in args.only or TARGETS}
    rows = [
        (name, f"{count:,}", f"{1000 * slowest:.0f} ms", f"{growth / 1e6:.1f} MB")
        for name, (count, slowest, growth) in results.items()
    ]
    table(("Target", "Inputs", "Slowest", "Growth"), rows)
    passed = all(each[1] < _MOST_SECONDS and each[2] < _MOST_GROWTH for each in results.values())
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
