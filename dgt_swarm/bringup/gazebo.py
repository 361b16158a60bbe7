"""Which of the installed Gazebos to start: the one that the bridge was built for."""

from __future__ import annotations

import re
import shutil
import subprocess
from pathlib import Path

from dgt_swarm.errors import InputError

INSTALL = (
    "install Gazebo and its bridge with `sudo apt install ros-$ROS_DISTRO-ros-gz`, or do without: "
    "`ros2 launch dgt_swarm swarm.launch.py scenario:=wheeled`"
)
# The second is Fortress. Gazebo Classic's `gz` has no `gz sim`.
_OLDEST = {("gz", "sim"): (8, 0), ("ign", "gazebo"): (6, 16)}
_PACKAGES = {6: "ignition-fortress", 8: "gz-harmonic", 9: "gz-ionic"}


def find_gazebo(bridge_prefix: Path) -> list[str]:
    """The words that start it. With another one, a world would open, and no clock would come."""
    wanted = _built_for(bridge_prefix)
    for command, oldest in _OLDEST.items():
        versions = _versions(command)
        for version in versions:
            major, minor = map(int, version.split(".")[:2])
            if (major, minor) >= oldest and wanted in (None, major):
                return [*command, "--force-version", version] if versions[1:] else [*command]
    if wanted in _PACKAGES:
        raise InputError(
            f"ros_gz_bridge was built for {_PACKAGES[wanted]}, which is missing or too old; "
            f"install it with `sudo apt install {_PACKAGES[wanted]}`"
        )
    raise InputError(
        f"no Gazebo that suits ros_gz_bridge is Fortress 6.16, Harmonic or later; {INSTALL}"
    )


def _built_for(bridge_prefix: Path) -> int | None:
    """The simulator's major version, where the bridge's CMake files tell it, as on Humble."""
    for file in sorted(bridge_prefix.glob("share/ros_gz_bridge/cmake/*.cmake")):
        if found := re.search(r"\b(?:ignition|gz)-msgs(\d+)", file.read_text(errors="replace")):
            return int(found[1]) - 2  # Fortress 6 has msgs8, and Harmonic 8 has msgs10.
    return None


def _versions(command: tuple[str, str]) -> list[str]:
    if not shutil.which(command[0]):
        return []
    done = subprocess.run([*command, "--versions"], capture_output=True, text=True, check=False)
    return re.findall(r"^\d+\.\d+\S*", done.stdout, re.MULTILINE)
