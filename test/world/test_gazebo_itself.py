"""Generated worlds in the real Gazebo, with no ROS."""

import contextlib
import json
import os
import shutil
import signal
import subprocess

import pytest
from harness import wait_until

from dgt_swarm.scenario.load import load_scenario
from dgt_swarm.world.gazebo import bridge_config, world_sdf

HAS_GZ = shutil.which("gz") and b"sim" in subprocess.run(["gz"], capture_output=True).stdout
pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not HAS_GZ, reason="needs `gz sim`, from Gazebo Harmonic or later"),
]


def gz_topic(*words):
    line = ["gz", "topic", *words]
    return subprocess.run(line, capture_output=True, text=True, timeout=60, check=True).stdout


@pytest.fixture
def scenario(tmp_path, monkeypatch, ros_domain):
    """One whose world is running."""
    monkeypatch.setenv("GZ_IP", "127.0.0.1")
    monkeypatch.setenv("GZ_PARTITION", f"test_{ros_domain}")
    monkeypatch.setenv("GZ_HOMEDIR", str(tmp_path))
    # A painted floor and discs of radio range, so that all that we generate is loaded.
    scenario = load_scenario("spill", {"robots": 2, "radio.range": 2, "motion.engine": "gazebo"})
    (tmp_path / "world.sdf").write_text(world_sdf(scenario))
    with (tmp_path / "log").open("w") as log:
        line = ["gz", "sim", "-r", "-s", tmp_path / "world.sdf"]
        server = subprocess.Popen(line, stdout=log, stderr=log, start_new_session=True)
    yield scenario
    with contextlib.suppress(ProcessLookupError):
        os.killpg(server.pid, signal.SIGKILL)
    server.wait()


def test_the_world_loads_and_the_shipped_robot_meets_a_commanded_speed(scenario, tmp_path):
    bridged = {each["ros_topic_name"]: each["gz_topic_name"] for each in bridge_config(scenario)}
    wait_until(lambda: set(bridged.values()) <= set(gz_topic("-l").split()))

    def speeds(robot):
        said = gz_topic("-e", "-n", "1", "--json-output", "-t", bridged[f"/{robot}/odom"])
        twist = json.loads(said.splitlines()[0])["twist"]
        return twist["linear"].get("x", 0), twist["angular"].get("z", 0)

    def command():
        twist = "linear: {x: 0.3}, angular: {z: 0.5}"
        gz_topic("-t", bridged["/robot_0/cmd_vel"], "-m", "gz.msgs.Twist", "-p", twist)

    wait_until(lambda: speeds("robot_0") == pytest.approx((0.3, 0.5), rel=0.02), 60, command)
    assert speeds("robot_1") == pytest.approx((0, 0), abs=1e-3)
    log = (tmp_path / "log").read_text()
    assert "Err" not in log and "Warning" not in log, log
