"""The parts of namespaces.py with no DDS between robots, which have a ROS domain each."""

from __future__ import annotations

import sys
import time

from fleets import Rows, kept, optima, prepare
from modems import Hub
from rig import HOSTS, Rig, address, wait

ADDRESSES = {
    "multicast": "239.255.77.1",
    "broadcast": "10.77.0.255",
    "a list of hosts": [address(host) for host in HOSTS],
}


def over_udp(form: str = "multicast", **keys: object) -> dict[str, object]:
    return {"range": "unlimited", "transport": "udp", "address": ADDRESSES[form], **keys}


def own_ros(host: int) -> dict[str, str]:
    return {"ROS_DOMAIN_ID": str(host + 1), "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}


def start(rig: Rig, *hosts: int) -> None:
    for host in hosts:
        (rig.folder / f"robot_{host}.log").unlink(missing_ok=True)
        rig.robot(host, **own_ros(host))
    wait(lambda: all("has started" in rig.said(host) for host in hosts))


def meeting(rig: Rig, form: str) -> Rows:
    problem = prepare(rig, radio=over_udp(form))
    rig.impair([[host] for host in HOSTS], 0)
    start(rig, *HOSTS)
    rig.impair([HOSTS], 30)
    yield f"Five robots meet under 30% loss, by {form}", kept(rig, optima(problem, HOSTS))
    rig.impair([HOSTS], 0)
    time.sleep(10)
    yield "At rest they send, in all", f"{rig.kilobits(15):.1f} kbit/s"


def multicast(rig: Rig) -> Rows:
    return meeting(rig, "multicast")


def broadcast(rig: Rig) -> Rows:
    return meeting(rig, "broadcast")


def hosts(rig: Rig) -> Rows:
    return meeting(rig, "a list of hosts")


def udp_budget(rig: Rig) -> Rows:
    """The paper's method never rests, so it uses all that it may."""
    for form in ADDRESSES:
        prepare(rig, radio=over_udp(form, budget=9.6, frame=200), method="paper")
        with rig.processes:
            start(rig, *HOSTS)
            time.sleep(3)
            rate = rig.kilobits(8) / len(HOSTS)
            yield f"Each sends at 9.6 kbit/s in frames of 200, by {form}", f"{rate:.1f} kbit/s"


def serial(rig: Rig) -> Rows:
    """The modems are pseudo-terminals."""
    (devices := rig.folder / "dev").mkdir()
    with Hub(devices, [f"robot_{host}" for host in HOSTS]).running() as hub:
        radio = {"range": "unlimited", "transport": "serial", "device": hub.device}
        problem = prepare(rig, radio=radio)
        start(rig, *HOSTS)
        yield "Five robots meet on serial lines of 57,600 baud", kept(rig, optima(problem, HOSTS))
        time.sleep(10)
        before = hub.written.total()
        time.sleep(15)
        rate = (hub.written.total() - before) * 8e-3 / 15
        yield "At rest they send, in all", f"{rate:.1f} kbit/s"


def changing(rig: Rig, form: str) -> Rows:
    problem = prepare(rig, robots=3, radio=over_udp(form))
    for host in HOSTS[:3]:
        rig.connect(host, address(host) if host else None, routed=False)
    rig.impair([HOSTS], 30)
    start(rig, 0, 1)
    wait(lambda: "keeps trying" in rig.said(0))
    rig.connect(0, address(0), routed=False)
    yield f"The network comes late, by {form}", kept(rig, optima(problem, HOSTS[:2]))
    rig.connect(4, None)
    rig.connect(0, address(4), routed=False)  # A listed host can only take a listed address.
    start(rig, 2)
    yield "Its address changes, and a third joins", kept(rig, optima(problem, HOSTS[:3]))
    if rig.said(0).count("has started") != 1:
        sys.exit("The robot started afresh.")


def multicast_late(rig: Rig) -> Rows:
    return changing(rig, "multicast")


def broadcast_late(rig: Rig) -> Rows:
    return changing(rig, "broadcast")


def hosts_late(rig: Rig) -> Rows:
    return changing(rig, "a list of hosts")


PARTS = (
    multicast,
    broadcast,
    hosts,
    udp_budget,
    serial,
    multicast_late,
    broadcast_late,
    hosts_late,
)
