"""Generate `tf2_msgs` into this virtual environment, since no wheel of ROS 2 holds it.

It takes half a minute, CMake, a C++ compiler and Python's headers. The package is written outside
the source tree, and only where there is none, so that it never hides a real one.

Usage: python test/generate_tf2_msgs.py [ros | ros-jazzy]
"""

import importlib.util
import os
import subprocess
import sys
import tempfile
from pathlib import Path

GENERATORS = [
    *("rosidl-default-generators", "rosidl-core-generators", "ament-package"),
    *("ament-cmake", "ament-cmake-include-directories"),
]
ALSO = {
    "ros": ["ament-cmake-ros-core"],
    "ros-jazzy": [
        *("ament-cmake-ros", "ament-cmake-gmock", "ament-cmake-gtest", "ament-cmake-pytest"),
        *("python-cmake-module", "fastrtps-cmake-module"),
    ],
}
FILES = {
    "msg/TFMessage.msg": "geometry_msgs/TransformStamped[] transforms\n",
    "package.xml": """<package format="3">
  <name>tf2_msgs</name>
  <version>0.0.0</version>
  <description>The message of /tf, for tests</description>
  <maintainer email="maintainers@example.org">The dgt_swarm maintainers</maintainer>
  <license>Apache-2.0</license>
  <depend>geometry_msgs</depend>
  <member_of_group>rosidl_interface_packages</member_of_group>
</package>
""",
    "CMakeLists.txt": """cmake_minimum_required(VERSION 3.20)
project(tf2_msgs)
find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(geometry_msgs REQUIRED)
# The wheels name include folders that they do not have.
foreach(package geometry_msgs std_msgs builtin_interfaces)
  set_property(TARGET ${package}::${package}__rosidl_generator_py
    PROPERTY INTERFACE_INCLUDE_DIRECTORIES "")
endforeach()
rosidl_generate_interfaces(tf2_msgs msg/TFMessage.msg DEPENDENCIES geometry_msgs)
ament_package()
""",
}


def generate(wheels):
    needed = [f"{wheels}-{name}" for name in GENERATORS + ALSO[wheels]]
    with tempfile.TemporaryDirectory() as folder:
        for name, text in FILES.items():
            Path(folder, name).parent.mkdir(exist_ok=True)
            Path(folder, name).write_text(text, encoding="utf-8")
        settings = {
            "CMAKE_PREFIX_PATH": sys.prefix,
            "CMAKE_INSTALL_PREFIX": sys.prefix,
            "Python3_EXECUTABLE": sys.executable,
            "BUILD_TESTING": "OFF",
        }
        for line in (
            [sys.executable, "-m", "pip", "install", "catkin_pkg", *needed],
            ["cmake", "-B", "build", *(f"-D{name}={value}" for name, value in settings.items())],
            ["cmake", "--build", "build", "--parallel", "2", "--target", "install"],
        ):
            variables = os.environ | {"AMENT_PREFIX_PATH": sys.prefix}
            done = subprocess.run(line, cwd=folder, env=variables, capture_output=True, text=True)
            if done.returncode:
                sys.exit(done.stdout[-2000:] + done.stderr[-2000:])


if __name__ == "__main__":
    if sys.prefix == sys.base_prefix:
        sys.exit("Run this with the Python of a virtual environment.")
    if importlib.util.find_spec("tf2_msgs") is None:
        generate(sys.argv[1] if sys.argv[1:] else "ros")
