"""The UDP transport, on loopback alone."""

import contextlib
import itertools
import socket

import pytest
from harness import free_ports, wait_until

from dgt_swarm.transports.udp import Udp

clock = itertools.count()


@pytest.fixture
def udp():
    def make(address, interface="lo"):
        made = stack.enter_context(contextlib.closing(Udp(address, interface)))
        made.receive(next(clock))
        return made

    with contextlib.ExitStack() as stack:
        yield make


def reaches(sender, listener, frame):
    def arrived():
        sender.receive(now := next(clock))
        sender.send([frame], now)
        return frame in listener.receive(now)

    wait_until(arrived, 10)


@pytest.mark.parametrize("form", ["group", "broadcast", "hosts"])
def test_three_robots_on_one_computer_hear_each_other(udp, form):
    ports = free_ports(3)
    address = {
        "group": f"239.255.77.9:{ports[0]}",
        "broadcast": f"127.255.255.255:{ports[0]}",
        "hosts": [f"127.0.0.1:{port}" for port in ports],
    }[form]
    robots = [udp(address) for _ in ports]
    for number, (sender, listener) in enumerate(itertools.permutations(robots, 2)):
        reaches(sender, listener, bytes([number]) * 1200)
    assert not any(robot.trouble for robot in robots)


def test_a_host_may_be_named(udp):
    ports = free_ports(2)
    address = [f"localhost:{port}" for port in ports]
    reaches(udp(address), udp(address), b"hello")


def test_groups_on_one_port_stay_apart(udp):
    [port] = free_ports(1)
    ours, theirs = udp(f"239.255.77.9:{port}"), udp(f"239.255.77.10:{port}")
    reaches(ours, ours, b"hello")
    assert not theirs.receive(next(clock))


def test_a_port_that_is_taken_is_named_and_tried_again(udp):
    [port] = free_ports(1)
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as other:
        other.bind(("127.0.0.1", port))
        robot = udp(f"127.255.255.255:{port}")
        assert "port is in use" in robot.trouble
    reaches(robot, robot, b"hello")
    assert not robot.trouble


def test_a_missing_interface_is_named(udp):
    robot = udp("239.255.77.9", "no_such_thing")
    robot.send([b"lost"], 0)
    assert "no_such_thing is missing" in robot.trouble
