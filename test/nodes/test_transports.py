"""Robot nodes with no DDS between them: each has a ROS domain of its own."""

import contextlib
import os
import signal

import numpy as np
import pytest
import yaml
from harness import free_domain, free_ports, needs_ros, started, summary_of, wait_until
from modems import Hub
from reference import svm_optimum, worst_error

from dgt_swarm import InputError, load_model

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


def test_robots_learn_over_bad_modems_of_which_one_comes_late(fleet, tmp_path):
    (devices := tmp_path / "dev").mkdir()
    with Hub(devices, ["ada", "bo"], loss=0.1, spoil=0.1).running() as hub:
        for name in ("ada", "bo", "cy"):
            fleet.start(name, {"transport": "serial", "device": hub.device})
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
def test_a_whole_run_rehearses_udp_on_loopback():
    keys = "radio={transport: udp, interface: no_such_thing, loss: 0.2}"
    assert summary_of("run", "--robots=3", "--set=network=ring", "--set", keys)["error"] <= 1e-6
