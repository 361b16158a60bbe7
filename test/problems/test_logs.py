"""Logs as robots write them: what is read, what is said, and what the keys mend."""

import json
import os
import re
import subprocess
import sys

import numpy as np
import pytest
from harness import COMMAND
from logs import INPUTS, command, optimum, problem_of, scenario_of

from dgt_swarm.errors import InputError
from dgt_swarm.problems.evaluation import evaluate
from dgt_swarm.problems.labels import typos
from dgt_swarm.problems.problem import Problem
from dgt_swarm.scenario.load import load_scenario, parse_overrides
from dgt_swarm.simulation.simulator import simulate


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def from_text(folder, text, robots=1, only=None, **keys):
    (folder / "log.csv").write_text(text, encoding="utf-8")
    keys = {"kind": "least_squares", "data": "log.csv", **keys}
    return Problem(load_scenario({"robots": robots, "problem": keys}), only)


def table(problem, robot="robot_0"):
    return np.column_stack(problem.rows(robot)).tolist()


def count(problem):
    return sum(len(problem.rows(robot)[1]) for robot in problem.robots)


def report(problem):
    return evaluate(problem, optimum(problem), problem.robots, {})


def pasted(hint):
    """The setting that ends a hint, as keys of `problem`."""
    key, value = re.fullmatch(r".*problem\.(\w+): (.*)", hint).groups()
    return parse_overrides([f"{key}={value}"])


@pytest.mark.parametrize(
    ("name", "x"),
    [
        ("soil", [0.208591, 0.001049, 1.08665]),
        ("rare", [0.350669, -0.0729946, 2.12569]),
        ("from_zero", [1.04499, -0.90991, 0.17898, 0.10932, 0.15809]),
        ("flat", [0.304250, 0, -0.050022, -1.912744]),
    ],
)
def test_the_answer_as_written(name, x):
    result = simulate(scenario_of(name))
    assert result.converged
    np.testing.assert_allclose(result.x["robot_0"], x, atol=1e-5)


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("soil", r"robot_3 \(15\); 20 held out.\nInputs: moisture, conductivity. Target: verdict"),
        ("soil", r"guess: commonest label +50.0% +40.0%(.|\n)*guessing; set problem.standardize"),
        ("depth", "guessing; set problem.standardize"),
        ("rare", r"on slip +0.0% +0.0%(.|\n)*'slip'.*problem.class_weights"),
        ("hash", r"Skipped 8 lines \(2, 5, .*comment.*\nWarning.*problem.comments: false"),
        ("fleet", "Warning: the input robot_id looks like an id.*problem.owner: robot_id"),
        ("typo", r"dry \(9\), dry. \(1\), wet \(14\).*\nWarning: the label 'dry.'.*'dry'"),
        ("units", "Inputs: temperature, humidity.*\nSkipped line 2 .*a line of units"),
        ("spell", "Warning: .*spell_cy.csv: its labels are 0, 1, and none is the positive"),
        ("flat", "Warning: the input z is constant"),
        ("clocks", "Warning: the paths do not overlap in time.*motion.path_clock"),
    ],
)
def test_a_run_says_what_it_read_and_what_is_amiss(capsys, name, said):
    _, out, _ = command(capsys, "simulate", INPUTS / f"{name}.yaml", "--set", "stop.seconds=0.1")
    assert re.search(said, out)


def test_warnings_are_in_the_json_and_sound_logs_get_none(capsys):
    summary = json.loads(command(capsys, "simulate", INPUTS / "typo.yaml", "--json")[1])
    assert len(summary["warnings"]) == 1
    for name in ("notes", "flag", "utm", "from_zero"):
        assert not problem_of(name).remarks.warnings
        assert "warnings" not in report(problem_of(name))


def test_the_keys_that_the_warnings_name_mend_the_models():
    mended = [report(problem_of(name, standardize=True)) for name in ("soil", "depth")]
    mended.append(report(problem_of("rare", class_weights="balanced")))
    assert not any("warnings" in each for each in mended)
    soil, depth, rare = mended
    assert soil["evaluation"]["swarm"] >= 0.95
    assert depth["evaluation"]["swarm"] < 0.1
    assert rare["training"]["labels"]["slip"]["found"] > 0.5


def test_the_central_solver_finds_a_slope_in_unix_time():
    assert optimum(problem_of("drift"))[0] == pytest.approx(0.030623, abs=5e-7)


def test_a_grid_spans_the_rows_on_every_robot_and_its_hint_can_be_pasted():
    problem = problem_of("utm")
    assert problem_of("utm", ["robot_1"]).fingerprint == problem.fingerprint
    with pytest.raises(InputError) as refusal:
        problem_of("utm", bounds=[[0, 1], [0, 1]])
    bounds = parse_overrides(["bounds=" + str(refusal.value).partition("they span ")[2]])
    assert problem_of("utm", **bounds).fingerprint == problem.fingerprint
    assert "problem.bounds" in problem_of("utm", ["guest"]).remarks.warnings[0]


