"""The swarm on wheeled robots in Gazebo (Fortress 6.16 or later), with the bridge between them."""

import json
import os
from pathlib import Path

import yaml
from ament_index_python.packages import PackageNotFoundError, get_package_prefix
from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument

from dgt_swarm.bringup import launching
from dgt_swarm.bringup.gazebo import INSTALL, find_gazebo
from dgt_swarm.bringup.plan import environment
from dgt_swarm.errors import InputError
from dgt_swarm.files.scratch import scratch_file
from dgt_swarm.scenario.keys.root import Scenario
from dgt_swarm.world.gazebo import bridge_config, model_file, world_sdf


def swarm_in_gazebo(crew: launching.Crew) -> None:
    context = crew.context
    asked = launching.request_from(context).with_parameters("swarm", "monitor")
    request = asked.with_settings("motion.engine=gazebo")
    if model := context.launch_configurations["model"]:
        request = request.with_settings(f"gazebo.model={json.dumps(model, ensure_ascii=False)}")
    # What follows waypoints as a dot should follow them on wheels.
    if request.load().drive.kind == "none" and asked.load().motion.kind == "waypoints":
        request = request.with_settings("drive.kind=waypoints")
    scenario = request.load()
    headless = launching.switch(context, "headless")
    launching.add_swarm(crew, request, scenario)
    prefix = bridge_prefix()
    gazebo, bridge = find_gazebo(prefix), f"{prefix}/lib/ros_gz_bridge/parameter_bridge"

    world = scratch_file("world.sdf", world_sdf(scenario, fortress=gazebo[0] == "ign"))
    bridged = scratch_file("bridge.yaml", yaml.safe_dump(bridge_config(scenario, crew.namespace)))
    commands = {
        # Not ros_gz_sim's launch file: its shell would take the signal that is meant for Gazebo.
        "gazebo": [*gazebo, "-r", *(["-s"] if headless else []), str(world)],
        "bridge": [bridge, *request.ros_args, "--ros-args", "-p", f"config_file:={bridged}"],
    }
    for name, line in commands.items():
        crew.add(line, name, additional_env=variables(scenario, crew.namespace))


def bridge_prefix() -> Path:
    try:
        return Path(get_package_prefix("ros_gz_bridge"))
    except PackageNotFoundError:
        raise InputError(f"ros_gz_bridge is not installed; {INSTALL}") from None


def variables(scenario: Scenario, namespace: str) -> dict[str, str]:
    found = environment(scenario)
    domain = found.get("ROS_DOMAIN_ID") or os.environ.get("ROS_DOMAIN_ID") or "0"
    for prefix, resources in (("GZ", "GZ_SIM_RESOURCE_PATH"), ("IGN", "IGN_GAZEBO_RESOURCE_PATH")):
        # model://NAME is looked up in the folder that holds the model's own folder.
        folders = [os.environ.get(resources), str(model_file(scenario).parent.parent)]
        found[resources] = ":".join(filter(None, folders))
        # Gazebo's transport knows nothing of ROS domains, so keep runs apart in its own way.
        ours = f"dgt_swarm_{domain}{namespace.replace('/', '_')}"
        found[f"{prefix}_PARTITION"] = os.environ.get(f"{prefix}_PARTITION") or ours
        if scenario.ros.discovery == "localhost":
            found[f"{prefix}_IP"] = "127.0.0.1"
    return found


def generate_launch_description() -> LaunchDescription:
    shared = [name for name in launching.ARGUMENTS if name != "use_sim_time"]
    arguments = [
        *launching.declare(shared, scenario="wheeled"),
        DeclareLaunchArgument("headless", default_value="", description="true for no window"),
        DeclareLaunchArgument("model", default_value="", description="an SDF model's file"),
    ]
    return launching.describe(__file__, arguments, swarm_in_gazebo)
