"""Settings for every test. harness.py has the helpers that run the product."""

import importlib
import os
import signal
import sys

import pytest
from harness import HAS_LAUNCH, HAS_ROS, ROOT, free_domain
from hypothesis import HealthCheck, settings

# Ubuntu 22.04's pytest has no `pythonpath` setting.
sys.path[:0] = [str(ROOT), str(ROOT / "benchmarks")]
confinement = importlib.import_module("dgt_swarm.nodes.process.discovery").confinement

settings.register_profile(
    "seeded", derandomize=True, deadline=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")

os.environ.update(confinement())
os.environ["ROS_PYTHON_CHECK_FIELDS"] = "1"
os.environ["OPENBLAS_NUM_THREADS"] = "1"
os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")]))
# A shell's background job ignores Ctrl-C, and so would each process that the tests send it to.
if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)
if "DGT_SWARM_REQUIRE_ROS" in os.environ:
    importlib.import_module("rclpy")  # In CI a missing rclpy is a failure, never a skip.

NEEDS = {
    "ros": (HAS_ROS, "rclpy is not installed: source ROS 2, or use `make test` on x86-64 Linux"),
    "launch": (HAS_LAUNCH, "launch and launch_testing come only with a ROS 2 installation"),
    "root": (os.geteuid() == 0, "needs root"),
}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        # launch_testing makes its own items, which do not inherit their module's marks.
        if item.nodeid.partition("::")[0].endswith("_launch.py"):
            item.add_marker("launch")
        for name, (met, reason) in NEEDS.items():
            if not met and item.get_closest_marker(name):
                item.add_marker(pytest.mark.skip(reason=reason))


@pytest.fixture(autouse=True)
def ros_domain(monkeypatch):
    """Each test, and every process that it starts, has a ROS domain to itself."""
    with free_domain() as domain:
        monkeypatch.setenv("ROS_DOMAIN_ID", str(domain))
        yield domain
