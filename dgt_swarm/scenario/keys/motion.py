"""The `motion`, `drive` and `gazebo` sections: where robots are, and how they are moved."""

from __future__ import annotations

import itertools
import math
import re
from dataclasses import dataclass
from typing import Any

from dgt_swarm.files.paths.stated import GROUNDS, ROLES, UNITS
from dgt_swarm.scenario import checks
from dgt_swarm.scenario.checks import BadValue, ByRobot, key

POSE_TOPICS = {
    "Odometry": "odom",
    "PoseStamped": "pose",
    "PoseWithCovarianceStamped": "amcl_pose",
    "NavSatFix": "fix",
    "TFMessage": "tf",
}
"""The message types that give a pose, each with its usual topic."""

_TOLERANCES = {"cmd_vel": 0.03, "goal_pose": 0.25}  # The second is Nav2's own.
_BY_OUTPUT = 0.0

_message = checks.choice(*POSE_TOPICS)
_coordinate = checks.number(-1e8, 1e8)
_point = checks.items(_coordinate, 2, 2)
_path_columns = checks.some_of(dict.fromkeys(ROLES, checks.column))
_path_units = checks.some_of({what: checks.choice(*units) for what, units in UNITS.items()})


def topic_name(value: Any) -> str:
    part = r"[A-Za-z](_?[A-Za-z0-9])*_?"
    if len(checks.text(value)) > 150:
        raise BadValue("is too long for a topic; use at most 150 characters")
    if not re.fullmatch(f"/?{part}(/{part})*", value.replace("{robot}", "r")):
        raise BadValue(
            f"{checks.shown(value)} is not a valid topic; start each part with a letter and use "
            "letters, digits and single underscores, as in odom or '/mocap/{robot}/pose'"
        )
    return str(value)


def absolute(topic: str, robot: str, namespace: str | None = None) -> str:
    """A topic's full name, for a robot whose `namespace` is its name unless it is given."""
    topic = topic.replace("{robot}", robot)
    namespace = f"/{robot}" if namespace is None else namespace
    return topic if topic.startswith("/") else f"{namespace}/{topic}"


def _shared_topic(value: Any) -> str:
    if topic_name(value).startswith("/") and "{robot}" not in value:
        raise BadValue(
            f"every robot would share {value}; put {{robot}} in it, drop the leading slash, "
            "or list each robot's own under 'topics'"
        )
    return str(value)


def _own_topics(value: Any) -> ByRobot[str]:
    chosen = checks.by_robot(topic_name)(value)
    owners: dict[str, str] = {}
    for robot, topic in chosen.items():
        if (owner := owners.setdefault(absolute(topic, robot), robot)) != robot:
            raise BadValue(f"{topic} is also the topic of {owner}; give each its own", robot)
    return chosen


def _origin(value: Any) -> tuple[float, ...]:
    latitude, longitude = checks.items(checks.number(), 2, 2)(value)
    if abs(latitude) > 90 or abs(longitude) > 180:
        raise BadValue("must be [latitude, longitude] in degrees, within 90 and 180 of zero")
    return latitude, longitude


