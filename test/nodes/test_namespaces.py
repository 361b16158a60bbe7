"""Robots on computers of their own, which are network namespaces. The benchmark does the work."""

import os
import shutil
import subprocess
import sys

import pytest
from harness import ROOT, needs_ros

pytestmark = [needs_ros, pytest.mark.root, pytest.mark.slow]


def test_udp_joins_a_late_network_and_outlives_a_new_address_under_loss():
    if not all(map(shutil.which, ("ip", "tc", "nft"))):
        pytest.skip("needs iproute2 and nftables")
    if subprocess.run(["ip", "netns", "add", name := f"dgt_try{os.getpid()}"]).returncode:
        pytest.skip("this machine does not let root make a network namespace")
    subprocess.run(["ip", "netns", "delete", name], check=True)
    line = [sys.executable, ROOT / "benchmarks/namespaces.py", "--only", "multicast_late"]
    done = subprocess.run(line, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "Its address changes" in done.stdout