def test_lines_that_start_like_comments_can_be_kept(folder):
    assert count(problem_of("hash", **pasted(problem_of("hash").remarks.warnings[0]))) == 24
    text = "# a note\n#0,1,2\nP1,3,4\n# another\n#2,5,6\n"
    assert table(from_text(folder, text, columns=[2], comments=False)) == [[1, 2], [3, 4], [5, 6]]


@pytest.mark.parametrize(
    "units", ["degC,%,m", "[K],(-),[m s^-1]", "m,m,m", ",°C,km/h", "mV,dBm,m/s^2\n,Avg,Smp"]
)
@pytest.mark.parametrize("keys", [{}, {"header": True}, {"columns": ["a", "b"]}])
def test_a_line_of_units_is_skipped(folder, units, keys):
    problem = from_text(folder, f"a,b,c\n{units}\n1,2,3\n4,5,6\n", **keys)
    assert (problem.learning.data.columns, count(problem)) == (("a", "b"), 2)
    assert problem.remarks.notes[-1].endswith("a line of units.")


def test_rows_with_gaps_are_refused_or_skipped():
    for keys in ({}, {"missing": [-200]}):
        with pytest.raises(InputError, match=r"line \d, column 1.*problem\.incomplete: skip"):
            problem_of("gaps", **keys)
    problem = problem_of("gaps", incomplete="skip", missing=[-200])
    assert count(problem) == 21
    assert problem.remarks.notes[-1].startswith("Skipped 3 lines (5, 9, 13)")


def test_any_spelling_of_no_reading_is_skipped(folder):
    text = "a;y\n1,5;x\n-200,0;x\nERR;x\n#DIV/0!;x\n2;\n3;N/A\n4,5;none\n7\n"
    problem = from_text(folder, text, kind="svm", missing=[-200, "err"], incomplete="skip")
    assert table(problem) == [[1.5, 1], [4.5, -1]]


def test_hold_carries_each_robots_own_last_value(folder):
    text = "__time,who,/imu/x,/heat,\n1,a,5,,\n2,b,,30,\n3,a,,20,\n4,b,7,,\n5,a,6,,\n6,,9,9,\n"
    problem = from_text(folder, text, ["a", "b"], incomplete="hold", owner="who")
    assert (table(problem, "a"), table(problem, "b")) == ([[3, 5, 20], [5, 6, 20]], [[4, 7, 30]])


@pytest.mark.parametrize(
    ("robots", "values", "holders"),
    [
        (["bo", "ada", "cy"], "Ada bo", ["ada", "bo"]),
        (3, "2 1", ["robot_2", "robot_1"]),
        (2, "10 9", ["robot_1", "robot_0"]),
    ],
)
def test_an_owner_is_a_name_a_number_or_a_turn(folder, robots, values, holders):
    text = "a,y,who\n" + "".join(f"{n},0,{who}\n" for n, who in enumerate(values.split()))
    problem = from_text(folder, text, robots, owner="who")
    assert [table(problem, robot) for robot in holders] == [[[0, 0]], [[1, 0]]]
    assert count(problem) == 2


def test_an_owner_column_is_not_learned_from_and_must_be_clear(folder):
    problem = problem_of("fleet", **pasted(problem_of("fleet").remarks.warnings[0]))
    assert (problem.size, problem.remarks.warnings) == (3, [])
    text = "who,a,y\nada,1,0\nbo,2,0\ncy,3,0\n"
    assert table(from_text(folder, text, only=["bo"], owner=1), "bo") == [[2, 0]]
    for robots in (2, ["ada", "bob", "cy"]):
        with pytest.raises(InputError, match=r"problem\.owner: cannot tell which of ada, bo, cy"):
            from_text(folder, text, robots, owner=1)


def test_a_robot_by_itself_is_told_that_it_spells_labels_otherwise():
    assert "none is the positive one" in problem_of("spell", ["cy"]).remarks.warnings[0]
    assert not problem_of("spell", ["ada"]).remarks.warnings


def test_columns_in_another_order_are_named_with_the_key():
    with pytest.raises(InputError) as refusal:
        problem_of("order")
    mended = problem_of("order", **pasted(str(refusal.value)))
    np.testing.assert_allclose(optimum(mended), [1.91566, 0.70954, -0.01392], atol=1e-5)
    said = problem_of("order", ["cy"]).particulars
    assert said.endswith("problem.columns: [current, tilt], problem.positive: '1'")


