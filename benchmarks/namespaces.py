"""Field-mode robots on real UDP, each on a computer of its own. Needs root, ip, tc and nft."""

from __future__ import annotations

import argparse
import contextlib
import itertools
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path

import numpy as np
import without_dds
from figures import table
from fleets import Rows, kept, optima, prepare, running_apart, within
from rig import ENVIRONMENT, HOSTS, HUB, PATIENCE, Rig, address, ip, overheads, wait

from dgt_swarm import load_scenario
from dgt_swarm.files.journal import Journal
from dgt_swarm.nodes.process.middleware import tuned

BYSTANDER = (sys.executable, Path(__file__).with_name("bystander.py").absolute())
EMPTY_PROFILE = '<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles"/>'


def sixty_features(rig: Rig) -> dict[str, str]:
    random = np.random.default_rng(0)
    truth = random.normal(size=60)
    for robot in HOSTS:
        inputs = random.normal(size=(200, 60))
        labels = np.sign(inputs @ truth + 2 * random.normal(size=200))
        np.savetxt(rig.folder / f"robot_{robot}.csv", np.c_[inputs, labels], delimiter=",")
    return {"data": "{robot}.csv", "positive": "1"}


@contextlib.contextmanager
def listener() -> Iterator[tuple]:
    """A node in the hub, and a function that spins it until something holds."""
    import rclpy

    rclpy.init()
    with tuned(urgent=True):
        node = rclpy.create_node("listener")
    executor = rclpy.get_global_executor()
    executor.add_node(node)
    try:
        yield node, lambda done: wait(done, lambda: executor.spin_once(timeout_sec=0.02))
    finally:
        rclpy.try_shutdown()


@contextlib.contextmanager
def estimates() -> Iterator[Callable[[Mapping], str]]:
    """Yields a function that gives the time until the robots publish an x at their goals."""
    from std_msgs.msg import Float64MultiArray

    heard: dict[int, object] = {}
    with listener() as (node, spin):
        for robot in HOSTS:
            node.create_subscription(
                Float64MultiArray,
                f"/robot_{robot}/x",
                lambda m, r=robot: heard.update({r: m.data}),
                1,
            )

        def reached(goals: Mapping) -> str:
            heard.clear()
            return f"{spin(lambda: within(goals, heard)):.1f} s"

        yield reached


def faults(rig: Rig) -> Rows:
    problem = prepare(rig, forget_after=3)
    everyone, sides = optima(problem, HOSTS), (HOSTS[:2], HOSTS[2:])
    with estimates() as reached:
        rig.impair([HOSTS], 30)
        robots = [rig.robot(robot) for robot in HOSTS]
        yield "Five robots start under 30% loss", reached(everyone)
        rig.impair(sides, 30)
        yield "A partition, to each side's optimum", reached(optima(problem, *sides))
        rig.impair([HOSTS], 30)
        yield "It heals", reached(everyone)
        robots[-1].kill()
        yield "`kill -9`, to the other four's optimum", reached(optima(problem, HOSTS[:-1]))
        rig.robot(HOSTS[-1])
        yield "That robot starts again", reached(everyone)


def meeting(rig: Rig, what: str, goals: Mapping) -> Rows:
    with estimates() as reached:
        running_apart(rig, list(goals))
        rig.impair([list(goals)], 10)
        yield f"{what} meet under 10% loss", reached(goals)
    yield "IP fragments meanwhile", str(rig.fragments())


def features(rig: Rig) -> Rows:
    problem = prepare(rig, robots=3, problem=sixty_features(rig))
    return meeting(rig, "Three robots with 60 features", optima(problem, HOSTS[:3]))


def spill(rig: Rig) -> Rows:
    """Each robot holds the samples that its path gives it in the simulator."""
    from dgt_swarm import simulate

    live = simulate(load_scenario("spill", {"robots": len(HOSTS)})).live_rows
    for robot, rows in live.items():
        Journal(rig.folder / f"rows/{robot}.csv", 3).rewrite(rows)
    model = {"kind": "svm", "features": "rbf", "grid": 5, "C": 10, "columns": ["x", "y"]}
    problem = prepare(rig, problem=model, samples={"state": "rows"})
    return meeting(
        rig, "Five robots with the samples of `spill`", optima(problem, HOSTS, live=live)
    )


def rest(rig: Rig) -> Rows:
    problem = prepare(rig)
    for robot in HOSTS:
        rig.robot(robot)
    kept(rig, optima(problem, HOSTS))
    time.sleep(5)
    yield "Five converged robots send, in all", f"{rig.kilobits(15):.0f} kbit/s"


