"""A kept run: what it holds, what it never destroys, and how it opens after mishaps."""

import json
import math
import os
import resource
import shutil
import subprocess
import sys
import time
from dataclasses import replace

import numpy as np
import pytest
from harness import dgt_swarm, started, summary_of
from manual import TEXT, blocks
from records import VERSION_1, keep

from dgt_swarm.errors import InputError
from dgt_swarm.problems.model import load_model
from dgt_swarm.problems.problem import Problem
from dgt_swarm.runs import run as reader
from dgt_swarm.runs.record import Recorder, check_free, load_run
from dgt_swarm.scenario.load import load_scenario
from dgt_swarm.simulation.simulator import simulate

FILES = sorted(path.name for path in VERSION_1.iterdir())


@pytest.fixture
def old(tmp_path):
    return shutil.copytree(VERSION_1, tmp_path / "old")


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def recorder(folder, force=False, **keys):
    scenario = load_scenario(keys)
    return Recorder(folder, scenario, Problem(scenario), force)


def rewrite(path, old, new):
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new, 1))


def test_a_run_reads_back_exactly(tmp_path):
    keys = {"events": [{"at": 0.1, "crash": "robot_1"}], "forget_after": 0.3}
    result = keep(tmp_path, keys)
    run = load_run(tmp_path)
    assert (run.status, run.notes, run.scenario) == ("converged", (), load_scenario(keys))
    assert run.summary["robots"] == result.summary()["robots"]
    assert np.isnan(run.history[-1].x[1]).all()
    for kept, frame in zip(run.history, result.history, strict=True):
        assert sorted(kept.links.tolist()) == sorted(frame.links.tolist())
        np.testing.assert_equal(vars(replace(kept, links=0)), vars(replace(frame, links=0)))
    np.testing.assert_array_equal(run.optimum, result.optimum)
    np.testing.assert_allclose(load_model(tmp_path).x, result.optimum, rtol=1e-4)


def test_lone_robots_match_an_independent_fit(tmp_path):
    keep(tmp_path, {"problem": {"kind": "least_squares", "features": "linear", "ridge": 0}})
    run = load_run(tmp_path)
    assert len(run.alone) == 5
    for robot, x in run.alone.items():
        inputs, targets = run.rows[robot]
        design = np.column_stack([inputs, -np.ones(len(inputs))])
        np.testing.assert_allclose(x, np.linalg.lstsq(design, targets, rcond=None)[0], atol=1e-8)


def test_a_large_table_is_sampled_with_both_labels_from_every_robot(tmp_path):
    keep(tmp_path, {"problem": {"points": 20_000, "split": "even"}})
    rows = load_run(tmp_path).rows.values()
    assert [len(own.targets) for own in rows] == [600] * 5
    assert all(set(own.targets) == {-1, 1} for own in rows)


def test_live_rows_are_kept_as_data_for_another_run(tmp_path):
    first = keep(tmp_path / "a", {"samples": {"field": "hills", "until": 1}, "problem": "huber"})
    problem = {"kind": "huber", "features": "rbf", "columns": ["input_1", "input_2"]}
    problem["data"] = str(tmp_path / "a/samples.csv")
    second = keep(tmp_path / "b", {"problem": problem})
    np.testing.assert_allclose(second.optimum, first.optimum, atol=1e-8)
    with pytest.raises(InputError, match="is this run's data"):
        recorder(tmp_path / "a", force=True, problem=problem)
    assert (tmp_path / "a/samples.csv").exists()


def test_the_kept_scenario_repeats_the_run(tmp_path):
    first = summary_of("simulate", "--seed", 3, "--out", tmp_path)
    assert load_run(tmp_path).summary == first
    assert summary_of("simulate", tmp_path / "scenario.yaml", "--out", tmp_path, "--force") == first


