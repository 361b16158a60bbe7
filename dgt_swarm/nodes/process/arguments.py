"""What must be known before ROS starts, mostly from `--ros-args`. This file loads no ROS."""

from __future__ import annotations

import importlib.util
import itertools
import json
import os
import re
import subprocess
import sys
from collections.abc import Sequence

from dgt_swarm.errors import InputError
from dgt_swarm.nodes.process.discovery import confinement

NAMESPACE = "DGT_SWARM_NAMESPACE"
"""The variable that puts every node of a whole run under one namespace."""


def require_ros() -> None:
    if importlib.util.find_spec("rclpy") is None:
        raise InputError(
            "ROS 2 (rclpy) is not available; source a ROS 2 installation, install this package "
            "with its [ros] extra, or use `dgt-swarm simulate`"
        )


def remapped(ros_args: Sequence[str], rule: str) -> tuple[str, list[str]]:
    """The value that `-r RULE:=VALUE` gives to every node, and the other arguments."""
    values: list[str] = []
    rest: list[str] = []
    for word in ros_args:
        if word.startswith(f"{rule}:=") and rest[-1:] in (["-r"], ["--remap"]):
            values.append(word.partition(":=")[2])
            rest.pop()
        else:
            rest.append(word)
    return next(iter(values), ""), rest  # In ROS, the first rule wins.


def share_namespace(ros_args: Sequence[str]) -> list[str]:
    """Put several robots' nodes under the `__ns` that ROS would have them all share."""
    namespace, rest = remapped(ros_args, "__ns")
    if namespace:
        if not re.fullmatch(r"/|(/[A-Za-z_]\w*)+", namespace, re.ASCII):
            raise InputError(f"__ns:={namespace}: is not a namespace; write one such as /fleet")
        os.environ[NAMESPACE] = namespace.rstrip("/")
    return rest


def has_parameters(ros_args: Sequence[str]) -> bool:
    return any(
        flag == "--params-file"
        or (flag in ("-p", "--param") and not value.startswith("use_sim_time:="))
        for flag, value in itertools.pairwise(ros_args)
    )


def settings_from(ros_args: Sequence[str], owner: str, *nodes: str) -> tuple[str, ...]:
    """The parameters that these nodes would get, as `key=value`. Bad arguments are refused.

    Only a node can ask ROS for them, yet they may choose the domain or the processes to fork.
    So a process of its own asks, and stays off the network.
    """
    require_ros()
    apart = confinement() | {"ROS_AUTOMATIC_DISCOVERY_RANGE": "OFF"}
    question = json.dumps([ros_args, owner, nodes])
    line = [sys.executable, "-m", "dgt_swarm.nodes.process.given", question]
    done = subprocess.run(line, env=os.environ | apart, capture_output=True, text=True, check=False)
    if done.returncode:
        said = done.stderr.strip().splitlines() or ["ROS could not read them"]
        raise InputError(said[-1])
    settings, notes = json.loads(done.stdout.splitlines()[-1])
    for note in notes:
        print(note, file=sys.stderr)
    return tuple(settings)
