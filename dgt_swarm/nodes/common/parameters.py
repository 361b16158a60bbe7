"""Scenario keys as ROS parameters. One that ROS has no type for is a string of YAML."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.parameter_service import ParameterService

from dgt_swarm.errors import InputError
from dgt_swarm.files.settings import as_setting, parse_settings
from dgt_swarm.nodes.common.base import SwarmNode
from dgt_swarm.scenario.keys.root import Scenario
from dgt_swarm.scenario.load import dump_scenario

_FIXED = "it is read once, at start; give it with -p or --params-file, and start the node again"


def offer(node: SwarmNode, scenario: Scenario) -> None:
    """Answer `ros2 param` with the values in force."""
    declared = []
    for key, value in keys_of(scenario):
        descriptor = ParameterDescriptor(
            description=f"The scenario key {key}",
            additional_constraints=_FIXED,
            read_only=True,
            dynamic_typing=True,
        )
        declared.append((key, as_parameter(value), descriptor))
    node.declare_parameters("", declared, ignore_override=True)
    node.add_on_set_parameters_callback(
        lambda _: SetParametersResult(successful=False, reason=_FIXED)
    )
    ParameterService(node)


def keys_of(scenario: Scenario) -> Iterator[tuple[str, Any]]:
    for key, value in parse_settings(dump_scenario(scenario), scenario.source)[0].items():
        if isinstance(value, dict) and not isinstance(getattr(scenario, key), dict):
            yield from ((f"{key}.{name}", item) for name, item in value.items())
        else:
            yield key, value


def as_parameter(value: Any) -> Any:
    kinds = {type(item) for item in value} if isinstance(value, list) else set()
    if isinstance(value, int | float) or kinds in ({int}, {float}, {str}):
        return value
    return "" if value is None else _as_yaml(value)


def as_text(parameter: Any) -> str:
    """A parameter's value as `--set` takes it."""
    if isinstance(parameter, str):
        return parameter
    return _as_yaml(list(parameter) if isinstance(parameter, Sequence) else parameter)


def _as_yaml(value: Any) -> str:
    if isinstance(value, str) and value.isprintable():
        try:
            if parse_settings(value, "")[0] == value:
                return value
        except InputError:
            pass
    return as_setting([value])[1:-1]
