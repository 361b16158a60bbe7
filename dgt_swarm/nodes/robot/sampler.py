"""Rows from a topic that the robot already has, of any type, and from its pose."""

from __future__ import annotations

import importlib
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from dgt_swarm.arrays import Array
from dgt_swarm.errors import InputError
from dgt_swarm.nodes.common.base import SwarmNode
from dgt_swarm.nodes.common.topics import ANY_PUBLISHER
from dgt_swarm.nodes.robot.readings import objection
from dgt_swarm.robot.live import LiveRows
from dgt_swarm.scenario.checks import suggestion
from dgt_swarm.scenario.keys.root import Scenario
from dgt_swarm.scenario.keys.samples import POSE_FIELDS

_LIST = re.compile(r"sequence<(.+?)(?:, *\d+)?>|(.+)\[(\d+)\]")
_NUMBER = re.compile(r"u?int\d+|float|double|boolean|octet")

_Steps = list[str | int]


class Sampler:
    def __init__(
        self, node: SwarmNode, scenario: Scenario, live: LiveRows, pose: Callable[[], Array | None]
    ) -> None:
        self._node, self._live, self._pose = node, live, pose
        self.skipped = 0
        self.heard = False
        kind, self._columns = checked_row(scenario, live.rows.shape[1])
        topic = scenario.samples.topic_of(live.robot, node.namespace)
        self.topic = node.create_subscription(kind, topic, self._hear, ANY_PUBLISHER).topic_name

    def _hear(self, message: Any) -> None:
        self.heard = True
        try:
            self._live.add(np.array([self._value(message, each) for each in self._columns]))
        except InputError as error:
            self.skipped += 1
            cause = re.sub(r"[-+.\d]+", "", str(error))  # One warning, whatever the numbers.
            self._node.warn_once(cause, f"skipping messages on {self.topic}: {error}")

    def _value(self, message: Any, column: int | _Steps) -> float:
        if isinstance(column, int):
            if (pose := self._pose()) is None:
                raise InputError("the robot has no fresh pose")
            return float(pose[column])
        holders = []
        for step in column:
            if isinstance(step, int):
                if step >= len(message):
                    raise InputError(f"{'.'.join(map(str, column))} is past the end of its list")
                message = message[step]
            else:
                holders.append((message, step))
                message = getattr(message, step)
        value = float(message[0] if isinstance(message, bytes) else message)
        for holder, field in holders:
            if why := objection(holder, field, value):
                raise InputError(why)
        return value


def checked_row(scenario: Scenario, width: int) -> tuple[Any, list[int | _Steps]]:
    """The message type, and for each column an index into the pose or the steps to a field."""
    keys = scenario.samples
    assert keys.message and keys.row
    try:
        kind = _message_type(keys.message)
    except InputError as error:
        raise InputError(f"{scenario.source}: samples.message: {error}") from None
    try:
        if len(keys.row) != width:
            raise InputError(
                f"gives {len(keys.row)} numbers, but a row of this problem has {width or 'none'}; "
                "list each input and then the target"
            )
        return kind, [
            POSE_FIELDS.index(field) if field in POSE_FIELDS else _steps(kind, field)
            for field in keys.row
        ]
    except InputError as error:
        raise InputError(f"{scenario.source}: samples.row: {error}") from None


def _message_type(name: str) -> Any:
    package, kind = name.split("/")[0], name.split("/")[-1]
    try:
        module = importlib.import_module(f"{package}.msg")
    except ImportError:
        raise InputError(
            f"there is no message package '{package}'; source the workspace that holds it"
        ) from None
    known = [each for each, it in vars(module).items() if hasattr(it, "get_fields_and_field_types")]
    if kind not in known:
        raise InputError(f"{package} has no message '{kind}'; {suggestion(kind, known)}")
    return getattr(module, kind)


def _steps(kind: Any, field: str) -> _Steps:
    held = f"{kind.__module__.partition('.')[0]}/{kind.__name__}"
    steps: list[str] = []
    for word in re.findall(r"[^.\[\]]+", field.removeprefix("message.")):
        where = ".".join(steps) or held
        if listed := _LIST.fullmatch(held):
            if not word.isdecimal() or int(word) >= int(listed[3] or 2**32):
                length = f" of {listed[3]}" if listed[3] else ""
                raise InputError(f"'{field}': {where} is a list{length}; pick one, as {where}.0")
            held = listed[1] or listed[2]
        elif word in (fields := _fields(held)):
            held = fields[word]
        else:
            has = ", ".join([*fields, *(() if steps else POSE_FIELDS)]) or "no fields"
            raise InputError(f"'{field}': {where} has no '{word}'; it has {has}")
        steps.append(word)
    if not _NUMBER.fullmatch(held):
        parts = ["0"] if _LIST.fullmatch(held) else list(_fields(held))
        choices = ", ".join(f"{field}.{part}" for part in parts) or "another field"
        raise InputError(f"'{field}' is a {held}, not a number; use {choices}")
    return [int(step) if step.isdecimal() else step for step in steps]


def _fields(kind: str) -> dict[str, str]:
    whole = "/" in kind and not _LIST.fullmatch(kind)
    return dict(_message_type(kind).get_fields_and_field_types()) if whole else {}