def budget(rig: Rig) -> Rows:
    problem = prepare(rig, radio={"range": "unlimited", "budget": 9.6, "frame": 200})
    running_apart(rig, HOSTS)
    rig.impair([HOSTS], 0)
    began = time.monotonic()
    added = statistics.median(overheads(400))
    rate = rig.kilobits(2) / len(HOSTS)
    with estimates() as reached:
        reached(optima(problem, HOSTS))
    yield "Five robots meet, at 9.6 kbit/s in frames of 200", f"{time.monotonic() - began:.1f} s"
    yield "Each sends meanwhile, to four listeners", f"{rate:.0f} kbit/s"
    yield "DDS, UDP, IP and Ethernet add to a frame", f"{added:.0f} bytes"


def crowd(rig: Rig) -> Rows:
    """All on one computer, at a rate that two cores can keep."""
    from diagnostic_msgs.msg import DiagnosticArray
    from std_msgs.msg import Float64MultiArray

    said: dict[str, dict[str, str]] = {}

    def hear(message: DiagnosticArray) -> None:
        said[message.status[0].hardware_id] = {v.key: v.value for v in message.status[0].values}

    def shown(pair: tuple[float, ...]) -> str:
        return "{:.1f} kbit/s in, {:.1f} out".format(*pair)

    def rates(seconds: float) -> tuple[float, ...]:
        seen, until = [], time.monotonic() + seconds
        while time.monotonic() < until:
            pause(1)
            seen += [(float(each["kbit_in"]), float(each["kbit_out"])) for each in said.values()]
        return tuple(np.mean(seen or [(0, 0)], axis=0))

    def pause(seconds: float) -> None:
        until = time.monotonic() + seconds
        spin(lambda: time.monotonic() > until)

    with listener() as (node, spin):
        node.create_subscription(DiagnosticArray, "/diagnostics", hear, 100)
        samples = node.create_publisher(Float64MultiArray, "/robot_0/samples", 10)
        for count in (8, 30):
            prepare(rig, robots=count, rate=5, problem={"points": 300})
            with rig.processes:
                said.clear()
                for robot in range(count):
                    rig.robot(robot, host=HUB)
                whole = {"state": "converged", "members": str(count)}.items()

                def settled(whole=whole, count=count) -> bool:
                    return sum(whole <= each.items() for each in said.values()) == count

                busiest = 0.0, 0.0
                for _ in range(PATIENCE):
                    busiest = max(busiest, rates(1))
                    if settled():
                        break
                else:
                    sys.exit(f"{count} robots did not converge.")
                yield f"A robot among {count}, at the busiest of the start", shown(busiest)
                pause(25)  # Those that it does not work with are muted only after a while.
                yield f"A robot among {count}, at rest", shown(rates(10))
                row = Float64MultiArray(data=[0.9, 0.9, -1.0])
                timer = node.create_timer(0.5, lambda row=row: samples.publish(row))
                pause(8)
                yield f"A robot among {count}, while samples come", shown(rates(10))
                node.destroy_timer(timer)
            pause(1)


def stopping(rig: Rig, profile: str = "", watched: bool = True) -> Rows:
    """The hub is the robot's computer. Its uplink has 250 kbit/s and a queue of many seconds."""
    from geometry_msgs.msg import Twist
    from nav_msgs.msg import Odometry
    from std_msgs.msg import Bool

    prepare(rig, robots=3, problem=sixty_features(rig), method="paper", motion="odometry")
    (rig.folder / "own.xml").write_text(EMPTY_PROFILE)
    theirs = {f"FAST{each}_DEFAULT_PROFILES_FILE": profile for each in ("DDS", "RTPS") if profile}
    commands: list[tuple[float, bool]] = []
    with listener() as (node, spin):
        poses = [node.create_publisher(Odometry, "/robot_0/odom", 1)]
        node.create_timer(0.05, lambda: poses[0].publish(Odometry()))
        node.create_subscription(
            Twist,
            "/robot_0/cmd_vel",
            lambda m: commands.append((time.monotonic(), bool(m.linear.x or m.angular.z))),
            100,
        )
        stop = node.create_publisher(Bool, "/robot_0/stop", 1)
        rig.robot(0, "--set=drive.kind=waypoints", host=HUB, **theirs)
        for peer in (1, 2):
            rig.robot(peer, "--set=drive.kind=waypoints")
        if watched:
            rig.start(3, *BYSTANDER, "watch").stdout.readline()
        spin(lambda: commands and commands[-1][1])
        shape = "tbf rate 250kbit burst 4k limit 5m"
        ip(f"netns exec {rig.space(HUB)} tc qdisc add dev radio root {shape}")
        rig.start(HUB, *BYSTANDER, "flood", address(4))
        del commands[:-1]
        delays = []
        for wanted in [True, False] * 15:
            stop.publish(Bool(data=wanted))
            delays += [spin(lambda wanted=wanted: commands[-1][1] != wanted)] * wanted
            until = time.monotonic() + 1
            spin(lambda until=until: time.monotonic() > until)
    gap = max(after[0] - before[0] for before, after in itertools.pairwise(commands))
    case = "your own DDS profile" if profile else "no DDS profile"
    case += ", `cmd_vel` watched over the radio" * watched
    yield f"Slowest stop, and longest gap in `cmd_vel`: {case}", f"{max(delays):.2f} s, {gap:.2f} s"