def test_version_1_still_opens():
    run = load_run(VERSION_1)
    assert (run.status, run.notes, len(run.scenario.robots)) == ("timeout", (), 3)
    assert [frame.seconds for frame in run.history] == [0, 0.5, 1, 1.5, 2]
    assert np.isnan(run.history[-1].x).all(axis=1).tolist() == [False, False, True]
    assert run.model.inputs == ("x", "y")
    assert (run.model.status, run.model.reading.incomplete) == ("timeout", "refuse")
    assert run.model.predict([[1.0, 1.0]]).tolist() == ["-1"]
    assert list(run.alone) == ["robot_0", "robot_1"]
    assert run.rows["robot_0"].inputs.shape == (4, 2)


def test_numbers_that_are_not_finite_become_strict_json(tmp_path):
    result = simulate(load_scenario())
    x = np.full((5, 4), [math.inf, math.nan, -1e308, 1.0])
    last = replace(result.history[-1], x=x, error=math.inf, gradient_sum=math.nan)
    estimates = dict(zip(result.x, x, strict=True))
    result = replace(result, status="diverged", error=math.inf, x=estimates, history=[last])
    recorder(tmp_path).finish(result, result.summary())
    texts = [path.read_text() for path in tmp_path.glob("*.json")]
    for text in texts + (tmp_path / "history.jsonl").read_text().splitlines():
        json.loads(text, parse_constant=pytest.fail)
    np.testing.assert_equal(load_run(tmp_path).history[0].x[0], [math.nan, math.nan, -1e308, 1])


def test_an_earlier_run_is_replaced_only_by_force(old):
    (old / "pictures").mkdir()
    for name in ("notes.txt", "pictures/mine.png", "pictures/answer.png"):
        (old / name).write_text("kept")
    before = contents(old)
    for claim in (check_free, recorder):
        with pytest.raises(InputError, match="--force"):
            claim(old)
    check_free(old, force=True)
    assert contents(old) == before

    keep(old, {"robots": 2}, force=True)
    assert len(load_run(old).scenario.robots) == 2
    gone = {str(path.relative_to(old)) for path in before.keys() - contents(old).keys()}
    assert gone == {"samples.csv", "pictures/answer.png"}


@pytest.mark.parametrize("name", FILES)
def test_even_force_spares_a_users_file_with_one_of_our_names(old, name):
    (old / name).write_text("robots: 3\n")
    before = contents(old)
    with pytest.raises(InputError, match="is not part of a kept run"):
        recorder(old, force=True)
    assert contents(old) == before


def test_even_force_spares_a_model_that_was_copied_out_of_its_run(tmp_path):
    shutil.copy(VERSION_1 / "model.json", tmp_path)
    with pytest.raises(InputError, match=r"model\.json: is not part of a kept run"):
        recorder(tmp_path, force=True)


@pytest.mark.parametrize("name", ["file", "file/run", "x" * 300])
def test_a_folder_that_cannot_be_made_is_refused(tmp_path, name):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="give --out another"):
        recorder(tmp_path / name)


@pytest.mark.skipif(os.geteuid() == 0, reason="root may write to any folder")
def test_a_read_only_folder_is_refused(tmp_path):
    (tmp_path / "locked").mkdir(mode=0o555)
    with pytest.raises(InputError, match="cannot be written"):
        check_free(tmp_path / "locked/run")


@pytest.mark.slow
def test_a_running_record_is_guarded_and_opens_after_kill_9(tmp_path):
    history, deadline = tmp_path / "history.jsonl", time.monotonic() + 60
    endless = ("--set", "stop={after: never, seconds: never}")
    with started("simulate", "spill", *endless, "--out", tmp_path) as process:
        while not history.exists() or history.read_bytes().count(b"\n") < 20:
            assert time.monotonic() < deadline and process.poll() is None
            time.sleep(0.02)
        with pytest.raises(InputError, match="another run is being kept"):
            recorder(tmp_path, force=True)
        process.kill()
        process.wait()
    run = load_run(tmp_path)
    assert run.status == "unfinished" and len(run.history) >= 19
    np.testing.assert_allclose(run.model.x, run.history[-1].x.mean(axis=0))
    assert np.isfinite(load_model(tmp_path).x).all()
    done = dgt_swarm("report", tmp_path, "--no-animation")
    assert done.returncode == 0 and "was killed" in done.stderr
    check_free(tmp_path, force=True)