def test_flags_are_one_and_zero(folder):
    assert table(from_text(folder, "on,y\nTrue,FALSE\nfalse,true\n")) == [[1, 0], [0, 1]]


def test_libsvm_files_must_count_from_the_same_index(folder):
    (folder / "robot_0.svm").write_text("1 0:1 1:2\n")
    (folder / "robot_1.svm").write_text("-1 1:3\n")
    keys = {"data": "{robot}.svm", "positive": 1, "inputs": 2}
    scenario = load_scenario({"robots": 2, "problem": keys})
    with pytest.raises(InputError, match=r"problem\.first_index: 0"):
        Problem(scenario)
    assert len({Problem(scenario, [robot]).fingerprint for robot in scenario.robots}) == 2
    problem = Problem(load_scenario({"robots": 2, "problem": {**keys, "first_index": 0}}))
    assert table(problem, "robot_1") == [[0, 3, -1]]


@pytest.mark.parametrize(
    ("rare", "usual", "slip"),
    [
        ("dyr", "dry", 1),
        ("wt", "wet", 1),
        ("room 1", "room 2", 0),
        ("101", "100", 0),
        ("a", "b", 0),
    ],
)
def test_a_slip_is_told_from_a_label(rare, usual, slip):
    assert len(typos({rare: 1, usual: 9})) == slip


def test_predict_leaves_cells_and_rows_as_they_were(capsys, folder):
    keys = ["--set", "problem.incomplete=skip", "--set", "problem.missing=[-200]"]
    command(capsys, "simulate", INPUTS / "notes.yaml", *keys, "--out", "run")
    code, out, err = command(capsys, "predict", "run", INPUTS / "notes.csv")
    assert (code, err) == (0, "")
    assert (
        re.sub(r",(dry|wet|predicted verdict)\n", "\n", out) == (INPUTS / "notes.csv").read_text()
    )
    (folder / "new.csv").write_text('a,b,note\n-200,1," x "\n2,2,007\n')
    _, out, err = command(capsys, "predict", "run", "new.csv")
    assert out.splitlines()[1:] == ["-200,1, x ,", "2,2,007,wet"]
    assert "Skipped line 2" in err


def test_predict_warns_of_an_unfinished_run_and_of_rows_off_the_grid(capsys, folder):
    command(capsys, "simulate", INPUTS / "utm.yaml", "--set", "stop.seconds=0.1", "--out", "run")
    (folder / "new.csv").write_text("easting,northing\n500150,4649800\n500150,4649900\n")
    code, _, err = command(capsys, "predict", (folder / "run/model.json").rename("m"), "new.csv")
    assert code == 0
    assert re.search(r"did not converge \(timeout\).*\n.*line 3: 1 of the rows.*outside", err)
    old = INPUTS.parent / "record_version_1"
    assert "did not converge" in command(capsys, "predict", old, "new.csv", "--columns", "1,2")[2]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the limit")
def test_a_small_file_needs_little_memory():
    line = ["sh", "-c", 'ulimit -v 1500000 && exec "$@"', "-", *COMMAND, "simulate"]
    done = subprocess.run([*line, INPUTS / "notes.yaml"], capture_output=True, timeout=60)
    assert done.returncode == 0, os.fsdecode(done.stderr)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"standardize": "maybe"}, "problem.standardize: must be true, false, or a centre"),
        ({"standardize": {"moisture": [0, 0]}}, "standardize.moisture: must be .centre, spread"),
        ({"standardize": {"damp": [0, 1]}}, "'damp' is no input; use moisture, conductivity"),
        ({"class_weights": "even"}, "must be balanced, or a weight by label"),
        ({"class_weights": {"damp": 2}}, "'damp' is not a label of its own; use dry, wet"),
        ({"kind": "huber", "class_weights": "balanced"}, "no effect with kind huber"),
        ({"kind": "softmax", "positive": "dry"}, "no effect with kind softmax"),
        ({"kind": "softmax", "labels": ["dry", "damp"]}, "has the label wet, which is not one of"),
        ({"kind": "softmax", "labels": [1, 1.0]}, "lists a label twice"),
        ({"owner": "who"}, "has no column 'who'"),
        ({"owner": 1, "split": "even"}, "problem.owner: shares out one file"),
        ({"incomplete": "drop"}, "use one of: refuse, skip, hold"),
    ],
)
def test_a_bad_key_is_explained(keys, message):
    with pytest.raises(InputError, match=message):
        problem_of("soil", **keys)


@pytest.mark.parametrize(
    ("name", "x"),
    [("thousands", [0.002038, -0.209757, -0.761284]), ("dashes", [-0.155092, 0.096356, -0.730618])],
)
def test_thousands_and_a_line_of_dashes_mean_one_thing(name, x):
    assert optimum(problem_of(name)) == pytest.approx(x, abs=1e-6)
