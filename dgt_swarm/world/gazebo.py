"""A scenario as a Gazebo world with its robots in place, and the bridge that joins it to ROS."""

from __future__ import annotations

import copy
import itertools
import math
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError, SubElement, fromstring, indent, tostring

import numpy as np

from dgt_swarm.arrays import Array
from dgt_swarm.costs.fields import FIELDS
from dgt_swarm.errors import InputError
from dgt_swarm.files.text import read_text
from dgt_swarm.scenario.keys.root import Scenario
from dgt_swarm.scenario.load import share_folder
from dgt_swarm.scenario.starts import start_poses

Triple = tuple[float, ...]

POSE_RATE = 20

_SYSTEMS = {
    "Physics": "physics",
    "UserCommands": "user-commands",
    "SceneBroadcaster": "scene-broadcaster",
    "OdometryPublisher": "odometry-publisher",
}
_RENAMED = (
    ("name", "gz::sim::", "ignition::gazebo::"),
    ("filename", "gz-sim-", "ignition-gazebo-"),
)
_DRIVES = ("DiffDrive", "MecanumDrive", "VelocityControl", "TrackedVehicle")
_MAX_BYTES = 10_000_000
_TILES = 20
_TILT = 1.0  # radians by which the camera looks down


def shipped_model() -> Path:
    return share_folder() / "models/dgt_robot/model.sdf"


def model_file(scenario: Scenario) -> Path:
    path = Path(scenario.gazebo.model or shipped_model())
    return path / "model.sdf" if path.is_dir() else path


def world_sdf(scenario: Scenario, fortress: bool = False) -> str:
    """The world, with a copy of the model for each robot, so that nothing has to be spawned."""
    version, model = _read_model(scenario)
    root = Element("sdf", version=version)
    world = _empty_world(scenario, root)
    _window(scenario, world)
    _paint_field(scenario, _ground(scenario, world))
    for robot, start in zip(scenario.robots, start_poses(scenario), strict=True):
        placed = _place(world, model, robot, start)
        _connect(placed, robot, scenario.motion.frame_of(robot))
        _show_range(placed, scenario.radio.reach(robot), max(scenario.motion.arena), len(world))
    # Fortress knows some systems by their later names, but not the one that publishes poses.
    for plugin in world.iter("plugin") if fortress else ():
        for key, later, earlier in _RENAMED:
            plugin.set(key, plugin.get(key, "").replace(later, earlier))
    indent(root)
    return tostring(root, encoding="unicode") + "\n"


def bridge_config(scenario: Scenario, namespace: str = "") -> list[dict[str, str]]:
    """The entries of the `config_file` of ros_gz_bridge, for a run under `namespace`."""
    # Gazebo leaves out its plain /clock when something else already publishes there.
    rows = [("/clock", f"/world/{scenario.swarm}/clock", "rosgraph_msgs/msg/Clock", "Clock")]
    twist = f"geometry_msgs/msg/{scenario.drive.message}"
    for robot in scenario.robots:
        own = f"{namespace}/{robot}"
        pose, velocity = scenario.motion.topic_of(robot, own), scenario.drive.topic_of(robot, own)
        rows.append((pose, f"/model/{robot}/true_odometry", "nav_msgs/msg/Odometry", "Odometry"))
        rows.append((velocity, f"/model/{robot}/cmd_vel", twist, "Twist"))
    return [
        {
            "ros_topic_name": ros_topic,
            "gz_topic_name": gz_topic,
            "ros_type_name": ros_type,
            "gz_type_name": f"gz.msgs.{gz_type}",
            "direction": "ROS_TO_GZ" if gz_type == "Twist" else "GZ_TO_ROS",
        }
        for ros_topic, gz_topic, ros_type, gz_type in rows
    ]


