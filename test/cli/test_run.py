"""`dgt-swarm run`: real rclpy nodes, each robot in its own process."""

import json
import os
import re
import signal

import numpy as np
import psutil
import pytest
from harness import dgt_swarm, gone, needs_ros, probe, started, summary_of, wait_until
from reference import optimum_of, summary_error, worst_error

from dgt_swarm import load_run, load_scenario

pytestmark = needs_ros

FOREVER = ("--set=stop.after=never", "--set=stop.seconds=90")


def settings(keys):
    return [f"--set={key}={json.dumps(value)}" for key, value in keys.items()]


def assert_exact(summary, keys):
    assert summary["status"] == "converged"
    assert summary_error(summary, load_scenario(None, keys)) <= 1.001e-6


def under_way(run):
    """The run's processes, once its progress shows that they are all talking."""
    assert any(" error " in line for line in run.stdout), run.stderr.read()
    return psutil.Process(run.pid).children()


def hosting(children, name):
    [child] = [child for child in children if child.name() == name]
    return child


@pytest.mark.parametrize("method", ["auto", "paper"])
def test_moving_robots_reach_the_optimum_while_links_change(method, tmp_path):
    keys = {"method.kind": method, "rate": 100, "motion.speed": 3, "stop.after": 2}
    summary = summary_of("run", *settings(keys), "--out", tmp_path)
    assert len(summary["robots"]) == 5
    assert_exact(summary, keys)
    assert len({frame.links.tobytes() for frame in load_run(tmp_path).history}) >= 3


@pytest.mark.parametrize(("method", "manager"), [("auto", False), ("paper", True)])
def test_real_nodes_stay_exact_under_every_radio_fault(method, manager):
    keys = {
        "method.kind": method,
        "manager": manager,
        "robots": 4,
        "rate": 100,
        "rates": {"robot_1": 60},
        "problem": {"points": 20, "C": 0.5},
        "radio": {
            "range": 9,
            "loss": 0.3,
            "burst": 3,
            "fade": 0.3,
            "delay": 0.02,
            "duplicate": 0.1,
        },
        "events": [
            {"at": 0.1, "partition": ["robot_0"]},
            {"at": 0.5, "start": "robot_3"},
            {"at": 1, "heal": True},
        ],
    }
    assert_exact(summary_of("run", *settings(keys)), keys)


def test_a_crash_kills_the_process_and_the_rest_stay_exact():
    events = [
        {"at": 1.5, "crash": "robot_0"},
        {"at": 1.5, "crash": "robot_1"},
        {"at": 2, "start": "robot_1"},
    ]
    keys = {"robots": 4, "radio.range": 20, "forget_after": 1, "events": events}
    with started("run", *settings(keys), "--json") as run:
        assert any(" error " in line for line in run.stderr)
        children = psutil.Process(run.pid).children()
        doomed = [hosting(children, f"robot_{index}") for index in (0, 1)]
        survivor = hosting(children, "robot_2")
        wait_until(lambda: all(map(gone, doomed)))
        assert not gone(survivor)
        summary = json.loads(run.communicate(timeout=90)[0])
    assert list(summary["robots"]) == ["robot_1", "robot_2", "robot_3"]
    assert_exact(summary, keys)


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_stopped_run_leaves_no_process(stop):
    with started("run", "--robots=2", *FOREVER) as run:
        children = under_way(run)
        assert len(children) == 4
        run.send_signal(stop)
        output, errors = run.communicate(timeout=30)
    wait_until(lambda: all(map(gone, children)))
    assert "Traceback" not in errors
    if stop != signal.SIGKILL:
        assert run.returncode == 130
        assert "Interrupted" in output


def test_a_dead_robot_ends_the_run_and_is_named():
    with started("run", "--robots=2", *FOREVER) as run:
        children = under_way(run)
        hosting(children, "robot_1").kill()
        output, _ = run.communicate(timeout=30)
    assert run.returncode == 1
    assert "the robot_1 process was killed by SIGKILL" in output
    assert all(map(gone, children))


