"""Rows that arrive during a run: their checks, the window, the state folder and the sensor."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import dgt_swarm
from dgt_swarm.errors import InputError
from dgt_swarm.problems.evaluation import evaluate
from dgt_swarm.problems.problem import Problem
from dgt_swarm.robot.live import LiveRows
from dgt_swarm.scenario.load import load_scenario
from dgt_swarm.simulation.simulator import simulate
from dgt_swarm.world.sensor import make_sensor

WRITER = """
import itertools, sys
from dgt_swarm.robot.live import LiveRows, Problem
from dgt_swarm.scenario.load import load_scenario
scenario = load_scenario({"samples": {"state": sys.argv[1], "window": 7}})
live = LiveRows(scenario, Problem(scenario), "robot_0")
for n in itertools.count():
    live.add([n, n / 3, 1])
    print(n, flush=True)
"""


def opened(state=None, window=None, persist=True, **problem):
    scenario = load_scenario({"problem": problem, "samples": {"state": state, "window": window}})
    return LiveRows(scenario, Problem(scenario), "robot_0", persist)


@pytest.mark.parametrize(
    ("flat", "message"),
    [
        ([1, 2, 1, 4], "each has 3"),
        ([[1, 2], [1, 1], [2, 1]], "each has 3"),
        ([1, 2, 1, np.nan, 2, 1], "finite"),
        ([1e200, 2, 1], "within 1e"),
        ([1, 2, 1, 1, 2, 0.5], "label 0.5"),
    ],
)
def test_a_bad_message_adds_nothing(tmp_path, flat, message):
    live = opened(tmp_path)
    with pytest.raises(InputError, match=message):
        live.add(np.array(flat))
    assert len(live.rows) == len(opened(tmp_path).rows) == 0


@pytest.mark.parametrize(
    ("labels", "positive", "sent", "signs", "bad"),
    [
        ("0 1", None, [0, 1], [-1, 1], 2),
        ("1 2", None, [1, 2], [-1, 1], -1),
        ("dry wet", None, [-1, 0, 1], [-1, -1, 1], 2),
        ("1 2 3", 3, [1, 3, 4], [-1, 1, -1], 2.5),
    ],
)
def test_live_labels_mean_what_the_files_labels_do(tmp_path, labels, positive, sent, signs, bad):
    (tmp_path / "d.csv").write_text("".join(f"5,{word}\n" for word in labels.split()))
    problem = Problem(
        load_scenario({"problem": {"data": tmp_path / "d.csv", "positive": positive}})
    )
    live = problem.check_rows(np.array([[5, label] for label in sent]))
    assert problem.rows("robot_4", live)[1].tolist() == signs
    with pytest.raises(InputError, match="label"):
        problem.check_rows(np.array([5, bad]))


def test_a_problem_may_start_with_no_rows_or_take_none():
    live = opened(kind="least_squares", columns=["u"])
    live.add(np.array([1.0, 2.5]))
    assert live.rows.tolist() == [[1, 2.5]]
    with pytest.raises(InputError, match="takes no samples"):
        opened(kind="rendezvous").add(np.ones(3))


def test_the_window_bounds_the_rows_and_the_file(tmp_path):
    live = opened(tmp_path, window=3)
    for n in range(40):
        live.add(np.array([n, n / 3, 1.0]))
        assert len((tmp_path / "robot_0.csv").read_text().splitlines()) <= 7
    expected = [[n, n / 3, 1] for n in (37, 38, 39)]
    assert live.rows.tolist() == opened(tmp_path, window=3).rows.tolist() == expected


@pytest.mark.parametrize("torn", [b"3.0,4", b"3.0,4.0,1", b"3.0,\0\0\0\0"])
def test_a_half_written_line_is_dropped_and_does_not_spoil_the_next(tmp_path, torn):
    opened(tmp_path).add(np.array([1.0, 2.0, 1.0]))
    with (tmp_path / "robot_0.csv").open("ab") as file:
        file.write(torn)
    opened(tmp_path).add(np.array([5.0, 6.0, -1.0]))
    assert opened(tmp_path).rows.tolist() == [[1, 2, 1], [5, 6, -1]]


def test_accepted_rows_survive_a_kill(tmp_path):
    words, root = [sys.executable, "-c", WRITER, tmp_path], Path(dgt_swarm.__file__).parents[1]
    with subprocess.Popen(words, stdout=subprocess.PIPE, cwd=root) as writer:
        try:
            accepted = [writer.stdout.readline() for _ in range(40)]
        finally:
            writer.kill()
        last = int([*accepted, *writer.stdout.read().split()][-1])
    rows = opened(tmp_path, window=7).rows
    assert rows[-1, 0] >= last
    assert rows.tolist() == [[n, n / 3, 1] for n in rows[-1, 0] + np.arange(-6, 1)]


def test_a_failed_write_is_reported_and_mended_by_the_next(tmp_path):
    live = opened(tmp_path)
    live.add(np.array([1.0, 2.0, 1.0]))
    (tmp_path / "robot_0.csv").unlink()
    with pytest.raises(InputError, match="cannot be written"):
        live.add(np.array([3.0, 4.0, 1.0]))
    live.add(np.array([5.0, 6.0, 1.0]))
    assert live.rows.tolist() == opened(tmp_path).rows.tolist() == [[1, 2, 1], [5, 6, 1]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,y,label\n1,2,1\n", "not a file of samples"),
        ("# dgt_swarm samples version 2 width 3\n", "upgrade"),
        ("# dgt_swarm samples version 1 width 2\n1,1\n", "rows of 2 numbers"),
        ("# dgt_swarm samples version 1 width 3\n1,x,1\n1,2,1\n", "line 2, column 2"),
    ],
)
def test_a_foreign_or_damaged_state_file_is_left_untouched(tmp_path, text, message):
    (tmp_path / "robot_0.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        opened(tmp_path)
    assert (tmp_path / "robot_0.csv").read_text() == text


def test_rows_that_do_not_persist_never_touch_the_disk(tmp_path):
    opened(tmp_path / "state", persist=False).add(np.ones(3))
    assert not list(tmp_path.iterdir())


def test_each_robot_has_its_own_repeatable_noise():
    scenario = load_scenario("field_map")
    first, second = (make_sensor(scenario, Problem(scenario)) for _ in range(2))
    place = np.array([3.0, 7.0])
    other = first.sample("robot_1", place)
    row = first.sample("robot_0", place)
    assert row.tolist() == second.sample("robot_0", place).tolist() != other.tolist()
    assert row == pytest.approx([3, 7, 1], abs=0.25)
    assert make_sensor(load_scenario(), Problem(load_scenario())) is None


@pytest.mark.slow
def test_the_swarm_maps_a_field_better_than_any_robot_alone():
    scenario = load_scenario("field_map")
    result = simulate(scenario)
    report = evaluate(Problem(scenario), result.x["robot_0"], scenario.robots, result.live_rows)
    report = report["evaluation"]
    assert report["swarm"] == pytest.approx(report["central"], rel=1e-4)
    assert report["swarm"] < min(report["alone"].values()) / 2
