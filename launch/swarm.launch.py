"""The whole swarm on this machine: robots, topology manager, world and monitor."""

from launch import LaunchContext, LaunchDescription
from launch.actions import OpaqueFunction

from dgt_swarm.bringup import launching


def swarm(context: LaunchContext) -> list:
    request = launching.request_from(context)
    return launching.swarm_actions(context, request, request.load())


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription([*launching.declare(), OpaqueFunction(function=swarm)])