def _read_model(scenario: Scenario) -> tuple[str, Element]:
    """The SDF version, and the model with its files named by absolute paths."""
    path = model_file(scenario)
    try:
        root = fromstring(read_text(path, _MAX_BYTES))
    except ParseError as error:
        raise InputError(f"{path}: is not XML ({error}); gazebo.model takes an SDF file") from None
    model = root.find("model")
    if root.tag != "sdf" or model is None:
        raise InputError(
            f"{path}: holds no <sdf><model>; gazebo.model takes an SDF model, which "
            "`gz sdf -p robot.urdf` makes from a URDF"
        )
    if not any(_system(plugin) in _DRIVES for plugin in model.findall("plugin")):
        raise InputError(
            f"{path}: its model has no plugin that takes a velocity; add gz::sim::systems::"
            f"{', or '.join(_DRIVES)} (Gazebo Classic's plugins do not load)"
        )
    for uri in model.iter("uri"):
        if uri.text and "://" not in uri.text:
            uri.text = str(path.parent / uri.text.strip())
    return root.get("version", "1.8"), model


def _empty_world(scenario: Scenario, root: Element) -> Element:
    world = SubElement(root, "world", name=scenario.swarm)
    physics = SubElement(world, "physics", name="default", type="ignored")
    _put(physics, max_step_size=scenario.gazebo.step, real_time_factor=scenario.gazebo.speedup)
    # Harmonic drops all of its default systems as soon as a world names one.
    for system in ("Physics", "UserCommands", "SceneBroadcaster"):
        _plugin(world, system)
    sun = SubElement(world, "light", name="the-sun", type="directional")
    _put(sun, pose=(0, 0, 10, 0, 0, 0), direction=(-0.3, 0.2, -0.9), diffuse=(1, 1, 1, 1))
    return world


def _window(scenario: Scenario, world: Element) -> None:
    """The whole arena in sight, with only the pause button and the clock over it."""
    gui, (width, depth) = SubElement(world, "gui", fullscreen="0"), scenario.motion.arena
    away = max(0.68 * width, 0.78 * depth, 1.0)
    camera = (width / 2, 0.38 * depth - away * math.cos(_TILT), away * math.sin(_TILT))
    _put(
        _panel(gui, "MinimalScene", state="docked"),
        engine="ogre2",
        scene="scene",
        ambient_light=(0.4, 0.4, 0.4),
        background_color=(0.8, 0.8, 0.8),
        camera_pose=(*camera, 0, _TILT, math.pi / 2),
    )
    for hidden in ("GzSceneManager", "InteractiveViewControl", "CameraTracking"):
        _panel(gui, hidden, state="floating", width=5.0, height=5.0)
    control = _panel(gui, "WorldControl", "left", state="floating", width=160.0, height=72.0, z=1.0)
    _put(control, play_pause="true", step="true", start_paused="false", use_event="true")
    clock = _panel(gui, "WorldStats", "right", state="floating", width=290.0, height=110.0, z=1.0)
    _put(clock, sim_time="true", real_time_factor="true")


def _panel(gui: Element, name: str, corner: str = "", **properties: str | float) -> Element:
    plugin = SubElement(gui, "plugin", filename=name, name=name)
    for tag in ("gz-gui", "ignition-gui"):  # Fortress reads the second.
        look = _put(SubElement(plugin, tag), title=name)
        SubElement(look, "property", type="bool", key="showTitleBar").text = "false"
        SubElement(look, "property", type="bool", key="resizable").text = "false"
        for key, value in properties.items():
            kind = "string" if isinstance(value, str) else "double"
            SubElement(look, "property", type=kind, key=key).text = str(value)
        if corner:
            anchors = SubElement(look, "anchors", target="MinimalScene")
            for side in (corner, "bottom"):
                SubElement(anchors, "line", own=side, target=side)
    return plugin


def _ground(scenario: Scenario, world: Element) -> Element:
    # The hyphen keeps these names apart from any robot's.
    model = _put(SubElement(world, "model", name="the-ground"), static="true")
    link = SubElement(model, "link", name="link")
    size = (100 + 2 * max(scenario.motion.arena),) * 2
    collision = SubElement(link, "collision", name="collision")
    _put(SubElement(SubElement(collision, "geometry"), "plane"), normal=(0, 0, 1), size=size)
    _put(_visual(link, "ground", (0, 0, 0), (0.7, 0.7, 0.7), "plane"), normal=(0, 0, 1), size=size)
    return link


