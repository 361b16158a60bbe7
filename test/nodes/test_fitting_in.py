"""A field robot among a user's own nodes: namespaces, parameters, sensors and its answer."""

import math
import os
import signal
import time

import numpy as np
import psutil
import pytest
from harness import Base, dgt_swarm, needs_ros, probe, started

from dgt_swarm import InputError, load_model, load_scenario

pytestmark = needs_ros

DRIVING = ["--set=motion=odometry", "--set=drive.kind=waypoints", "--set=robots=[r1]"]
ALWAYS_GLOBAL = {"/diagnostics", "/parameter_events", "/rosout"}


def ask(node, service, kind, **fields):
    client = node.create_client(kind, service)
    node.spin_until(client.service_is_ready)
    answer = client.call_async(kind.Request(**fields))
    node.spin_until(answer.done)
    return answer.result()


def test_a_namespace_moves_every_topic_and_parameters_set_keys(tmp_path):
    from rcl_interfaces import srv
    from rclpy.parameter import Parameter
    from std_msgs.msg import Bool

    (tmp_path / "params.yaml").write_text(
        "/fleet/r1/robot:\n  ros__parameters:\n    radio: {range: 3}\n    forget_after: never\n"
        "/elsewhere:\n  ros__parameters: {seed: 9}\n"
        "/**:\n  ros__parameters: {drive.waypoints: '{r1: [[5, 0], [0, 0]]}', wheel_base: 0.3}\n"
    )
    ros_args = ["-r", "__ns:=/fleet/r1", "-r", "odom:=/fleet/wheels", "-p", "rate:=7"]
    line = ["robot", "--name=r1", *DRIVING, "--ros-args", *ros_args, "--params-file", "params.yaml"]
    homeless = {k: v for k, v in os.environ.items() if k not in ("HOME", "ROS_HOME", "ROS_LOG_DIR")}
    with probe() as node, started(*line, cwd=tmp_path, env=homeless) as robot:
        base = Base(node, "/fleet/wheels", "/fleet/r1/cmd_vel")
        for topic in ("/fleet/r1/stop", "/fleet/swarm/stop"):
            stop = node.create_publisher(Bool, topic, 1)
            base.is_told(True)
            node.spin_until(lambda stop=stop: stop.get_subscription_count() > 1)
            stop.publish(Bool(data=True))
            base.is_told(False)
            stop.publish(Bool(data=False))
        topics = {topic for topic, _ in node.get_topic_names_and_types()}
        assert {topic for topic in topics if not topic.startswith("/fleet/")} == ALWAYS_GLOBAL

        at = "/fleet/r1/robot/"
        names = ask(node, at + "list_parameters", srv.ListParameters).result.names
        assert {"problem.kind", "samples.row", "events"} < set(names)
        wanted = ["rate", "radio.range", "seed", "drive.waypoints"]
        rate, reach, seed, tour = ask(
            node, at + "get_parameters", srv.GetParameters, names=wanted
        ).values
        assert (rate.double_value, reach.double_value, seed.integer_value) == (7, 3, 0)
        assert tour.string_value == "{r1: [[5.0, 0.0], [0.0, 0.0]]}"
        told = ask(node, at + "describe_parameters", srv.DescribeParameters, names=["rate"])
        assert "start the node again" in told.descriptors[0].additional_constraints
        changes = [Parameter("rate", value=9.0), Parameter("use_sim_time", value=True)]
        messages = [change.to_parameter_msg() for change in changes]
        refusals = ask(node, at + "set_parameters", srv.SetParameters, parameters=messages).results
        assert all(refusal.reason and not refusal.successful for refusal in refusals)
        robot.terminate()
        log = robot.communicate()[1]
    assert robot.returncode == 0
    assert log.count("not scenario keys: wheel_base") == log.count("has started in /fleet/r1") == 1