@dataclass(frozen=True)
class MotionKeys:
    kind: str = key("waypoints", checks.choice("still", "waypoints", "recorded", "odometry"))
    engine: str = key("none", checks.choice("none", "pybullet", "gazebo"))
    arena: tuple[float, ...] = key(
        (10.0, 10.0), checks.items(checks.number(0, 1e6, above=True), 2, 2)
    )
    speed: float = key(0.5, checks.number(0, 1e6))
    start: ByRobot[tuple[float, ...]] = key(
        ByRobot(), checks.by_robot(checks.items(_coordinate, 2, 3))
    )
    paths: str | None = key(None, checks.optional(checks.text), is_path=True)
    path_columns: dict[str, str | int] = key({}, _path_columns)
    path_units: dict[str, str] = key({}, _path_units)
    path_up: str | None = key(None, checks.optional(checks.choice(*GROUNDS)))
    path_rate: float | None = key(None, checks.optional(checks.number(1e-6, 1e6)))
    path_clock: str = key("shared", checks.choice("shared", "own"))
    frame: str = key("map", checks.text)
    message: str = key("Odometry", _message)
    messages: ByRobot[str] = key(ByRobot(), checks.by_robot(_message))
    topic: str | None = key(None, checks.optional(topic_name))
    topics: ByRobot[str] = key(ByRobot(), checks.by_robot(topic_name))
    static_topic: str | None = key(None, checks.optional(topic_name))
    base_frame: str = key("base_link", checks.text)
    relative: bool = key(False, checks.boolean)
    from_first_pose: bool = key(False, checks.boolean)
    jump: float = key(0.2, checks.positive)
    odometry: str = key("odom", topic_name)
    origin: tuple[float, ...] | None = key(None, checks.optional(_origin))
    stale_after: float = key(1.0, checks.number(0, above=True, infinite="never"))

    def __post_init__(self) -> None:
        if self.engine != "none":
            object.__setattr__(self, "kind", "odometry")
        if self.kind == "recorded" and "{robot}" not in (self.paths or ""):
            problem = "must name each robot's file, with {robot} in it, as in 'paths/{robot}.csv'"
            raise BadValue(problem, "paths")
        # Robots may share a topic of TF, in which their frames tell them apart.
        kinds = [kind for robot, kind in self.messages.items() if robot not in self.topics]
        if self.topic and {self.message, *kinds} != {"TFMessage"}:
            checks.within("topic", _shared_topic, self.topic)
        own = {
            robot: topic
            for robot, topic in self.topics.items()
            if self.messages.get(robot, self.message) != "TFMessage"
        }
        checks.within("topics", _own_topics, own)
        uses_tf = "TFMessage" in (self.message, *self.messages.values())
        if uses_tf and self.base_frame.lstrip("/") == self.frame.lstrip("/"):
            raise BadValue("is also motion.frame; name the robot's own frame", "base_frame")
        if self.from_first_pose and not self.relative:
            raise BadValue("has no effect without relative: true; set that", "from_first_pose")
        if self.uses_gps and not self.origin:
            raise BadValue("NavSatFix needs the [latitude, longitude] of x = y = 0", "origin")

    @property
    def external(self) -> bool:
        """Whether poses come from the user's own robots, and not from a simulation of ours."""
        return self.kind == "odometry" and self.engine == "none"

    @property
    def uses_gps(self) -> bool:
        return self.external and "NavSatFix" in (self.message, *self.messages.values())

    def message_of(self, robot: str) -> str:
        """The type of one robot's pose messages."""
        return self.messages.get(robot, self.message) if self.external else "Odometry"

    def topic_of(self, robot: str, namespace: str | None = None) -> str:
        """The absolute name of one robot's pose topic."""
        chosen = self.topics.get(robot, self.topic) if self.external else None
        return absolute(chosen or POSE_TOPICS[self.message_of(robot)], robot, namespace)

    def static_topic_of(self, robot: str, namespace: str) -> str:
        """The topic of the links of TF that never change."""
        if self.static_topic:
            return absolute(self.static_topic, robot, namespace)
        return self.topic_of(robot, namespace).removesuffix("_") + "_static"

    def frame_of(self, robot: str) -> str:
        """What one robot calls the shared frame."""
        return self.frame.replace("{robot}", robot)

    def base_frame_of(self, robot: str) -> str:
        return self.base_frame.replace("{robot}", robot).lstrip("/")

    def odometry_of(self, robot: str, namespace: str) -> str:
        """The topic of the wheel odometry that carries a localiser's last fix forward."""
        return absolute(self.odometry, robot, namespace)


