"""Robot nodes with no DDS between them: each has a ROS domain of its own."""

import contextlib
import os
import signal
import time

import numpy as np
import pytest
import yaml
from harness import Base, free_domain, free_ports, needs_ros, probe, started, summary_of, wait_until
from modems import Hub
from reference import svm_optimum, worst_error

from dgt_swarm import InputError, load_model
from dgt_swarm.files.secret import write_key

pytestmark = needs_ros


class Fleet:
    """Robots with rows of their own. Each keeps its model and its log in a folder."""

    def __init__(self, folder, stack):
        self._folder, self._stack = folder, stack
        self.rows, self.domains, self.processes = {}, {}, {}

    def start(self, name, radio, **keys):
        home = self._folder / name
        home.mkdir()
        inputs = np.random.default_rng(len(self.rows)).normal(size=(20, 3))
        self.rows[name] = np.column_stack([inputs[:, :2], np.sign(inputs.sum(axis=1))])
        np.savetxt(home / "mine.csv", self.rows[name], delimiter=",")
        problem = {"data": "mine.csv", "split": "none", "positive": 1}
        scenario = {"problem": problem, "radio": {"range": "unlimited", **radio}, **keys}
        (home / "field.yaml").write_text(yaml.safe_dump(scenario))
        self.domains[name] = self._stack.enter_context(free_domain())
        options = {
            "cwd": home,
            "env": os.environ | {"ROS_DOMAIN_ID": str(self.domains[name])},
            "stderr": self._stack.enter_context((home / "log").open("w")),
        }
        words = ["robot", "field.yaml", "--name", name, "--out", "."]
        self.processes[name] = self._stack.enter_context(started(*words, **options))

    def log(self, name):
        return (self._folder / name / "log").read_text()

    def wait_for_optimum_of(self, *names):
        rows = np.concatenate([self.rows[name] for name in names])
        optimum = svm_optimum(rows[:, :2], rows[:, 2], len(names))

        def reached():
            with contextlib.suppress(InputError):
                models = [load_model(self._folder / name).x for name in names]
                return worst_error(models, optimum) <= 1e-6

        wait_until(reached, 120)


@pytest.fixture
def fleet(tmp_path):
    with contextlib.ExitStack() as stack:
        yield Fleet(tmp_path, stack)


def loopback():
    return {"transport": "udp", "address": f"239.255.77.9:{free_ports(1)[0]}", "interface": "lo"}


def test_robots_learn_over_udp_with_loss(fleet):
    radio = loopback() | {"loss": 0.3}
    for name in ("ada", "bo", "cy"):
        fleet.start(name, radio)
    fleet.wait_for_optimum_of("ada", "bo", "cy")
    assert fleet.log("ada").count("radio.key is not set") == 1


def test_stops_and_places_reach_a_driver_on_another_computer(fleet, tmp_path, monkeypatch):
    from std_msgs.msg import Bool, Float64MultiArray, String

    from dgt_swarm.nodes.common.topics import LATCHED

    write_key(key := tmp_path / "swarm.key")
    radio = loopback() | {"key": str(key)}
    keys = {"motion": {"kind": "odometry", "stale_after": 30}, "drive": "waypoints"}
    with contextlib.ExitStack() as stack:

        def computer(name, east):
            fleet.start(name, radio, **keys)
            monkeypatch.setenv("ROS_DOMAIN_ID", str(fleet.domains[name]))
            base = Base(stack.enter_context(probe()), f"/{name}/odom", f"/{name}/cmd_vel")
            base.odometry.pose.pose.position.x, base.said, base.others = east, [], []
            base.node.create_subscription(String, f"/{name}/swarm_stop", base.said.append, LATCHED)
            base.node.create_subscription(
                Float64MultiArray, f"/{name}/others", base.others.append, 1
            )
            return base

        def say(base, stop):
            out = base.node.create_publisher(Bool, "/swarm/stop", LATCHED)
            out.publish(Bool(data=stop))
            return out

        ada = computer("ada", 3.0)
        ada.is_told(True)
        button = say(ada, True)
        ada.is_told(False)

        bo = computer("bo", 0.0)  # It joins a swarm that is stopped, and never moves.
        bo.node.spin_until(lambda: bo.said and bo.said[-1].data.endswith("/swarm/stop of ada"))
        bo.node.spin_until(lambda: bo.others and list(bo.others[-1].data) == [3.0, 0.0])
        bo.is_told(False)

        def tries_to_release():
            out, until = say(bo, False), time.monotonic() + 4
            bo.node.spin_until(lambda: time.monotonic() > until or any(bo.commands))
            bo.node.destroy_publisher(out)
            return any(bo.commands)

        assert not tries_to_release()
        ada.node.destroy_publisher(button)
        wait_until(tries_to_release)
        ada.is_told(True)
    assert "radio.key" not in fleet.log("ada")


def test_robots_learn_over_bad_modems_of_which_one_comes_late(fleet, tmp_path):
    (devices := tmp_path / "dev").mkdir()
    with Hub(devices, ["ada", "bo"], loss=0.1, spoil=0.1).running() as hub:
        for name in ("ada", "bo", "cy"):
            fleet.start(
                name, {"transport": "serial", "device": hub.device, "frame": 58, "baud": 115_200}
            )
        wait_until(lambda: "does not exist" in fleet.log("cy"))
        fleet.wait_for_optimum_of("ada", "bo")
        hub.plug("cy")
        fleet.wait_for_optimum_of("ada", "bo", "cy")

        hub.unplug("cy")
        wait_until(lambda: "unplugged" in fleet.log("cy"))
        fleet.processes["cy"].send_signal(signal.SIGINT)
        assert fleet.processes["cy"].wait(30) == 0
    assert fleet.log("cy").count("WARN") == 2


@pytest.mark.slow
@pytest.mark.parametrize("radio", ["transport: udp, interface: no_such_thing", "transport: ros"])
def test_a_whole_run_takes_a_key_and_keeps_udp_on_loopback(radio, tmp_path):
    write_key(key := tmp_path / "swarm.key")
    keys = f"radio={{{radio}, loss: 0.2, key: {key}}}"
    assert summary_of("run", "--robots=3", "--set=network=ring", "--set", keys)["error"] <= 1e-6