def test_every_key_as_a_parameter_reads_back_as_the_same_scenario():
    from dgt_swarm.nodes.common.parameters import as_parameter, as_text, keys_of
    from dgt_swarm.scenario.load import parse_overrides

    odd = {"motion.frame": "a: [b", "events": [{"at": 1, "park": True}], "forget_after": "never"}
    scenario = load_scenario("wheeled", odd)
    settings = [f"{key}={as_text(as_parameter(value))}" for key, value in keys_of(scenario)]
    assert load_scenario(None, parse_overrides(settings)) == scenario


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["robot", "--name=a", "--ros-args", "-r", "odom:=not a topic"], "-r from:=to"),
        (["robot", "--name=a", "--ros-args", "-r", "packets:=/radio"], "keep that ending"),
        (["robot", "--name=a", "--ros-args", "-p", "radio.los:=0.3"], "did you mean 'loss'"),
        (["run", "--ros-args", "--params-file", "absent.yaml"], "absent.yaml"),
        (["run", "--ros-args", "-r", "__ns:=fleet"], "such as /fleet"),
        (
            [
                "run",
                "--ros-args",
                "-p",
                "samples:='{topic: t, message: std_msgs/Int8, row: [a, b]}'",
            ],
            "has no 'a'; it has data",
        ),
    ],
)
def test_bad_ros_arguments_get_a_message(words, message):
    done = dgt_swarm(*words)
    assert done.returncode == 2
    assert message in done.stderr.splitlines()[-1]
    assert "Traceback" not in done.stderr


STICKY_COST = """
import ctypes, os

def make(robot):
    def gradient(x):
        if os.path.exists("stick"):
            os.rename("stick", "stuck")
            while True:
                ctypes.PyDLL(None).sleep(100)  # Keeps Python's lock, as a blocked publish does.
        return x - 1
    return gradient, 1
"""


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_the_driver_works_and_stops_while_the_robot_is_stuck(tmp_path, number):
    from std_msgs.msg import Bool

    (tmp_path / "cost.py").write_text(STICKY_COST)
    line = ["robot", "--name=r1", *DRIVING, "--set=problem.kind=cost.py:make", "--method=paper"]
    with probe() as node, started(*line, cwd=tmp_path) as robot:
        base, stop = (
            Base(node, "/r1/odom", "/r1/cmd_vel"),
            node.create_publisher(Bool, "/r1/stop", 1),
        )
        base.is_told(True)
        (tmp_path / "stick").touch()
        node.spin_until(lambda: (tmp_path / "stuck").exists() and stop.get_subscription_count() > 1)
        for wanted in (True, False):
            stop.publish(Bool(data=wanted))
            base.is_told(not wanted)
        [driver] = psutil.Process(robot.pid).children()
        robot.send_signal(number)
        base.ends_still([driver])
        robot.kill()


SURVEY = """
rate: 100
problem: {kind: least_squares, ridge: 0.001}
motion: {kind: odometry, stale_after: 0.5}
radio: {range: unlimited}
samples: {topic: heat, message: sensor_msgs/msg/Temperature, row: [pose.x, pose.y, temperature]}
"""


def test_robots_learn_from_their_sensors_and_give_back_a_model_and_a_map(tmp_path):
    from diagnostic_msgs.msg import DiagnosticArray
    from nav_msgs.msg import OccupancyGrid
    from rclpy.qos import qos_profile_sensor_data
    from sensor_msgs.msg import Temperature

    from dgt_swarm.nodes.common.topics import LATCHED

    (tmp_path / "survey.yaml").write_text(SURVEY)
    said, maps, robots = {}, [], {"ada": "/one/ada", "bo": "/two/rover"}

    def start(name):
        moved = ["--ros-args", "-r", f"__ns:={robots[name]}"]
        return started(
            "robot", "survey.yaml", f"--name={name}", f"--out={name}", *moved, cwd=tmp_path
        )

    def hear(message):
        said[message.status[0].hardware_id] = {v.key: v.value for v in message.status[0].values}

    with probe() as node, start("ada") as ada, start("bo"):
        node.create_subscription(DiagnosticArray, "/diagnostics", hear, 100)
        sensors = {
            name: node.create_publisher(Temperature, f"{space}/heat", qos_profile_sensor_data)
            for name, space in robots.items()
        }

        def until(name, **wanted):
            node.spin_until(lambda: wanted.items() <= said.get(name, {}).items())

        for name, space in robots.items():
            until(name, waiting_for=f"{space}/odom, {space}/heat")
        node.spin_until(lambda: all(out.get_subscription_count() for out in sensors.values()))
        sensors["ada"].publish(Temperature(temperature=1.0))  # It has no pose yet.
        until("ada", skipped="1")
        bases = {name: Base(node, f"{space}/odom", "/unused") for name, space in robots.items()}
        for name, (x, y) in {"ada": (2.0, 2.0), "bo": (8.0, 3.0)}.items():
            place = bases[name].odometry.pose.pose.position
            place.x, place.y = x, y
        for name, space in robots.items():
            node.spin_until(lambda n=name, s=space: f"{s}/odom" not in said[n]["waiting_for"])
        for name, reading in [("ada", 10.0), ("ada", math.nan), ("bo", 30.0)]:
            sensors[name].publish(Temperature(temperature=reading))
        until("ada", rows="1", skipped="2", state="converged", members="2")

        def cells():
            return np.reshape(maps[-1].data, (100, 100))[[20, 30, 80], [20, 80, 50]].tolist()

        def is_learned():
            found = load_model(tmp_path / "ada").predict([[2, 2], [8, 3]])
            return np.allclose(found, [10, 30], atol=0.01)

        node.spin_until(lambda: (tmp_path / "ada/model.json").exists() and is_learned())
        node.create_subscription(OccupancyGrid, "/one/ada/model_map", maps.append, LATCHED)
        node.spin_until(lambda: maps and 0 <= cells()[0] < 30 and cells()[1] > 70)
        assert cells()[2] == -1
        assert (maps[-1].header.frame_id, maps[-1].info.resolution) == ("map", pytest.approx(0.1))
        (tmp_path / "ada/model.json").unlink()
        ada.terminate()
        assert "converged, with the data of 2 robots" in ada.communicate()[1]
    assert is_learned()


