"""A program that asks ROS which parameters some nodes would be given, and prints them."""

from __future__ import annotations

import json
import sys
from collections.abc import Sequence
from typing import Any

from dgt_swarm.errors import InputError
from dgt_swarm.nodes.common.base import SwarmNode
from dgt_swarm.nodes.common.parameters import as_text
from dgt_swarm.nodes.process.host import hosting
from dgt_swarm.nodes.process.spelling import as_meant, doubts
from dgt_swarm.scenario.keys.root import Scenario

_ROS_OWN = ("use_sim_time", "qos_overrides", "start_type_description_service")


def _given(
    ros_args: Sequence[str], owner: str, names: Sequence[str]
) -> tuple[list[str], list[str]]:
    """The settings among these nodes' parameters, and what the user should be told of them."""
    values: dict[str, Any] = {}
    with hosting(ros_args, drain=0.0) as host:
        for name in names:
            node = SwarmNode(name, owner, automatically_declare_parameters_from_overrides=True)
            values |= host.add(node).get_parameters_by_prefix("")
    settings, notes, ignored = [], [], []
    for key, parameter in values.items():
        section = key.partition(".")[0]
        if section in vars(Scenario()):
            text = as_meant(key, parameter.value, as_text(parameter.value), ros_args)
            settings.append(f"{key}={text}")
            notes += doubts(key, text)
        elif section not in _ROS_OWN:
            ignored.append(key)
    if ignored:
        notes.append(f"Ignoring parameters that are not scenario keys: {', '.join(ignored)}")
    return settings, notes


if __name__ == "__main__":
    try:
        print(json.dumps(_given(*json.loads(sys.argv[1]))))
    except InputError as error:
        sys.exit(str(error))
