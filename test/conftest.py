"""Settings for every test. harness.py has the helpers that run the product."""

import importlib
import os

import pytest
from harness import ROOT, free_domain
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")

os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
os.environ["ROS_PYTHON_CHECK_FIELDS"] = "1"
os.environ["OPENBLAS_NUM_THREADS"] = "1"
os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")]))
if os.environ.get("ROS_DISTRO") == "humble":
    os.environ["ROS_LOCALHOST_ONLY"] = "1"
if "DGT_SWARM_REQUIRE_ROS" in os.environ:
    importlib.import_module("rclpy")  # In CI a missing rclpy is a failure, never a skip.


@pytest.fixture(autouse=True)
def ros_domain(monkeypatch):
    """Each test, and every process that it starts, has a ROS domain to itself."""
    with free_domain() as domain:
        monkeypatch.setenv("ROS_DOMAIN_ID", str(domain))
        yield domain
