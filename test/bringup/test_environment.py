"""What a run does about the ROS and the Gazebo that it finds around it."""

import pytest

from dgt_swarm import InputError, load_scenario
from dgt_swarm.bringup.gazebo import find_gazebo
from dgt_swarm.bringup.plan import environment, environment_notes

LOCAL, WIDE = load_scenario(), load_scenario({"ros": {"discovery": "subnet"}})


@pytest.fixture
def humble(monkeypatch):
    monkeypatch.setenv("ROS_DISTRO", "humble")
    monkeypatch.setenv("RMW_IMPLEMENTATION", "rmw_cyclonedds_cpp")
    monkeypatch.setenv("CYCLONEDDS_URI", "mine.xml")
    monkeypatch.delenv("ROS_LOCALHOST_ONLY", raising=False)


def test_on_humble_a_local_run_says_what_it_changes(humble):
    variables, notes = environment(LOCAL), " ".join(environment_notes(LOCAL))
    assert variables["ROS_LOCALHOST_ONLY"] == "1" and "mine.xml" not in variables["CYCLONEDDS_URI"]
    assert "export ROS_LOCALHOST_ONLY=1; ros2 daemon stop" in notes and "CYCLONEDDS_URI" in notes
    assert "CYCLONEDDS_URI" not in environment(WIDE) and not environment_notes(WIDE)


def test_a_user_who_is_local_already_keeps_their_settings(humble, monkeypatch):
    monkeypatch.setenv("ROS_LOCALHOST_ONLY", "1")
    assert environment(LOCAL)["CYCLONEDDS_URI"].endswith(",mine.xml")
    assert not environment_notes(LOCAL)


def test_a_local_run_turns_easy_mode_off_and_warns_of_zenoh(monkeypatch):
    monkeypatch.setenv("RMW_IMPLEMENTATION", "rmw_zenoh_cpp")
    assert environment(LOCAL)["ROS2_EASY_MODE"] == "" and "ROS2_EASY_MODE" not in environment(WIDE)
    assert "ros.domain" in environment_notes(LOCAL)[-1]


@pytest.mark.parametrize(
    ("messages", "installed", "chosen"),
    [
        ("ignition-msgs8", {"gz": "8.10.0", "ign": "6.16.0"}, "ign gazebo"),
        ("gz-msgs10", {"gz": "8.10.0", "ign": "6.16.0"}, "gz sim"),
        ("gz-msgs10", {"gz": "9.5.0 8.10.0"}, "gz sim --force-version 8.10.0"),
        ("gz_msgs_vendor;gz-msgs", {"gz": "9.5.0", "ign": "6.16.0"}, "gz sim"),
        ("ignition-msgs8", {"gz": "8.10.0", "ign": "6.7.0"}, "apt install ignition-fortress"),
        ("gz-msgs10", {"ign": "6.16.0"}, "apt install gz-harmonic"),
        ("gz-msgs", {}, "ros-gz"),
    ],
)
def test_the_bridge_chooses_the_gazebo(tmp_path, monkeypatch, messages, installed, chosen):
    (cmake := tmp_path / "share/ros_gz_bridge/cmake").mkdir(parents=True)
    (cmake / "dependencies.cmake").write_text(f'set(_exported_dependencies "rclcpp;{messages}")')
    for command, versions in installed.items():
        (tmp_path / command).write_text(f"#!/bin/sh\nprintf '%s\\n' {versions}\n")
        (tmp_path / command).chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    if chosen.startswith(tuple(installed)):
        assert find_gazebo(tmp_path) == chosen.split()
    else:
        with pytest.raises(InputError, match=chosen):
            find_gazebo(tmp_path)