@dataclass(frozen=True)
class DriveKeys:
    kind: str = key("none", checks.choice("none", "waypoints", "goal", "places"))
    output: str = key("cmd_vel", checks.choice(*_TOLERANCES))
    goal_topic: str = key("goal_pose", _shared_topic)
    action: str = key("navigate_to_pose", _shared_topic)
    base: str = key("differential", checks.choice("differential", "holonomic"))
    message: str = key("Twist", checks.choice("Twist", "TwistStamped"))
    topic: str = key("cmd_vel", _shared_topic)
    topics: ByRobot[str] = key(ByRobot(), _own_topics)
    frame: str = key("base_link", checks.text)
    rate: float = key(20.0, checks.number(2, 200))
    speed: float = key(0.2, checks.number(0, 100, above=True))
    acceleration: float = key(0.5, checks.number(0, 100, above=True))
    turn_rate: float = key(1.5, checks.number(0, 100, above=True))
    turn_acceleration: float = key(3.0, checks.number(0, 1000, above=True))
    clearance: float = key(0.4, checks.number(0, 1000))
    tolerance: float = key(_BY_OUTPUT, checks.positive)
    waypoints: ByRobot[tuple[tuple[float, ...], ...]] = key(
        ByRobot(), checks.by_robot(checks.items(_point, 1))
    )
    places: tuple[tuple[float, ...], ...] = key((), checks.items(_point, 0, 1000))

    def __post_init__(self) -> None:
        if self.tolerance == _BY_OUTPUT:
            object.__setattr__(self, "tolerance", _TOLERANCES[self.output])
        if self.kind == "places":
            self._check_places()

    def _check_places(self) -> None:
        if not self.places:
            raise BadValue("is missing; list them, as [[1, 1], [1, 4]]", "places")
        for (_, one), (index, other) in itertools.combinations(enumerate(self.places), 2):
            if (apart := math.dist(one, other)) < self.clearance - 1e-9:
                raise BadValue(
                    f"is {apart:.3g} m from {list(one)}, so two robots cannot stand on both; move "
                    f"it, or lower drive.clearance ({self.clearance:g})",
                    *("places", index),
                )

    def topic_of(self, robot: str, namespace: str | None = None) -> str:
        """The absolute name of one robot's velocity topic."""
        return absolute(self.topics.get(robot, self.topic), robot, namespace)


@dataclass(frozen=True)
class GazeboKeys:
    model: str | None = key(None, checks.optional(checks.text), is_path=True)
    step: float = key(0.005, checks.number(1e-4, 0.01))
    speedup: float = key(1.0, checks.number(0, 100, above=True))


def check_driving(motion: MotionKeys, drive: DriveKeys, gazebo: GazeboKeys, problem: str) -> None:
    """The rules that span sections. `problem` is the scenario's `problem.kind`."""
    if drive.kind == "none":
        return
    if motion.kind != "odometry":
        raise BadValue(
            f"nothing obeys a driver when motion.kind is {motion.kind}; set motion.engine: "
            "pybullet to simulate wheels, or motion.kind: odometry for real robots",
            *("drive", "kind"),
        )
    if drive.kind == "goal" and problem != "rendezvous":
        raise BadValue("only problem.kind: rendezvous gives a goal; use waypoints", "drive", "kind")
    if drive.output == "goal_pose" and not motion.external:
        raise BadValue(
            "no Nav2 drives a simulated robot; use cmd_vel, or remove motion.engine",
            *("drive", "output"),
        )
    if motion.uses_gps:
        raise BadValue(
            "a driver needs a heading, which NavSatFix lacks; fuse the fix into Odometry, as "
            "robot_localization does",
            *("drive", "kind"),
        )
    if math.isinf(motion.stale_after):
        raise BadValue("a driver must stop on an old pose; give seconds", "motion", "stale_after")
    shipped = motion.engine == "pybullet" or (motion.engine == "gazebo" and not gazebo.model)
    if drive.base == "holonomic" and shipped:
        raise BadValue("the shipped robot cannot move sideways; use differential", "drive", "base")
