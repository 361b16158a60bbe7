"""The `ros2 launch` command itself: its exit code, and its messages."""

import importlib.util
import shutil
import subprocess

import pytest
from harness import ROOT, needs_launch

from dgt_swarm import load_run

pytestmark = [
    needs_launch,
    pytest.mark.skipif(not shutil.which("ros2"), reason="the ros2 command is not installed"),
]


def launch(file, *arguments):
    line = ["ros2", "launch", str(ROOT / "launch" / file), *arguments]
    return subprocess.run(line, capture_output=True, text=True, timeout=120)


def test_a_launch_ends_by_itself_and_keeps_its_run(tmp_path):
    done = launch("swarm.launch.py", "scenario:=rough_radio", f"out:={tmp_path}")
    assert done.returncode == 0, done.stdout
    assert load_run(tmp_path).status == "converged"

    assert "force:=true" in launch("swarm.launch.py", f"out:={tmp_path}").stdout
    short = ["robots:=2", "range:=0.01", "set:=stop.seconds=1"]
    assert launch("swarm.launch.py", f"out:={tmp_path}", "force:=true", *short).returncode == 1
    assert load_run(tmp_path).status == "timeout"


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["swarm.launch.py", "robots:=many"], "robots"),
        (["swarm.launch.py", "set:=radio.los=0.3"], "loss"),
        (["swarm.launch.py", "scenario:=missing.yaml"], "missing.yaml"),
        (["swarm.launch.py", "rviz:=perhaps"], "true or false"),
        (["robot.launch.py", "name:=robot-0"], "robot-0"),
        pytest.param(
            ["swarm.launch.py", "record:=true"],
            "`ros2 bag` is not installed",
            marks=pytest.mark.skipif(
                bool(importlib.util.find_spec("ros2bag")), reason="it is here"
            ),
        ),
    ],
)
def test_bad_input_starts_no_process(words, message):
    done = launch(*words)
    said = done.stdout + done.stderr
    assert done.returncode == 1
    assert message in said
    assert "process started" not in said
    assert "Traceback" not in said
