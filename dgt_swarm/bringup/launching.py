"""What the launch files share: their arguments, and a plan as `launch` actions."""

from __future__ import annotations

import functools
import importlib.util
import json
import os
import shlex
import shutil
import subprocess
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from launch import LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    EmitEvent,
    ExecuteProcess,
    GroupAction,
    LogInfo,
    OpaqueFunction,
    Shutdown,
)
from launch.events.process import ShutdownProcess
from launch.logging import get_logger
from launch.substitutions import TextSubstitution

from dgt_swarm.bringup.plan import Request, environment, environment_notes, plan, ros_arguments
from dgt_swarm.errors import InputError
from dgt_swarm.nodes.process.arguments import NAMESPACE
from dgt_swarm.nodes.process.roles import check_topics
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
    "out": "a folder in which to keep the run, or one robot's model",
    "force": "true to replace an earlier run in that folder",
    "rviz": "true to open RViz",
    "record": "true to record a bag",
    "standalone": "true to end the whole launch with our nodes; by default, unless included",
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


def describe(file: str, arguments: Sequence[Any], start: Callable[[Crew], None]) -> Any:
    """A launch file that can be included: its defaults stay inside, and so do its failures."""

    def actions(context: Any) -> list[Any]:
        alone = _is_launched(Path(file))
        try:
            if context.launch_configurations["standalone"]:
                alone = switch(context, "standalone")
            start(crew := Crew(context, alone))
        except InputError as error:
            if alone:
                raise
            get_logger("dgt_swarm").error(f"{error}. No node of dgt_swarm was started.")
            return []
        return crew.actions

    return LaunchDescription([GroupAction([*arguments, OpaqueFunction(function=actions)])])


def _is_launched(file: Path) -> bool:
    """Whether `ros2 launch` was given this very file. A user's may well have the same name."""
    words = sys.argv[1:]
    by_package = "dgt_swarm" in words and file.name in words
    return by_package or os.path.realpath(file) in map(os.path.realpath, words)


class Crew:
    """The processes of one launch file. When one that is `needed` ends, so do the rest."""

    def __init__(self, context: Any, alone: bool) -> None:
        self.context, self._alone = context, alone
        self.namespace: str = context.launch_configurations.get("ros_namespace", "").rstrip("/")
        """What launch_ros's PushRosNamespace has set."""
        self.actions: list[Any] = []
        self._over = False

    def add(self, command: Sequence[str], name: str, needed: bool = True, **options: Any) -> None:
        """A process whose words reach it as they are, with no shell or substitution."""
        words = [[TextSubstitution(text=word)] for word in (*_tether(), *command)]
        if needed:
            options["on_exit"] = self._end
        self.actions.append(ExecuteProcess(cmd=words, name=name, output="screen", **options))

    def _end(self, event: Any, context: Any) -> list[Any]:
        if context.is_shutdown or self._over:
            return []
        self._over = True
        if not self._alone:
            return [EmitEvent(event=ShutdownProcess(process_matcher=self.actions.__contains__))]
        if event.returncode:
            # An exception is the only way to make `ros2 launch` itself exit non-zero.
            raise RuntimeError(f"{event.process_name} exited with {event.returncode}; see above")
        return [Shutdown(reason="the run is over")]


@functools.cache
def _tether() -> tuple[str, ...]:
    """On SIGTERM, `ros2 launch` exits and leaves its children. This has Linux interrupt them."""
    if setpriv := shutil.which("setpriv"):
        usage = subprocess.run([setpriv, "--help"], capture_output=True, check=False).stdout
        if b"--pdeathsig" in usage:
            return setpriv, "--pdeathsig", "INT", "--"
    return ()


def switch(context: Any, name: str) -> bool:
    """A launch argument that is true or false, in any case."""
    value = context.launch_configurations.get(name, "").lower()
    if value not in ("", "true", "false", "1", "0"):
        raise InputError(f"{name}:={value}: must be true or false")
    return value in ("true", "1")


def request_from(context: Any) -> Request:
    """The scenario that the launch arguments describe."""
    given = context.launch_configurations
    try:
        others = shlex.split(given.get("set", ""))
    except ValueError as error:
        raise InputError(f"set:={given['set']}: {str(error).lower()}; close each quote") from None
    named = [f"{key}={given[name]}" for name, key in _KEYS.items() if given.get(name)]
    ros_args = []
    # As launch_ros gives its own nodes what SetRemap, SetParameter and their like have set.
    for source, target in given.get("ros_remaps", ()):
        ros_args += ["-r", f"{source}:={target}"]
    for each in given.get("global_params", ()):
        is_pair = isinstance(each, tuple)
        ros_args += ["-p", f"{each[0]}:={_spelt(each[1])}"] if is_pair else ["--params-file", each]
    words = ("--ros-args", *ros_args) if ros_args else ()
    return Request(given.get("scenario") or None, (*others, *named), words)


def _spelt(value: Any) -> str:
    """A parameter's value for `-p`. Text is quoted, or ROS would read YAML in it as its own."""
    return json.dumps(value, ensure_ascii=False)


def add_swarm(crew: Crew, request: Request, scenario: Scenario) -> None:
    """The whole swarm. All input is checked first, so that bad input starts no node."""
    check_topics(scenario, Problem(scenario))
    check_world(scenario)
    context, flags = crew.context, []
    rviz, record = switch(context, "rviz"), switch(context, "record")
    if out := context.launch_configurations.get("out"):
        force = switch(context, "force")
        check_free(Path(out), force)
        flags = [f"--out={out}", *["--force"] * force]
    variables = environment(scenario) | {NAMESPACE: crew.namespace}
    crew.actions += [LogInfo(msg=note) for note in environment_notes(scenario)]
    for process in plan(request, scenario, markers=rviz or record, monitor=flags):
        crew.add(
            process.command,
            process.label,
            needed=not process.crashes and process.role != "topology",
            additional_env=variables,
            respawn=process.returns,
            on_exit=[LogInfo(msg=f"{process.label} is down")] if process.crashes else None,
        )
    if rviz:
        if not shutil.which("rviz2"):
            raise InputError("rviz:=true: RViz is not installed; install ros-$ROS_DISTRO-rviz2")
        # The view names the swarm's topics from the top, wherever the swarm is.
        topics = [f"/{scenario.swarm}/{topic}" for topic in ("markers", "model_markers")]
        moved = [word for t in topics for word in ("-r", f"{t}:={crew.namespace}{t}")]
        command = ["rviz2", "-d", str(fitted_view(scenario)), "--ros-args", *moved]
        crew.add([*command, *ros_arguments(scenario)], "rviz", False, additional_env=variables)
    if record:
        if not (shutil.which("ros2") and importlib.util.find_spec("ros2bag")):
            raise InputError(
                "record:=true: `ros2 bag` is not installed; install ros-$ROS_DISTRO-rosbag2"
            )
        crew.add(["ros2", "bag", "record", "-a"], "bag", False, additional_env=variables)