def test_a_torn_last_line_is_left_out(old):
    history = old / "history.jsonl"
    whole = history.read_bytes()
    for end in range(whole.rindex(b"\n", 0, -1) + 1, len(whole) - 1, 29):
        history.write_bytes(whole[:end] + b"\0" * (end % 2))  # A power cut can leave zeros.
        run = load_run(old)
        assert len(run.history) == 4 and "stops before the run did" in run.notes[0]


def test_a_full_disk_costs_frames_but_not_the_run(tmp_path):
    result, kept = simulate(load_scenario()), recorder(tmp_path)
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (3000, limits[1]))
    try:
        for frame in result.history[:-1]:
            kept.add(frame)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    kept.finish(result, result.summary())
    run = load_run(tmp_path)
    assert run.history[-1].seconds == result.seconds
    assert run.notes[0].startswith(f"{len(result.history) - len(run.history)} frames could not")


def test_a_huge_history_is_read_thinned_with_both_ends(old, monkeypatch):
    monkeypatch.setattr(reader, "_HISTORY_BYTES", (old / "history.jsonl").stat().st_size / 2.5)
    assert [frame.seconds for frame in load_run(old).history] == [0, 1.5, 2]


@pytest.mark.parametrize("name", sorted(set(FILES) - {"samples.csv"}))
def test_a_newer_file_asks_for_an_upgrade(old, name):
    key = "\nversion: " if name.endswith("yaml") else '"version": '
    rewrite(old / name, f"{key}1", f"{key}3")
    with pytest.raises(InputError, match=f"{name}.*upgrade dgt_swarm"):
        load_run(old)


@pytest.mark.parametrize(
    ("name", "before", "after", "place"),
    [
        ("history.jsonl", '"format"', "format", ""),
        ("history.jsonl", '"unknowns": 5', '"unknowns": 6', ", line 2"),
        ("history.jsonl", '"seconds":0.5', '"seconds":', ", line 3"),
        ("history.jsonl", '"seconds":1.0', '"seconds":0.1', ", line 4"),
        ("history.jsonl", '"hears":[[', '"hears":[[7,', ", line 2"),
        ("scenario.yaml", "robots: [robot_0", "robots: [other", ""),
        ("summary.json", '"optimum": [', '"optimum": [1, ', ""),
        ("summary.json", '"swarm": ', '"swarm": "high", "was": ', ""),
        ("data.json", '"robot_0": [[', '"robot_0": [[1, ', ""),
        ("data.json", '"robot_0"', '"stranger"', ""),
        ("model.json", '"x": [', '"x": [1,', ""),
    ],
)
def test_damage_gets_one_message_that_names_its_place(old, name, before, after, place):
    rewrite(old / name, before, after)
    with pytest.raises(InputError, match=f"{name}{place}: .*is damaged"):
        load_run(old)


def test_a_record_that_passed_through_windows_reads_the_same(old):
    for path in old.iterdir():
        path.write_bytes(path.read_text().replace("\n", "\r\n").rstrip().encode("utf-8-sig"))
    run, clean = load_run(old), load_run(VERSION_1)
    assert (run.summary, len(run.history), run.notes) == (clean.summary, 5, ())
    check_free(old, force=True)


@pytest.mark.parametrize(("name", "problem"), [("none", "no such folder"), (".", "holds no")])
def test_report_refuses_what_is_not_a_run(tmp_path, name, problem):
    done = dgt_swarm("report", tmp_path / name)
    assert done.returncode == 2 and problem in done.stderr and "Traceback" not in done.stderr


def test_keeping_a_run_does_not_load_matplotlib():
    code = "import sys, dgt_swarm.runs.record; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_the_manuals_example_runs(tmp_path, monkeypatch, capsys):
    shutil.copytree(VERSION_1, tmp_path / "runs/spill")
    monkeypatch.chdir(tmp_path)
    exec(blocks("results.md", "python")[0], {})
    assert capsys.readouterr().out.startswith("timeout")
    assert all(f"`{name}`" in TEXT["files.md"] for name in FILES)
