"""The swarm on wheeled robots in Gazebo (Harmonic or later), with the bridge between them."""

import json
import os
import re
import shutil
import subprocess

import yaml
from ament_index_python.packages import PackageNotFoundError, get_package_prefix
from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction

from dgt_swarm.bringup import launching
from dgt_swarm.bringup.plan import environment
from dgt_swarm.errors import InputError
from dgt_swarm.files.scratch import scratch_file
from dgt_swarm.scenario.keys.root import Scenario
from dgt_swarm.world.gazebo import bridge_config, model_file, world_sdf

INSTALL = (
    "install Gazebo and its bridge with `sudo apt install ros-$ROS_DISTRO-ros-gz` (on Humble, "
    "ros-humble-ros-gzharmonic from Gazebo's own repository), or do without: "
    "`ros2 launch dgt_swarm swarm.launch.py scenario:=wheeled`"
)


def swarm_in_gazebo(context: LaunchContext) -> list:
    settings = ["motion.engine=gazebo"]
    if model := context.launch_configurations["model"]:
        settings.append(f"gazebo.model={json.dumps(model, ensure_ascii=False)}")
    request = launching.request_from(context, *settings)
    if request.load().drive.kind == "none" and wanders(context):
        request = launching.request_from(context, *settings, "drive.kind=waypoints")
    scenario = request.load()
    world = scratch_file("world.sdf", world_sdf(scenario))
    headless = launching.switch(context, "headless")
    swarm = launching.swarm_actions(context, request, scenario)
    gz, bridge = find_gazebo(), find_bridge()

    bridged = scratch_file("bridge.yaml", yaml.safe_dump(bridge_config(scenario)))
    commands = {
        # Not ros_gz_sim's launch file: its shell would take the signal that is meant for Gazebo.
        "gazebo": [gz, "sim", "-r", *(["-s"] if headless else []), str(world)],
        "bridge": [bridge, "--ros-args", "-p", f"config_file:={bridged}"],
    }
    options = {"additional_env": variables(scenario), "on_exit": launching.fail_unless_clean}
    return [*(launching.execute(line, name, **options) for name, line in commands.items()), *swarm]


def wanders(context: LaunchContext) -> bool:
    """What follows waypoints as a dot should follow them on wheels."""
    return launching.request_from(context).load().motion.kind == "waypoints"


def find_gazebo() -> str:
    gz = shutil.which("gz")
    # Gazebo Classic also has a `gz`, but no `gz sim`.
    if gz:
        listed = subprocess.run([gz, "sim", "--versions"], capture_output=True, text=True).stdout
        if any(int(major) >= 8 for major in re.findall(r"^(\d+)\.", listed, re.MULTILINE)):
            return gz
    raise InputError(f"Gazebo Harmonic or later (`gz sim`) is not installed; {INSTALL}")


def find_bridge() -> str:
    try:
        return f"{get_package_prefix('ros_gz_bridge')}/lib/ros_gz_bridge/parameter_bridge"
    except PackageNotFoundError:
        raise InputError(f"ros_gz_bridge is not installed; {INSTALL}") from None


def variables(scenario: Scenario) -> dict[str, str]:
    # model://NAME is looked up in the folder that holds the model's own folder.
    resources = [os.environ.get("GZ_SIM_RESOURCE_PATH"), str(model_file(scenario).parent.parent)]
    found = environment(scenario) | {"GZ_SIM_RESOURCE_PATH": ":".join(filter(None, resources))}
    # Gazebo's transport knows nothing of ROS domains, so keep runs apart, and here, its own way.
    domain = found.get("ROS_DOMAIN_ID") or os.environ.get("ROS_DOMAIN_ID") or "0"
    found["GZ_PARTITION"] = os.environ.get("GZ_PARTITION") or f"dgt_swarm_{domain}"
    if scenario.ros.discovery == "localhost":
        found["GZ_IP"] = "127.0.0.1"
    return found


def generate_launch_description() -> LaunchDescription:
    shared = [name for name in launching.ARGUMENTS if name != "use_sim_time"]
    return LaunchDescription(
        [
            *launching.declare(shared, scenario="wheeled"),
            DeclareLaunchArgument("headless", default_value="", description="true for no window"),
            DeclareLaunchArgument("model", default_value="", description="an SDF model's file"),
            OpaqueFunction(function=swarm_in_gazebo),
        ]
    )
