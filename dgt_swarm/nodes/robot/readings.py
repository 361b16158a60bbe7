"""Readings that their own `sensor_msgs` message calls invalid. This file loads no ROS."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from dgt_swarm.nodes.poses.messages import has_fix


def objection(message: Any, field: str, value: float) -> str:
    """Why `message` disowns a `value` from under one of its fields, or else nothing."""
    kind = type(message)
    rule = _RULES.get(kind.__name__) if kind.__module__.startswith("sensor_msgs.") else None
    return rule(message, field, value) if rule else ""


def _outside(field: str, value: float, least: float, most: float) -> str:
    if least <= value <= most or (most == 0 and value >= least):  # Zero is a limit left unset.
        return ""
    return f"{field} holds {value:g}, outside the message's limits of {least:g} to {most:g}"


def _range(message: Any, field: str, value: float) -> str:
    return _outside(field, value, message.min_range, message.max_range) if field == "range" else ""


def _scan(message: Any, field: str, value: float) -> str:
    return _outside(field, value, message.range_min, message.range_max) if field == "ranges" else ""


def _imu(message: Any, field: str, value: float) -> str:
    estimate = field.removesuffix("_covariance")
    covariance = getattr(message, f"{estimate}_covariance", [0.0])
    return (
        f"the IMU gives no {estimate}: its covariance begins with -1" if covariance[0] == -1 else ""
    )


def _fix(message: Any, field: str, value: float) -> str:
    placed = field in ("latitude", "longitude", "altitude", "position_covariance")
    if placed and not has_fix(message):
        return "the receiver has no fix"
    if field == "position_covariance" and not message.position_covariance_type:
        return "the receiver calls its covariance unknown"
    return ""


def _battery(message: Any, field: str, value: float) -> str:
    # A driver that never sets `present` still shows a battery by its voltage.
    absent = not message.present and not message.voltage > 0
    return "no battery is present" if absent and field not in ("header", "present") else ""


_RULES: dict[str, Callable[[Any, str, float], str]] = {
    "Range": _range,
    "LaserScan": _scan,
    "MultiEchoLaserScan": _scan,
    "Imu": _imu,
    "NavSatFix": _fix,
    "BatteryState": _battery,
}