def addresses(rig: Rig) -> Rows:
    problem, rows = prepare(rig, robots=3), np.array([[0.9, 0.9, 1], [0.1, 0.0, -1]])
    rig.connect(0, None)
    rig.robot(0, "--set=motion=odometry", "--set=drive.kind=waypoints")
    rig.robot(1)
    rig.start(0, *BYSTANDER, "feed", *rows.ravel()).stdout.readline()
    live = {"robot_0": rows}
    rig.connect(0, address(0))
    yield "The WiFi comes up late", kept(rig, optima(problem, HOSTS[:2], live=live))
    rig.connect(0, address(50))
    rig.robot(2)
    yield "The address changes", kept(rig, optima(problem, HOSTS[:3], live=live))


def without_multicast(rig: Rig, what: str, **variables: str) -> Rows:
    problem = prepare(rig, robots=2)
    for host in HOSTS[:2]:
        rig.drop(host, "iif radio ip daddr 224.0.0.0/4")
        rig.start(host, *BYSTANDER, "crowd").stdout.readline()
    for host in HOSTS[:2]:
        rig.robot(host, **variables)
    yield f"No multicast, six other processes, {what}", kept(rig, optima(problem, HOSTS[:2]))
    time.sleep(3)
    yield "Those two robots at rest send, in all", f"{rig.kilobits(9):.0f} kbit/s"


def peers(rig: Rig) -> Rows:
    listed = ";".join(map(address, HOSTS[:2]))
    return without_multicast(rig, "static peers", ROS_STATIC_PEERS=listed)


def server(rig: Rig) -> Rows:
    folders = os.pathsep.join([f"{sys.prefix}/bin", os.environ["PATH"]])
    if program := shutil.which("fastdds", path=folders):
        words = ["discovery", "-i", 0, "-l", address(4), "-p", 11811]
        rig.start(4, "timeout", 300, program, *words, PATH=folders)  # That ends its children too.
        at = f"{address(4)}:11811"
        yield from without_multicast(rig, "a discovery server", ROS_DISCOVERY_SERVER=at)
    else:
        yield "A discovery server", "not run: the fastdds tool is not installed"


def stopping_with_a_profile(rig: Rig) -> Rows:
    return stopping(rig, "own.xml", watched=False)


def stopping_at_worst(rig: Rig) -> Rows:
    return stopping(rig, "own.xml")


_ALL = (faults, features, spill, rest, budget, crowd, addresses, peers, server, stopping)
_ALL += (stopping_with_a_profile, stopping_at_worst, *without_dds.PARTS)
PARTS = {part.__name__: part for part in _ALL}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", action="append", choices=PARTS, help="may be repeated")
    parser.add_argument("--inside", nargs=2, help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.inside:
        rig = Rig(args.inside[0], Path(args.inside[1]))
        with rig.processes:
            for what, figure in PARTS[args.only[0]](rig):
                print(f"| {what} | {figure} | {os.getloadavg()[0]:.1f} |", flush=True)
        return 0
    if os.geteuid() or not all(map(shutil.which, ("ip", "tc", "nft"))):
        sys.exit("Run this as root, with iproute2 and nftables installed.")
    table(("What", "Measured", "Load"), [])
    failed = False
    for part in args.only or PARTS:
        with tempfile.TemporaryDirectory() as folder:
            rig = Rig(f"dgt{os.getpid()}", Path(folder))
            with rig.built():
                line = rig.on(
                    HUB, sys.executable, __file__, "--only", part, "--inside", rig.name, folder
                )
                if subprocess.run(line, env=os.environ | ENVIRONMENT, check=False).returncode:
                    failed = True
                    for log in sorted(rig.folder.glob("*.log")):
                        print(f"{log.name}:\n{log.read_text()[-2000:]}", file=sys.stderr)
    return failed


if __name__ == "__main__":
    sys.exit(main())
