"""The whole swarm on this machine: robots, topology manager, world and monitor."""

from launch import LaunchDescription

from dgt_swarm.bringup import launching


def swarm(crew: launching.Crew) -> None:
    request = launching.request_from(crew.context).with_parameters("swarm", "monitor")
    launching.add_swarm(crew, request, request.load())


def generate_launch_description() -> LaunchDescription:
    return launching.describe(__file__, launching.declare(), swarm)
