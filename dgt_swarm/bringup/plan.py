"""Which processes a scenario needs. `dgt-swarm run` and the launch files both start this list."""

from __future__ import annotations

import os
import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace

from dgt_swarm.errors import InputError
from dgt_swarm.nodes.process.arguments import has_parameters, settings_from
from dgt_swarm.nodes.process.discovery import confinement, confinement_notes
from dgt_swarm.scenario import checks
from dgt_swarm.scenario.keys.network import NetworkKeys
from dgt_swarm.scenario.keys.root import Scenario
from dgt_swarm.scenario.load import load_scenario, parse_overrides

PROGRAM = (sys.executable, "-m", "dgt_swarm")

_OWN_PROCESS_UP_TO = 10
_MOST_PROCESSES = 28  # Discovery on localhost reaches about 32, and tools need some.


@dataclass(frozen=True)
class Request:
    """A scenario as the user named it, so that every process can load the same one."""

    source: str | None = None
    settings: tuple[str, ...] = ()
    """Overrides, as key=value."""
    ros_args: tuple[str, ...] = ()
    """The user's, for every node."""

    def with_settings(self, *settings: str) -> Request:
        return replace(self, settings=(*self.settings, *settings))

    def with_parameters(self, owner: str, *nodes: str) -> Request:
        """With what `ros_args` sets on these nodes. The other settings overrule it."""
        if not has_parameters(self.ros_args):
            return self
        found = settings_from(self.ros_args, owner, *nodes)
        return replace(self, settings=(*found, *self.settings))

    def load(self) -> Scenario:
        return load_scenario(self.source, parse_overrides(self.settings))


@dataclass(frozen=True)
class Process:
    role: str
    command: tuple[str, ...]
    robots: tuple[str, ...] = ()
    crashes: bool = False
    """The scenario kills it, so its death is no failure."""
    returns: bool = False
    """It must be started again after a crash, to wait for its next start."""

    @property
    def label(self) -> str:
        if not self.robots:
            return self.role
        who = "-".join(dict.fromkeys((self.robots[0], self.robots[-1])))
        return who if self.role == "robot" else f"{who}_{self.role}"


def checked_name(name: str, where: str) -> str:
    """A robot's name from the command line, if ROS can use it as a namespace."""
    try:
        return checks.name(name)
    except checks.BadValue as bad:
        raise InputError(f"{where}: {bad.problem}") from None


def ros_arguments(scenario: Scenario) -> tuple[str, ...]:
    simulated = scenario.ros.sim_time or scenario.motion.engine != "none"
    return ("--ros-args", "-p", "use_sim_time:=true") if simulated else ()


def command(request: Request, scenario: Scenario, *words: str) -> tuple[str, ...]:
    """A `dgt-swarm` command line on this scenario, for the interpreter that is running."""
    settings = [f"--set={setting}" for setting in request.settings]
    source = [f"--scenario={request.source}"] if request.source else []
    return (*PROGRAM, *words, *source, *settings, *request.ros_args, *ros_arguments(scenario))


def plan(
    request: Request, scenario: Scenario, *, markers: bool = False, monitor: Sequence[str] = ()
) -> list[Process]:
    """Every process of a run, the monitor last. `monitor` holds extra flags for it."""
    if not scenario.manager and scenario.network != NetworkKeys():
        raise InputError(
            f"{scenario.source}: manager: real nodes need the manager to impose a `network`; "
            "remove one of the two keys"
        )

    def process(role: str, robots: Sequence[str] = (), *flags: str) -> Process:
        names = [f"--name={robot}" for robot in robots]
        line = command(request, scenario, "node", role, f"--parent={os.getpid()}", *names, *flags)
        events = sorted(scenario.events, key=lambda event: event.at) if role == "robot" else []
        fates = [bool(event.crash) for event in events if (event.crash or event.start) in robots]
        crashes = True in fates
        return Process(
            role, line, tuple(robots), crashes, crashes and not all(fates[fates.index(True) :])
        )

    processes = [process("robot", group) for group in _groups(scenario)]
    if scenario.manager:
        processes.append(process("topology"))
    if scenario.motion.kind != "odometry":
        processes.append(process("world"))
    if scenario.motion.engine == "pybullet":
        processes.append(process("physics"))
    if scenario.drive.kind != "none":
        processes.append(process("driver", scenario.robots))
    if markers:
        processes.append(process("markers"))
    if len(processes) > _MOST_PROCESSES and scenario.ros.discovery == "localhost":
        raise InputError(
            f"{scenario.source}: events: each robot that crashes needs its own process, and "
            f"{len(processes)} are more than discovery on one machine reaches; crash fewer "
            "robots, lower ros.processes, or use `dgt-swarm simulate`"
        )
    return [*processes, process("monitor", (), *monitor)]


def _groups(scenario: Scenario) -> list[Sequence[str]]:
    """One robot to a process while they are few, and then one process to a core."""
    doomed = {event.crash for event in scenario.events}
    rest = [robot for robot in scenario.robots if robot not in doomed]
    few = len(scenario.robots) <= _OWN_PROCESS_UP_TO
    count = scenario.ros.processes or (len(rest) if few else min(os.cpu_count() or 1, 12))
    count = min(count, len(rest))
    shared = [rest[k * len(rest) // count : (k + 1) * len(rest) // count] for k in range(count)]
    return [*([robot] for robot in scenario.robots if robot in doomed), *shared]


def environment_notes(scenario: Scenario) -> list[str]:
    """What to tell the user of `environment`, before it is applied."""
    return confinement_notes() if scenario.ros.discovery == "localhost" else []


def environment(scenario: Scenario) -> dict[str, str]:
    """What a run adds to its processes' environment."""
    # Many processes on few cores are slowed, not sped up, by threaded linear algebra.
    variables = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
    if scenario.ros.discovery == "localhost":
        variables |= confinement()
    else:
        variables["ROS_AUTOMATIC_DISCOVERY_RANGE"] = scenario.ros.discovery.upper()
        if os.environ.get("ROS_DISTRO") == "humble":
            variables["ROS_LOCALHOST_ONLY"] = "0"
    if scenario.ros.domain is not None:
        variables["ROS_DOMAIN_ID"] = str(scenario.ros.domain)
    return variables
