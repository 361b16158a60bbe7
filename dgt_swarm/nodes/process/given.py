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
from dgt_swarm.scenario.keys.root import Scenario

_ROS_OWN = ("use_sim_time", "qos_overrides", "start_type_description_service")


def _given(ros_args: Sequence[str], owner: str, names: Sequence[str]) -> tuple[list[str], str]:
    """The settings among these nodes' parameters, and the names of the other parameters."""
    values: dict[str, Any] = {}
    with hosting(ros_args, drain=0.0) as host:
        for name in names:
            node = SwarmNode(name, owner, automatically_declare_parameters_from_overrides=True)
            values |= host.add(node).get_parameters_by_prefix("")
    settings, ignored = [], []
    for key, parameter in values.items():
        section = key.partition(".")[0]
        if section in vars(Scenario()):
            settings.append(f"{key}={as_text(parameter.value)}")
        elif section not in _ROS_OWN:
            ignored.append(key)
    return settings, ", ".join(ignored)


if __name__ == "__main__":
    try:
        print(json.dumps(_given(*json.loads(sys.argv[1]))))
    except InputError as error:
        sys.exit(str(error))