def _paint_field(scenario: Scenario, ground: Element) -> None:
    """Tile the arena: white, or orange and blue where the sensed field is above and below zero."""
    width, depth = scenario.motion.arena
    field = scenario.samples.field
    count = _TILES if field else 1
    centres = (np.array(list(itertools.product(range(count), repeat=2))) + 0.5) / count
    values = FIELDS[field](centres) if field else np.zeros(1)
    for index, ((x, y), value) in enumerate(zip(centres, values, strict=True)):
        full = np.array((0.9, 0.6, 0.0) if value > 0 else (0.34, 0.7, 0.9))
        colour = tuple(1 + min(1.0, 1.5 * abs(value)) * (full - 1))
        box = _visual(ground, f"tile_{index}", (x * width, y * depth, 0.001), colour, "box")
        _put(box, size=(width / count, depth / count, 0.002))


def _place(world: Element, model: Element, robot: str, start: Array) -> Element:
    placed = copy.deepcopy(model)
    placed.set("name", robot)
    height = ((placed.findtext("pose") or "").split()[2:3] or ["0"])[0]
    for pose in placed.findall("pose"):
        placed.remove(pose)
    placed.insert(0, _put(Element("model"), pose=(*start[:2], height, 0, 0, start[2]))[0])
    world.append(placed)
    return placed


def _connect(model: Element, robot: str, frame: str) -> None:
    """Give this copy of the model its own topics, and have it publish its pose in the world."""
    for plugin in model.findall("plugin"):
        if _system(plugin) == "OdometryPublisher":
            model.remove(plugin)
        elif _system(plugin) in _DRIVES:
            # Without these, the plugin falls back on topics under /model/<robot>/.
            for child in list(plugin):
                if child.tag in ("topic", "odom_topic", "tf_topic"):
                    plugin.remove(child)
    _put(
        _plugin(model, "OdometryPublisher"),
        odom_topic=f"/model/{robot}/true_odometry",
        odom_frame=frame,
        robot_base_frame=f"{robot}/base_link",
        odom_publish_frequency=POSE_RATE,
    )


def _show_range(model: Element, reach: float, arena: float, number: int) -> None:
    """A faint disc, unless it would only cover the whole arena."""
    link = model.find("link")
    if link is not None and reach < arena / 2:
        height = 0.02 + 0.005 * (number % 10)  # Discs at one height would flicker.
        disc = _visual(link, "radio-range", (0, 0, height), (0, 0.45, 0.7), "cylinder")
        _put(disc, radius=reach, length=0.001)
        _put(link[-1], transparency=0.9, cast_shadows="false")


def _visual(link: Element, name: str, at: Triple, rgb: Triple, shape: str) -> Element:
    """Add a visual, and return its shape for the caller to size."""
    visual = _put(SubElement(link, "visual", name=name), pose=(*at, 0, 0, 0))
    _put(
        SubElement(visual, "material"), ambient=(*rgb, 1), diffuse=(*rgb, 1), specular=(0, 0, 0, 1)
    )
    return SubElement(SubElement(visual, "geometry"), shape)


def _plugin(parent: Element, system: str) -> Element:
    filename, name = f"gz-sim-{_SYSTEMS[system]}-system", f"gz::sim::systems::{system}"
    return SubElement(parent, "plugin", filename=filename, name=name)


def _system(plugin: Element) -> str:
    return plugin.get("name", "").rpartition("::systems::")[2]


def _put(parent: Element, **children: object) -> Element:
    """Add an element of text for each keyword; a tuple's items are separated by spaces."""
    for tag, value in children.items():
        items = value if isinstance(value, tuple) else (value,)
        words = (f"{item:.12g}" if isinstance(item, float) else str(item) for item in items)
        SubElement(parent, tag).text = " ".join(words)
    return parent
