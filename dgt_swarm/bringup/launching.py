"""What the launch files share: their arguments, and a plan as `launch` actions."""

from __future__ import annotations

import shlex
import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from launch.actions import DeclareLaunchArgument, ExecuteProcess, LogInfo, Shutdown
from launch.substitutions import TextSubstitution

from dgt_swarm.bringup.plan import Process, Request, environment, plan, ros_arguments
from dgt_swarm.errors import InputError
from dgt_swarm.problems.problem import Problem
from dgt_swarm.runs.record import check_free
from dgt_swarm.scenario.keys.root import Scenario
from dgt_swarm.simulation.swarm import check_world
from dgt_swarm.views.rviz import fitted_view

ARGUMENTS = {
    "scenario": "a scenario file, or a shipped scenario's name",
    "robots": "the number of robots",
    "range": "the radio range in metres",
    "seed": "the random seed",
    "method": "auto or paper",
    "use_sim_time": "true to follow /clock",
    "set": "any other keys, as 'radio.loss=0.3 stop.after=10'",
    "out": "a folder in which to keep the run",
    "force": "true to replace an earlier run in that folder",
    "rviz": "true to open RViz",
    "record": "true to record a bag",
}
"""Each is empty by default, which leaves the scenario's own value."""

_KEYS = {
    "robots": "robots",
    "range": "radio.range",
    "seed": "seed",
    "method": "method.kind",
    "use_sim_time": "ros.sim_time",
}


def declare(names: Sequence[str] = tuple(ARGUMENTS), **defaults: str) -> list[Any]:
    return [
        DeclareLaunchArgument(
            name, default_value=defaults.get(name, ""), description=ARGUMENTS[name]
        )
        for name in names
    ]


def switch(context: Any, name: str) -> bool:
    """A launch argument that is true or false, in any case."""
    value = context.launch_configurations.get(name, "").lower()
    if value not in ("", "true", "false", "1", "0"):
        raise InputError(f"{name}:={value}: must be true or false")
    return value in ("true", "1")


def request_from(context: Any, *settings: str) -> Request:
    """The scenario that the launch arguments describe, with `settings` applied last."""
    given = context.launch_configurations
    try:
        others = shlex.split(given.get("set", ""))
    except ValueError as error:
        raise InputError(f"set:={given['set']}: {str(error).lower()}; close each quote") from None
    named = [f"{key}={given[name]}" for name, key in _KEYS.items() if given.get(name)]
    return Request(given.get("scenario") or None, (*others, *named, *settings))


def execute(command: Sequence[str], name: str, **options: Any) -> Any:
    """A process whose words reach it as they are, with no shell or substitution."""
    words = [[TextSubstitution(text=word)] for word in command]
    return ExecuteProcess(cmd=words, name=name, output="screen", **options)


def swarm_actions(context: Any, request: Request, scenario: Scenario) -> list[Any]:
    """The whole swarm. All input is checked first, so that bad input starts no node."""
    Problem(scenario)
    check_world(scenario)
    rviz, record = switch(context, "rviz"), switch(context, "record")
    flags = []
    if out := context.launch_configurations.get("out"):
        force = switch(context, "force")
        check_free(Path(out), force)
        flags = [f"--out={out}", *["--force"] * force]
    variables = environment(scenario)
    actions = [
        execute(
            process.command,
            process.label,
            additional_env=variables,
            respawn=process.returns,
            on_exit=_when_ended(process),
        )
        for process in plan(request, scenario, markers=rviz or record, monitor=flags)
    ]
    return [*actions, *_viewers(scenario, rviz, record, variables)]


def _viewers(scenario: Scenario, rviz: bool, record: bool, variables: dict[str, str]) -> list[Any]:
    actions = []
    if rviz:
        if not shutil.which("rviz2"):
            raise InputError("rviz:=true: RViz is not installed; install ros-$ROS_DISTRO-rviz2")
        command = ["rviz2", "-d", str(fitted_view(scenario)), *ros_arguments(scenario)]
        actions.append(execute(command, "rviz", additional_env=variables))
    if record:
        actions.append(execute(["ros2", "bag", "record", "-a"], "bag", additional_env=variables))
    return actions


def fail_unless_clean(event: Any, context: Any) -> list[Any]:
    """End the launch when a process ends, with a non-zero exit if it failed."""
    if context.is_shutdown:
        return []
    if event.returncode:
        # An exception is the only way to make `ros2 launch` itself exit non-zero.
        raise RuntimeError(f"{event.process_name} exited with {event.returncode}; see above")
    return [Shutdown(reason="the run is over")]


def _when_ended(process: Process) -> Any:
    if process.crashes:
        return [LogInfo(msg=f"{process.label} is down")]
    return None if process.role == "topology" else fail_unless_clean
