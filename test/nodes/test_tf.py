"""Poses from TF on real nodes, in both of the ways that fleets use it."""

import importlib.util
import math

import pytest
from chassis import driven, places_of
from harness import dgt_swarm, needs_ros, probe, started

pytestmark = [
    needs_ros,
    pytest.mark.skipif(
        importlib.util.find_spec("tf2_msgs") is None,
        reason="no tf2_msgs: test/generate_tf2_msgs.py needs CMake and a C++ compiler",
    ),
]

HALF = math.sqrt(0.5)
LEVEL, TURNED_LEFT, UPSIDE_DOWN = (0, 0, 0, 1), (0, 0, HALF, HALF), (1, 0, 0, 0)


def transforms(links):
    """A message from {"parent child": (position, quaternion)}."""
    from geometry_msgs.msg import TransformStamped
    from tf2_msgs.msg import TFMessage

    message = TFMessage()
    for frames, (position, quaternion) in links.items():
        message.transforms.append(stamped := TransformStamped())
        stamped.header.frame_id, stamped.child_frame_id = frames.split()
        at, q = stamped.transform.translation, stamped.transform.rotation
        at.x, at.y, at.z = map(float, position)
        q.x, q.y, q.z, q.w = map(float, quaternion)
    return message


def broadcast(node, topic, links):
    """Repeat each link in a message of its own, for as long as it is in `links`."""
    out = node.create_publisher(type(transforms({})), topic, 100)
    node.create_timer(0.05, lambda: [out.publish(transforms({k: links[k]})) for k in links])


def latch(node, topic, links):
    from dgt_swarm.nodes.common.topics import LATCHED

    node.create_publisher(type(transforms({})), topic, LATCHED).publish(transforms(links))


def test_a_driver_follows_a_chain_and_says_what_is_wrong_with_it(tmp_path):
    with driven(tmp_path, "--set=motion.message=TFMessage") as (robot, process):
        latch(robot.node, "/a/tf_static", {"mount imu": ((0, 0, 1), UPSIDE_DOWN)})
        latch(robot.node, "/a/tf_static", {"imu base_link": ((0, 0.5, 0), UPSIDE_DOWN)})
        links = {"/odom mount": ((1, 0, 0), LEVEL), "odom junk": ((math.nan, 0, 0), LEVEL)}
        broadcast(robot.node, "/a/tf", links)
        robot.stops(
            "waiting for /a/tf (no chain from map to base_link: there is no map; "
            "heard base_link, imu, mount, odom)"
        )
        links["map odom"] = (1, 1, 0), TURNED_LEFT
        is_at = places_of(robot)
        is_at(1.5, 2)
        robot.drives()
        links["map odom"] = (-2, 1, 0), TURNED_LEFT  # The localiser corrects itself.
        is_at(-1.5, 2)
        correction = links.pop("map odom")
        robot.stops("stale pose on /a/tf (nothing new from map to odom)")
        links["map odom"] = correction
        robot.drives()
        links["/odom mount"] = (9, 0, 0), LEVEL
        robot.stops("the pose jumped on /a/tf")
        robot.drives()
        process.terminate()
        log = process.communicate()[1]
    assert log.count("the pose jumped") == log.count("ignoring transforms to 'junk'") == 1


@pytest.mark.parametrize(
    ("keys", "topic", "frames"),
    [
        ("frame: '{robot}/map'", "/{0}/tf", "{0}/map base_link"),
        ("topic: /tf, base_frame: '{robot}/base_link'", "/tf", "map {0}/base_link"),
    ],
    ids=["a topic each", "one topic"],
)
def test_a_fleet_gets_the_right_neighbours(keys, topic, frames):
    from std_msgs.msg import Float64MultiArray

    motion = f"--set=motion={{kind: odometry, message: TFMessage, {keys}}}"
    line = ("node", "topology", "--set=robots=[a, b, c]", "--set=radio.range=10", motion)
    with probe() as node, started(*line):
        for robot, x in {"a": 0, "b": 18, "c": 9}.items():
            broadcast(node, topic.format(robot), {frames.format(robot): ((x, 0, 0), LEVEL)})
        tables = []
        node.create_subscription(Float64MultiArray, "/swarm/weights", tables.append, 10)
        node.spin_until(lambda: tables and len(tables[-1].data) == 16)
    pairs = set(zip(tables[-1].data[0::4], tables[-1].data[1::4], strict=True))
    assert pairs == {(0, 2), (2, 0), (1, 2), (2, 1)}


def test_robots_that_would_share_a_frame_are_refused():
    done = dgt_swarm(
        "node", "topology", "--set=motion={kind: odometry, message: TFMessage, topic: /tf}"
    )
    assert done.returncode == 2
    assert "robot_0 and robot_1 would both be base_link on /tf; put {robot}" in done.stderr