def test_robots_carry_on_when_the_manager_dies():
    # Only robots that find each other for themselves can let the late one in.
    keys = {"robots": 3, "radio.range": 20, "events": [{"at": 3, "start": "robot_2"}]}
    with started("run", *settings(keys), "--json") as run:
        assert any(" error " in line for line in run.stderr)
        hosting(psutil.Process(run.pid).children(), "topology").kill()
        output, errors = run.communicate(timeout=90)
    assert "carrying on with no manager" in errors
    assert_exact(json.loads(output), keys)


def test_two_runs_at_once_do_not_hear_each_other():
    first, second = ({"robots": 2, "seed": s, "radio.range": 20, "stop.after": 2} for s in (1, 2))
    with (
        started("run", *settings(first), "--json") as one,
        started("run", *settings(second), "--json") as other,
    ):
        said = [run.communicate(timeout=90) for run in (one, other)]
    for (output, _), keys in zip(said, (first, second), strict=True):
        assert_exact(json.loads(output), keys)
    assert len({re.search(r"ROS_DOMAIN_ID=(\d+)", errors)[1] for _, errors in said}) == 2


def test_a_run_stays_on_this_machine_whatever_the_shell_says(monkeypatch):
    monkeypatch.setenv("ROS_AUTOMATIC_DISCOVERY_RANGE", "OFF")
    events = [{"at": 0.5, "crash": "robot_0"}, {"at": 1, "start": "robot_0"}]
    with started("run", "--robots=2", *settings({"events": events}), *FOREVER) as run:
        first_lives = under_way(run)  # With discovery off, they could not be talking.

        def restarted():
            # The system shows a process's environment only as it was at exec.
            children = set(psutil.Process(run.pid).children()) - set(first_lives)
            return [child for child in children if "--name=robot_0" in child.cmdline()]

        wait_until(restarted)
        assert restarted()[0].environ()["ROS_AUTOMATIC_DISCOVERY_RANGE"] == "LOCALHOST"


def test_many_robots_share_processes_on_the_standard_executor(monkeypatch):
    monkeypatch.setenv("DGT_SWARM_EXECUTOR", "standard")
    keys = {"robots": 12, "rate": 20, "ros.processes": 2}
    assert_exact(summary_of("run", *settings(keys)), keys)


def test_a_split_swarm_is_warned_of_and_times_out_with_the_reason():
    keys = {"robots": 2, "motion": "still", "radio.range": 0.01, "stop.seconds": 1}
    done = dgt_swarm("run", *settings(keys))
    assert done.returncode == 1
    assert "the swarm has split into 2 groups" in done.stderr
    assert "Timed out" in done.stdout
    assert "raise radio.range" in done.stdout


def test_a_diverging_run_says_why():
    keys = {"robots": 2, "radio.range": 20, "method": {"kind": "paper", "alpha": 50, "eta": 1}}
    done = dgt_swarm("run", *settings(keys))
    assert done.returncode == 1
    assert "Diverged" in done.stdout
    assert "method.alpha" in done.stdout


def test_rows_published_mid_run_move_every_robot_to_the_new_optimum():
    from std_msgs.msg import Float64MultiArray

    keys = {"robots": 3, "network": "line", "ros.domain": int(os.environ["ROS_DOMAIN_ID"])}
    scenario = load_scenario(None, keys)
    rows = np.array([[0.9, 0.9, 1], [0.1, 0.0, -1], [-0.8, 0.7, 1]])
    before, after = (optimum_of(scenario, scenario.robots, x) for x in ({}, {"robot_0": rows}))
    assert worst_error([before], after) > 0.01
    with started("run", *settings(keys), *FOREVER), probe() as node:
        samples = node.create_publisher(Float64MultiArray, "/robot_0/samples", 10)
        node.reach(before, scenario.robots)
        node.spin_until(samples.get_subscription_count)
        for message in ([1.0, 2.0], [np.nan, 0.0, 1.0], rows.ravel().tolist()):
            samples.publish(Float64MultiArray(data=message))
        node.reach(after, scenario.robots)