@pytest.mark.parametrize(
    ("message", "field", "complaint"),
    [
        ("sensor_msgs/msg/Range", "rnage", "has no 'rnage'; it has header, radiation_type"),
        ("sensor_msgs/Imu", "orientation", "not a number; use orientation.x, orientation.y"),
        ("sensor_msgs/Imu", "orientation_covariance[9]", "is a list of 9"),
        ("sensor_msgs/LaserScan", "ranges", "use ranges.0"),
        ("sensor_msgs/Imu", "header.frame_id", "is a string"),
        ("sensor_msgs/Temprature", "temperature", "did you mean 'Temperature'"),
        ("no_msgs/Thing", "data", "no message package 'no_msgs'"),
    ],
)
def test_a_wrong_field_is_refused_with_those_that_exist(message, field, complaint):
    from dgt_swarm.nodes.robot.sampler import checked_row

    samples = {"topic": "t", "message": message, "row": ["pose.x", field]}
    with pytest.raises(InputError, match=complaint):
        checked_row(load_scenario({"samples": samples}), 2)


def test_fields_are_found_in_nested_messages_and_lists():
    from dgt_swarm.nodes.robot.sampler import checked_row

    row = ["pose.heading", "poses.2.position.x", "poses[0].orientation.w"]
    scenario = load_scenario(
        {"samples": {"topic": "t", "message": "geometry_msgs/PoseArray", "row": row}}
    )
    steps = [2, ["poses", 2, "position", "x"], ["poses", 0, "orientation", "w"]]
    assert checked_row(scenario, 3)[1] == steps


def test_the_standard_executor_neither_starves_a_callback_nor_leaks(monkeypatch):
    import gc

    from dgt_swarm.nodes.common.base import SwarmNode
    from dgt_swarm.nodes.process.host import hosting

    def functions():
        gc.collect()
        return sum(type(each) is type(functions) for each in gc.get_objects())

    monkeypatch.setenv("DGT_SWARM_EXECUTOR", "standard")
    counts, deadline = [], time.monotonic() + 30
    with hosting(drain=0) as host:
        node = host.add(SwarmNode("busy", "test"))
        node.every(0.001, lambda: time.sleep(0.11))  # Always due, and longer than a pass.
        node.every(0.001, lambda: counts.append(functions()))
        host.spin_until(lambda: len(counts) == 8 or time.monotonic() > deadline)
    gc.unfreeze()
    assert len(counts) == 8
    assert counts[-1] <= counts[2] + 1


def test_a_users_own_dds_settings_are_left_alone(monkeypatch):
    from dgt_swarm.nodes.process.middleware import tuned

    monkeypatch.delenv("ROS_AUTOMATIC_DISCOVERY_RANGE")  # No node is made here.
    monkeypatch.delenv("ROS_LOCALHOST_ONLY", raising=False)
    for variable in ("FASTDDS_DEFAULT_PROFILES_FILE", "FASTRTPS_DEFAULT_PROFILES_FILE"):
        monkeypatch.delenv(variable, raising=False)
    before = dict(os.environ)
    with tuned():
        assert os.environ != before
    assert os.environ == before
    monkeypatch.setenv("FASTRTPS_DEFAULT_PROFILES_FILE", "mine.xml")
    with tuned():
        assert os.environ == before | {"FASTRTPS_DEFAULT_PROFILES_FILE": "mine.xml"}
