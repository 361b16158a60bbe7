"""The robot model, the generated world and the bridge, as far as they go without Gazebo."""

import math
import shutil
import subprocess
from xml.etree import ElementTree

import numpy as np
import pytest
from harness import ROOT, needs_launch

from dgt_swarm.errors import InputError
from dgt_swarm.scenario.load import load_scenario
from dgt_swarm.scenario.starts import start_poses
from dgt_swarm.world.engines import Bullet, Ideal
from dgt_swarm.world.gazebo import bridge_config, shipped_model, world_sdf

FIXED_TOPICS = """<sdf version="1.9"><model name="rover"><pose>9 9 0.1 0 0 0</pose>
<link name="base">
<visual name="v"><geometry><mesh><uri>meshes/a.stl</uri></mesh></geometry></visual>
<visual name="w"><geometry><mesh><uri>model://parts/b.stl</uri></mesh></geometry></visual></link>
<plugin filename="gz-sim-diff-drive-system" name="gz::sim::systems::DiffDrive">
<wheel_radius>0.033</wheel_radius><topic>cmd_vel</topic><odom_topic>odom</odom_topic></plugin>
<plugin filename="gz-sim-odometry-publisher-system" name="gz::sim::systems::OdometryPublisher"/>
</model></sdf>"""


def robots_in(scenario):
    return ElementTree.fromstring(world_sdf(scenario)).findall("world/model")[1:]


@pytest.mark.parametrize("name", ["the model", "wheeled", "spill"])
def test_sdformat_accepts(name, tmp_path):
    tool = shutil.which("gz") or shutil.which("ign")
    if not tool or "sdf" not in subprocess.run([tool], capture_output=True, text=True).stdout:
        pytest.skip("needs `gz sdf` or `ign sdf` (Debian: libsdformat-dev and ignition-tools)")
    path = shipped_model()
    if name != "the model":
        path = tmp_path / "world.sdf"
        path.write_text(world_sdf(load_scenario(name, {"radio.range": 1.5})))
    checked = subprocess.run([tool, "sdf", "-k", path], capture_output=True, text=True, timeout=60)
    assert checked.stdout.strip() == "Valid." and "Warning" not in checked.stderr


def test_each_robot_is_placed_and_bridged_under_its_own_name():
    scenario = load_scenario("wheeled", {"drive.message": "TwistStamped", "swarm": "blue"})
    bridged = {entry["ros_topic_name"]: entry for entry in bridge_config(scenario)}
    assert bridged["/clock"]["gz_topic_name"] == "/world/blue/clock"
    assert len(bridged) == 11
    models = robots_in(scenario)
    for robot, model, start in zip(scenario.robots, models, start_poses(scenario), strict=True):
        assert model.get("name") == robot
        assert np.array(model.findtext("pose").split(), float)[[0, 1, 5]] == pytest.approx(start)
        pose, velocity = bridged[f"/{robot}/odom"], bridged[f"/{robot}/cmd_vel"]
        assert pose["gz_topic_name"] == model.findtext("plugin/odom_topic")
        assert (pose["direction"], velocity["direction"]) == ("GZ_TO_ROS", "ROS_TO_GZ")
        assert velocity["ros_type_name"] == "geometry_msgs/msg/TwistStamped"


def test_fortress_gets_the_systems_by_their_earlier_names():
    world = ElementTree.fromstring(world_sdf(load_scenario("wheeled"), fortress=True))
    names = {(each.get("filename"), each.get("name")) for each in world.iterfind(".//model/plugin")}
    assert names == {
        ("ignition-gazebo-diff-drive-system", "ignition::gazebo::systems::DiffDrive"),
        (
            "ignition-gazebo-odometry-publisher-system",
            "ignition::gazebo::systems::OdometryPublisher",
        ),
    }


def test_another_model_loses_its_fixed_topics_and_keeps_its_files(tmp_path):
    (tmp_path / "model.sdf").write_text(FIXED_TOPICS)
    scenario = load_scenario("wheeled", {"gazebo.model": str(tmp_path), "motion.frame": "<a&b>"})
    model = robots_in(scenario)[1]
    drive, odometry = model.findall("plugin")
    assert [child.tag for child in drive] == ["wheel_radius"]
    assert odometry.findtext("odom_frame") == "<a&b>"
    assert [pose.text for pose in model.findall("pose")] == ["2 0.6 0.1 0 0 1.6"]
    uris = [uri.text for uri in model.iter("uri")]
    assert uris == [str(tmp_path / "meshes/a.stl"), "model://parts/b.stl"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("<sdf><model>", "not XML"),
        ("<robot name='r'/>", "from a URDF"),
        (FIXED_TOPICS.replace("systems::DiffDrive", "Other"), "no plugin that takes a velocity"),
    ],
    ids=["broken", "urdf", "no drive"],
)
def test_an_unusable_model_is_explained(tmp_path, text, message):
    (tmp_path / "bad.sdf").write_text(text)
    with pytest.raises(InputError, match=f"bad.sdf.*{message}"):
        world_sdf(load_scenario("wheeled", {"gazebo.model": str(tmp_path / "bad.sdf")}))


@pytest.fixture(params=[Bullet, Ideal])
def engine(request):
    if request.param is Bullet:
        pytest.importorskip("pybullet", reason="needs the physics extra")
    starts = {"a": [0, 0, 1], "b": [5, 0, 0], "c": [0, 5, 0], "d": [1, 5, math.pi], "e": [8, 8, 2]}
    built = request.param(load_scenario({"robots": list(starts), "motion": {"start": starts}}))
    yield built
    built.close()


def test_the_model_drives_as_told_and_reports_contact(engine):
    for robot, command in enumerate([(0.3, 0), (0.2, 0.5), (0.2, 0), (0.2, 0)]):
        engine.command(robot, *command)
    touching = [engine.step() for _ in range(600)]
    straight = (0.9 * math.cos(1), 0.9 * math.sin(1), 1, 0.3, 0)
    arc = (5 + 0.4 * math.sin(1.5), 0.4 - 0.4 * math.cos(1.5), 1.5, 0.2, 0.5)
    assert engine.state(0) == pytest.approx(straight, abs=0.06)
    assert engine.state(1) == pytest.approx(arc, abs=0.06)
    assert engine.state(4) == pytest.approx((8, 8, 2, 0, 0), abs=0.002)
    assert not any(touching[:350]) and set().union(*touching) == {(2, 3)}


@needs_launch
@pytest.mark.skipif(bool(shutil.which("gz")), reason="Gazebo is installed")
def test_the_launch_file_says_what_to_install():
    line = ["ros2", "launch", ROOT / "launch/gazebo.launch.py", "scenario:=spill"]
    done = subprocess.run(line, capture_output=True, text=True, timeout=60)
    assert done.returncode == 1
    assert "apt install ros-$ROS_DISTRO-ros-gz" in done.stdout
    assert "process started" not in done.stdout
