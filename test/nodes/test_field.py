"""Field mode: robots started one by one, with no manager, monitor or list of the others."""

import contextlib
import signal

import numpy as np
import pytest
from harness import needs_ros, probe, started
from reference import svm_optimum

from dgt_swarm import load_scenario
from dgt_swarm.problems.problem import Problem
from dgt_swarm.robot.agents import AgentMaker

pytestmark = needs_ros

SCENARIO = """
problem: {data: mine.csv, split: none, positive: 1}
motion: odometry
radio: {range: %s}
forget_after: 1
"""


class Field:
    """Gives each robot a folder with only its own rows, and listens to what the robots say."""

    def __init__(self, folder, node, stack):
        from diagnostic_msgs.msg import DiagnosticArray

        self.node, self._folder, self._stack = node, folder, stack
        self.rows, self.said = {}, {}
        node.create_subscription(DiagnosticArray, "/diagnostics", self._hear, 100)

    def start(self, name, reach="unlimited"):
        home = self._folder / name
        if name not in self.rows:
            home.mkdir()
            inputs = np.random.default_rng(len(self.rows)).normal(size=(20, 3))
            self.rows[name] = np.column_stack([inputs[:, :2], np.sign(inputs.sum(axis=1))])
            np.savetxt(home / "mine.csv", self.rows[name], delimiter=",")
            (home / "field.yaml").write_text(SCENARIO % reach)
        return self._stack.enter_context(started("robot", "field.yaml", "--name", name, cwd=home))

    def wait_for(self, name, **wanted):
        self.node.spin_until(lambda: wanted.items() <= self.said.get(name, {}).items())

    def wait_for_optimum_of(self, *names):
        rows = np.concatenate([self.rows[name] for name in names])
        self.node.reach(svm_optimum(rows[:, :2], rows[:, 2], len(names)), names)

    def _hear(self, message):
        for status in message.status:
            values = {pair.key: pair.value for pair in status.values}
            self.said[status.hardware_id] = {**values, "message": status.message}


@pytest.fixture
def field(tmp_path):
    with probe() as node, contextlib.ExitStack() as stack:
        yield Field(tmp_path, node, stack)


def last_words(robot):
    robot.send_signal(signal.SIGINT)
    errors = robot.communicate(timeout=30)[1]
    assert robot.returncode == 0, errors
    return errors


def test_robots_find_each_other_and_outlive_a_kill(field):
    field.start("ada")
    field.wait_for("ada", state="alone", members="1")
    field.wait_for_optimum_of("ada")

    field.start("bo")
    doomed = field.start("cy")
    field.wait_for("ada", state="converged", neighbours="bo, cy", members="3", weights="own")
    field.wait_for_optimum_of("ada", "bo", "cy")
    assert 0 < int(field.said["ada"]["packet_bytes"]) < 1400

    doomed.kill()
    field.wait_for_optimum_of("ada", "bo")
    field.start("cy")
    field.wait_for_optimum_of("ada", "bo", "cy")


def test_range_limits_neighbours_once_there_are_positions(field):
    from nav_msgs.msg import Odometry

    places = {"ada": 0.0, "bo": 1.5, "cy": 3.0}
    for name in places:
        field.start(name, reach=2)
    field.wait_for("ada", neighbours="bo, cy", waiting_for="/ada/odom")

    for name, east in places.items():
        pose, out = Odometry(), field.node.create_publisher(Odometry, f"/{name}/odom", 1)
        pose.pose.pose.position.x = east
        field.node.create_timer(0.1, lambda out=out, pose=pose: out.publish(pose))
    field.wait_for("ada", neighbours="bo", members="3", waiting_for="")
    field.wait_for_optimum_of(*places)


def test_bad_packets_are_counted_and_warned_of_once(field, tmp_path):
    from std_msgs.msg import UInt8MultiArray

    robot = field.start("ada")

    def packet(**changes):
        scenario = load_scenario(tmp_path / "ada/field.yaml", changes)
        problem = Problem(scenario, only=["eve"])
        return AgentMaker(scenario, problem.fingerprint)("eve", 0, problem.cost("eve")).tick(0)[0]

    good = packet()
    bad = {
        "truncated": good[:-3],
        "upgrade the fleet together": good[:3] + b"\x01" + good[4:],
        "another swarm": packet(swarm="theirs"),
        "another problem": packet(**{"problem.C": 9}),
        "not a dgt_swarm packet": b"",
    }
    out = field.node.create_publisher(UInt8MultiArray, "/eve/packets", 10)
    turns = iter(list(bad.values()) * 1000)
    field.node.create_timer(0.01, lambda: out.publish(UInt8MultiArray(data=next(turns))))
    field.node.spin_until(lambda: int(field.said.get("ada", {}).get("dropped", 0)) > 70)
    field.wait_for_optimum_of("ada")

    warnings = last_words(robot).splitlines()
    for cause in bad:
        [line] = [line for line in warnings if cause in line]
        assert "eve" in line


def test_two_robots_with_one_name_are_reported(field):
    twins = [field.start("ada"), field.start("ada")]
    field.node.spin_until(
        lambda: "two robots are named ada" in field.said.get("ada", {}).get("message", "")
    )
    assert "give each its own name" in "".join(map(last_words, twins))
