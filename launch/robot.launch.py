"""Field mode: one robot on its own computer, with only its own data."""

from dataclasses import replace

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument

from dgt_swarm.bringup import launching
from dgt_swarm.bringup.plan import checked_name, command


def robot(crew: launching.Crew) -> None:
    given, request = crew.context.launch_configurations, launching.request_from(crew.context)
    name = checked_name(given["name"], "name:=")
    if namespace := crew.namespace:
        # A bringup often pushes the robot's own name already.
        namespace += "" if namespace.endswith(f"/{name}") else f"/{name}"
        ros_args = (*request.ros_args, "--ros-args", "-r", f"__ns:={namespace}")
        request = replace(request, ros_args=ros_args)
    request = request.with_parameters(name, "driver", "robot")
    out = [f"--out={given['out']}"] if given["out"] else []
    crew.add(command(request, request.load(), "robot", f"--name={name}", *out), "robot")


def generate_launch_description() -> LaunchDescription:
    shared = ["scenario", "range", "method", "use_sim_time", "set", "out", "standalone"]
    name = DeclareLaunchArgument("name", description="this robot's name and namespace")
    return launching.describe(__file__, [name, *launching.declare(shared)], robot)
