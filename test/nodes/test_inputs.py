"""What robots really send and users really type: bad readings, best effort, and bare words."""

import subprocess

import pytest
from harness import COMMAND, dgt_swarm, needs_ros, probe, started

from dgt_swarm import load_scenario
from dgt_swarm.nodes.process.arguments import settings_from
from dgt_swarm.nodes.robot.readings import objection
from dgt_swarm.scenario.load import parse_overrides

pytestmark = needs_ros


def test_a_message_disowns_just_the_readings_that_it_calls_invalid():
    from sensor_msgs import msg

    def disowned(message, *fields, value=1.0):
        return [field for field in fields if objection(message, field, value)]

    for kind in (msg.LaserScan, msg.MultiEchoLaserScan):
        scan = kind(range_min=0.25, range_max=4.0)
        assert [at for at in (0, 0.25, 4, 8) if objection(scan, "ranges", at)] == [0, 8]
        assert not disowned(scan, "intensities", value=99) + disowned(kind(), "ranges")
    imu = msg.Imu(orientation_covariance=[-1.0] + [0.0] * 8)
    assert disowned(imu, "orientation", "angular_velocity", "header") == ["orientation"]
    fix = msg.NavSatFix(latitude=45.0, status=msg.NavSatStatus(status=-1))
    assert disowned(fix, "altitude", "status") == ["altitude"]
    fix.status.status = 0
    assert disowned(fix, "altitude", "position_covariance") == ["position_covariance"]
    assert disowned(msg.BatteryState(), "voltage", "present") == ["voltage"]
    assert not disowned(msg.BatteryState(voltage=12.0), "voltage")


def test_a_robot_skips_bad_ranges_and_warns_of_a_publisher_that_it_cannot_hear():
    from diagnostic_msgs.msg import DiagnosticArray
    from rclpy.qos import qos_profile_sensor_data
    from sensor_msgs.msg import Range
    from std_msgs.msg import Float64MultiArray

    samples = "samples={topic: sonar, message: sensor_msgs/Range, row: [field_of_view, range]}"
    line = ("robot", "--name=ada", "--set=problem=least_squares", "--set", samples)
    said = []

    def hear(message):
        said.append({pair.key: pair.value for pair in message.status[0].values})

    with probe() as node, started(*line) as robot:
        node.create_subscription(DiagnosticArray, "/diagnostics", hear, 100)
        node.create_publisher(Float64MultiArray, "/ada/samples", qos_profile_sensor_data)
        sonar = node.create_publisher(Range, "/ada/sonar", 10)
        node.spin_until(lambda: sonar.get_subscription_count() and len(said) > 1)
        for metres in (3.0, 0.0, 0.2, 8.0, 4.0):
            sonar.publish(Range(min_range=0.2, max_range=4.0, range=metres))
        count = len(said)
        node.spin_until(lambda: (said[-1]["rows"], said[-1]["skipped"]) == ("3", "2"))
        node.spin_until(lambda: len(said) > count + 1)
        robot.terminate()
        log = robot.communicate()[1]
    assert log.count("outside the message's limits of 0.2 to 4") == 1
    assert log.count("no row comes from a best-effort publisher on /ada/samples") == 1


def test_words_that_ros_reads_as_booleans_or_numbers_are_understood(tmp_path, capsys):
    (tmp_path / "p.yaml").write_text(
        "/**:\n  ros__parameters:\n    problem:\n      positive: yes\n      columns: [n, on]\n"
        "/other/robot:\n  ros__parameters:\n    problem.positive: off\n"
    )
    words = ["--ros-args", "--params-file", str(tmp_path / "p.yaml")]
    given = "problem.label:=y manager:=n motion.frame:=007 seed:=0x10 drive.frame:='1' swarm:=true"
    words += [word for each in given.split() for word in ("-p", each)]
    settings = settings_from(words, "a", "robot")
    scenario = load_scenario({"problem": {"data": "wet.csv"}}, parse_overrides(settings))
    problem = scenario.problem
    assert (problem.positive, problem.label, problem.columns) == ("yes", "y", ("n", "on"))
    assert (scenario.manager, scenario.seed) == (False, 16)
    assert (scenario.motion.frame, scenario.drive.frame) == ("007", "1")
    assert "ROS gave swarm the boolean" in capsys.readouterr().err


def test_a_list_that_ros_refuses_gets_the_quotes_that_mend_it():
    done = dgt_swarm("robot", "--name=a", "--ros-args", "-p", "problem.columns:=[x, y]")
    assert done.returncode == 2
    assert """problem.columns:="['x', 'y']\"""" in done.stderr


# A network of its own, in which a name is found in this file or not at all.
ALONE = 'ip link set lo up && mount --bind "$0" /etc/hosts && exec timeout 60 "$@"'


@pytest.mark.root
def test_a_robot_starts_though_a_static_peer_has_no_address_yet(tmp_path, monkeypatch):
    (hosts := tmp_path / "hosts").write_text("127.0.0.1 localhost\n")
    alone = ["unshare", "--net", "--mount", "sh", "-c", ALONE, hosts]
    if subprocess.run([*alone, "true"], capture_output=True).returncode:
        pytest.skip("needs network namespaces and iproute2")
    monkeypatch.setenv("ROS_STATIC_PEERS", "localhost;bo.test")
    line = [*alone, *COMMAND, "robot", "--name=ada"]
    with subprocess.Popen(line, stderr=subprocess.PIPE, text=True) as robot:

        def logs(text):
            return any(text in line for line in robot.stderr)

        assert logs("bo.test in ROS_STATIC_PEERS has no address yet")
        hosts.write_text("127.0.0.1 localhost\n127.0.0.2 bo.test\n")
        assert logs("starting afresh, to use the address of bo.test")
        assert logs("has started")
        robot.terminate()
        assert not logs("no address yet")
