"""Field mode: one robot on its own computer, with only its own data."""

from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction

from dgt_swarm.bringup import launching
from dgt_swarm.bringup.plan import checked_name, command


def robot(context: LaunchContext) -> list:
    request = launching.request_from(context)
    name = checked_name(context.launch_configurations["name"], "name:=")
    line = command(request, request.load(), "robot", f"--name={name}")
    return [launching.execute(line, "robot", on_exit=launching.fail_unless_clean)]


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            DeclareLaunchArgument("name", description="this robot's name and namespace"),
            *launching.declare(["scenario", "range", "method", "use_sim_time", "set"]),
            OpaqueFunction(function=robot),
        ]
    )
