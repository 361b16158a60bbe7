"""The top level of a scenario, and the rules that span its sections."""

from __future__ import annotations

import dataclasses
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from dgt_swarm.scenario import checks
from dgt_swarm.scenario.checks import BadValue, ByRobot, key, subsection
from dgt_swarm.scenario.keys.method import MethodKeys
from dgt_swarm.scenario.keys.motion import DriveKeys, GazeboKeys, MotionKeys, check_driving
from dgt_swarm.scenario.keys.network import NetworkKeys
from dgt_swarm.scenario.keys.problem import LEARNERS, ProblemKeys
from dgt_swarm.scenario.keys.radio import RadioKeys
from dgt_swarm.scenario.keys.run import Event, RosKeys, StopKeys
from dgt_swarm.scenario.keys.samples import MapKeys, SamplesKeys

VERSION = 1
MAX_ROBOTS = 10_000

_hertz = checks.number(0, 10_000, above=True)


def _version(value: Any) -> int:
    if checks.integer(1, 1_000_000)(value) > VERSION:
        raise BadValue(f"this release reads version {VERSION}, not {value}; upgrade dgt_swarm")
    return VERSION


def _robots(value: Any) -> tuple[str, ...]:
    if not isinstance(value, list | tuple):
        return tuple(f"robot_{index}" for index in range(checks.integer(1, MAX_ROBOTS)(value)))
    names = checks.items(checks.name, 1, MAX_ROBOTS)(value)
    commonest, count = Counter(names).most_common(1)[0]
    if count > 1:
        raise BadValue(f"'{commonest}' is listed twice; give each robot its own name")
    return names


@dataclass(frozen=True)
class Scenario:
    """One checked description of a run. See `load_scenario`, and docs/reference/scenario.md."""

    version: int = key(VERSION, _version)
    swarm: str = key("swarm", checks.name)
    seed: int = key(0, checks.integer(0, 2**32 - 1))
    rate: float = key(50.0, _hertz)
    rates: ByRobot[float] = key(ByRobot(), checks.by_robot(_hertz))
    skip: float = key(0.0, checks.number(0, 0.99))
    robots: tuple[str, ...] = key(_robots(5), _robots)
    problem: ProblemKeys = subsection(ProblemKeys)
    samples: SamplesKeys = subsection(SamplesKeys)
    map: MapKeys = subsection(MapKeys)
    method: MethodKeys = subsection(MethodKeys)
    network: NetworkKeys = subsection(NetworkKeys)
    manager: bool = key(True, checks.boolean)
    radio: RadioKeys = subsection(RadioKeys)
    motion: MotionKeys = subsection(MotionKeys)
    drive: DriveKeys = subsection(DriveKeys)
    gazebo: GazeboKeys = subsection(GazeboKeys)
    events: tuple[Event, ...] = key((), checks.items(checks.section(Event)))
    forget_after: float = key(60.0, checks.number(0, above=True, infinite="never"))
    stop: StopKeys = subsection(StopKeys)
    ros: RosKeys = subsection(RosKeys)
    source: str = dataclasses.field(default="scenario", compare=False)
    """What messages call this scenario: its file, when it has one."""

    def __post_init__(self) -> None:
        known = set(self.robots)
        for robot, path in _robots_named(self):
            if robot not in known:
                hint = checks.suggestion(robot, self.robots)
                raise BadValue(f"there is no robot '{robot}'; {hint}", *path)
        self._check_events()
        self._name_inputs()
        check_driving(self.motion, self.drive, self.gazebo, self.problem.kind)

    def rate_of(self, robot: str) -> float:
        """The updates a second of one robot."""
        return self.rates.get(robot, self.rate)

    @property
    def faulty(self) -> bool:
        """Whether packets are to be lost, delayed or repeated, or ticks missed."""
        radio = self.radio
        return any((radio.loss, radio.losses, radio.fade, radio.delay, radio.duplicate, self.skip))

    def travel_time(self, seconds: float) -> float:
        """How long the robots have been moving: time stops for them when they park."""
        return min([seconds, *(event.at for event in self.events if event.park)])

    def _name_inputs(self) -> None:
        """With no file, `samples.row` names the inputs. No rows are generated beside real ones."""
        keys, row = self.problem, self.samples.row
        if row and keys.kind in LEARNERS and not (keys.data or keys.columns or keys.inputs):
            if len(set(row[:-1])) < max(1, len(row) - 1):
                raise BadValue("list each input once, and then the target", "samples", "row")
            object.__setattr__(self, "problem", dataclasses.replace(keys, columns=row[:-1]))

    def _check_events(self) -> None:
        running: dict[str, bool] = {}
        for index, event in sorted(enumerate(self.events), key=lambda pair: pair[1].at):
            if event.at > self.stop.seconds:
                problem = f"comes after stop.seconds ({self.stop.seconds:g}); raise that"
                raise BadValue(problem, "events", index, "at")
            if robot := event.crash or event.start:
                if running.get(robot) == bool(event.start):
                    state = "running; crash it first" if event.start else "down; start it first"
                    raise BadValue(f"{robot} is already {state}", "events", index)
                running[robot] = bool(event.start)
        if sum(not up for up in running.values()) == len(self.robots):
            raise BadValue("every robot ends up crashed; leave one running", "events")


def _robots_named(value: Any, *path: str | int) -> Iterator[tuple[str, tuple[str | int, ...]]]:
    """Every robot that a setting refers to, with the path of that setting."""
    if isinstance(value, Event):
        for robot in (value.crash, value.start, *(value.partition or ())):
            if robot:
                yield robot, path
    elif isinstance(value, ByRobot):
        for robot, item in value.items():
            yield robot, (*path, robot)
            yield from _robots_named(item, *path, robot)
    elif dataclasses.is_dataclass(value):
        for field in dataclasses.fields(value):
            yield from _robots_named(getattr(value, field.name), *path, field.name)
    elif isinstance(value, tuple):
        for index, item in enumerate(value):
            yield from _robots_named(item, *path, index)
