"""Our launch files inside a user's own, under the real `ros2 launch`."""

import contextlib
import importlib.util
import shutil
import subprocess

import psutil
import pytest
from harness import ROOT, Base, gone, needs_launch, probe, wait_until
from manual import blocks

from dgt_swarm import load_model, load_run

pytestmark = [
    needs_launch,
    pytest.mark.skipif(
        not (shutil.which("ros2") and importlib.util.find_spec("launch_ros")),
        reason="needs the ros2 command and launch_ros",
    ),
]

THEIRS = """
from launch import LaunchDescription
from launch.actions import *
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import PushRosNamespace, SetParameter

def generate_launch_description():
    return LaunchDescription([
        ExecuteProcess(cmd=["sleep", "100"]),
        PushRosNamespace("fleet"),
        SetParameter("robots", 2),
        IncludeLaunchDescription(%r),
        DeclareLaunchArgument("seed", default_value="theirs"),
        LogInfo(msg=["the seed is ", LaunchConfiguration("seed")]),
    ])
"""


@contextlib.contextmanager
def launched(folder, *words):
    """Yields the launch's process, and a function that reads its output so far."""
    with (folder / "log").open("w") as log:
        line = ["ros2", "launch", *map(str, words)]
        launch = psutil.Popen(line, cwd=folder, stdout=log, stderr=subprocess.STDOUT)
        try:
            yield launch, (folder / "log").read_text
        finally:
            with contextlib.suppress(psutil.NoSuchProcess):
                for process in [*launch.children(recursive=True), launch]:
                    process.kill()
            launch.wait()


@pytest.fixture
def theirs(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONUNBUFFERED", "1")
    path = tmp_path / "swarm.launch.py"  # A user's file may have the name of ours.
    path.write_text(THEIRS % str(ROOT / "launch/swarm.launch.py"))
    return path


def test_an_included_run_moves_and_ends_only_its_own_nodes(tmp_path, theirs):
    words = ["out:=run", "range:=20", "set:=stop.after=2"]
    with probe() as node, launched(tmp_path, theirs, *words) as (launch, log):
        node.spin_until(lambda: node.count_publishers("/fleet/swarm/error"))
        outside = {t for t, _ in node.get_topic_names_and_types() if not t.startswith("/fleet/")}
        assert outside <= {"/diagnostics", "/parameter_events", "/rosout"}
        wait_until(lambda: log().count("process has finished cleanly") == 5)
        assert [child.name() for child in launch.children()] == ["sleep"]
        assert "the seed is theirs" in log()
    summary = load_run(tmp_path / "run").summary
    assert (summary["status"], len(summary["robots"])) == ("converged", 2)


def test_bad_input_to_an_include_spares_the_rest_unless_it_is_standalone(tmp_path, theirs):
    with launched(tmp_path, theirs, "range:=far") as (launch, log):
        wait_until(lambda: "the seed is theirs" in log() and "process started" in log())
        assert "radio.range" in log()
        assert [child.name() for child in launch.children()] == ["sleep"]
    with launched(tmp_path, theirs, "range:=far", "standalone:=true") as (launch, log):
        assert launch.wait(60) == 1


def test_the_field_guides_bringup_runs_and_sigterm_leaves_nothing(tmp_path, monkeypatch):
    from rclpy.qos import qos_profile_sensor_data
    from sensor_msgs.msg import Temperature

    # An install space that holds this checkout, so that the guide's package look-up works.
    (index := tmp_path / "share/ament_index/resource_index/packages").mkdir(parents=True)
    (index / "dgt_swarm").touch()
    (tmp_path / "share/dgt_swarm").symlink_to(ROOT)
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path), prepend=":")
    (tmp_path / "survey.yaml").write_text(blocks("field.md", "yaml")[1])
    (tmp_path / "bringup.launch.py").write_text(blocks("field.md", "python")[-1])

    with probe() as node, launched(tmp_path, "bringup.launch.py", "name:=ada") as (launch, log):
        base = Base(node, "/fleet/ada/wheel/odometry", "/fleet/ada/cmd_vel")
        sensor = node.create_publisher(
            Temperature, "/fleet/ada/temperature", qos_profile_sensor_data
        )
        node.create_timer(0.1, lambda: sensor.publish(Temperature(temperature=21.0)))
        base.is_told(True)
        ours = launch.children(recursive=True)
        launch.terminate()
        base.ends_still(ours)
        assert len(ours) == 2 and gone(launch), log()
    assert load_model(tmp_path / "model").predict([[1, 1]]) == pytest.approx(21, abs=0.01)
