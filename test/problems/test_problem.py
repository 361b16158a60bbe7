"""From a scenario's files to each robot's rows, and from the answer to predictions."""

import argparse
import json
import subprocess
import sys

import numpy as np
import pytest
from manual import blocks

from dgt_swarm.cli import predict
from dgt_swarm.costs.central import central_optimum
from dgt_swarm.errors import InputError
from dgt_swarm.problems.evaluation import describe, evaluate
from dgt_swarm.problems.model import Model, load_model
from dgt_swarm.problems.problem import Problem
from dgt_swarm.scenario.load import load_scenario

POND = "depth,flow,state\n" + "".join(
    f"{n},{n % 3},{'Wet' if n > 9 else 'dry'}\n" for n in range(20)
)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "pond.csv").write_text(POND)
    return tmp_path


def build(only=None, **keys):
    return Problem(load_scenario({"robots": ["a", "b"], "problem": keys}), only)


def solve(problem):
    return central_optimum([problem.cost(robot) for robot in problem.robots])


def depths(problem, robot):
    return problem.rows(robot)[0][:, 0].tolist()


def run_predict(*words):
    parser = argparse.ArgumentParser()
    predict.configure(parser)
    return predict.execute(parser.parse_args(words))


def test_the_default_is_the_papers_problem():
    problem = Problem(load_scenario())
    held = [problem.rows(robot)[0] for robot in problem.robots]
    assert [len(points) for points in held] == [40] * 5
    assert len(np.unique(np.vstack(held), axis=0)) == 50
    (points, labels), x = problem.rows("robot_0"), np.array([0.3, -0.2, 0.5, 0.1])
    phi = np.column_stack([points**2, 2**0.5 * points.prod(axis=1)])
    hinge = np.log1p(np.exp(3 * (1 - labels * (phi @ x[:3] - x[3])))) / 3
    assert problem.cost("robot_0").value(x) == pytest.approx(x[:3] @ x[:3] + 1.5 * hinge.sum())


def test_splits():
    even = build(data="pond.csv")
    assert sorted(depths(even, "a") + depths(even, "b")) == list(range(20))
    assert len(depths(even, "a")) == 10
    assert depths(build(data="pond.csv", split="by_label"), "b") == list(range(10, 20))
    assert len(set(depths(build(data="pond.csv", split="overlap"), "b"))) == 16
    assert depths(build(data="pond.csv", split="none"), "b") == list(range(20))
    assert depths(build(["guest"], data="pond.csv"), "guest") == list(range(20))


@pytest.mark.parametrize("split", ["even", "by_label", "overlap"])
def test_a_robot_by_itself_gets_the_rows_it_has_in_the_swarm(split):
    keys = {"data": "pond.csv", "split": split, "holdout": 0.2}
    whole, part = build(**keys), build(["b"], **keys)
    np.testing.assert_array_equal(np.column_stack(part.rows("b")), np.column_stack(whole.rows("b")))
    assert part.fingerprint == whole.fingerprint


@pytest.mark.parametrize(
    ("labels", "positive", "signs"),
    [
        ("0 1 1.0", None, [-1, 1, 1]),
        ("+1 -1 1", None, [1, -1, 1]),
        ("10 9 10", None, [1, -1, 1]),
        ("yes No YES", None, [1, -1, 1]),
        ("TRUE FALSE TRUE", False, [-1, 1, -1]),
        ("1 2 3.0", 3, [-1, -1, 1]),
    ],
)
def test_labels(folder, labels, positive, signs):
    rows = "".join(f"{n / 2},{word}\n" for n, word in enumerate(labels.split()))
    (folder / "d.csv").write_text(rows)
    assert build(data="d.csv", positive=positive, split="none").rows("a")[1].tolist() == signs


def test_robots_whose_own_files_have_one_label_agree_on_its_sign(folder):
    (folder / "a.csv").write_text("u,y\n1,1\n")
    (folder / "b.csv").write_text("U;Y\n5;2\n")
    whole, part = build(data="{robot}.csv"), build(["a"], data="{robot}.csv")
    assert part.rows("a")[1].tolist() == [-1]
    assert part.fingerprint == whole.fingerprint
    (folder / "b.csv").unlink()
    with pytest.raises(InputError, match=r"set problem\.positive"):
        build(["a"], data="{robot}.csv")
    assert build(["a"], data="{robot}.csv", positive=2).fingerprint == whole.fingerprint


@pytest.mark.parametrize("content", ["", "depth,flow,state\n"])
def test_a_robot_may_have_no_rows(folder, content):
    (folder / "a.csv").write_text(content)
    (folder / "b.csv").write_text(POND)
    whole, part = build(data="{robot}.csv"), build(["a"], data="{robot}.csv")
    assert whole.rows("a")[0].shape == part.rows("a")[0].shape == (0, 2)
    assert part.fingerprint == whole.fingerprint


def test_columns_in_another_order_are_matched_by_name_or_refused(folder):
    (folder / "a.csv").write_text("u,v,y\n1,2,0\n")
    (folder / "b.csv").write_text("v,u,y\n4,3,1\n")
    with pytest.raises(InputError, match=r"b\.csv.*problem\.columns"):
        build(data="{robot}.csv")
    apart = [build([robot], data="{robot}.csv", positive=1).fingerprint for robot in "ab"]
    assert apart[0] != apart[1]
    assert build(data="{robot}.csv", columns=["u", "v"]).rows("b")[0].tolist() == [[3, 4]]


def test_the_fingerprint_follows_the_problem_and_not_the_rows(folder):
    (folder / "other.csv").write_text(POND.replace("1", "7"))
    assert build(data="other.csv").fingerprint == build(data="pond.csv").fingerprint
    changes = [{}, {"C": 2}, {"mu": 2}, {"ridge": 2}, {"positive": "dry"}, {"kind": "logistic"}]
    changes += [{"features": "rbf", "bounds": [[0, high], [0, 2]]} for high in (20, 21)]
    assert len({build(data="pond.csv", **keys).fingerprint for keys in changes}) == len(changes)


@pytest.mark.parametrize(
    ("content", "keys", "message"),
    [
        (POND, {"positive": "damp"}, "no row has problem.positive 'damp'; its labels are dry, Wet"),
        (POND, {"label": "flow", "columns": [1]}, "has the labels 0, 1, 2; set problem.positive"),
        (POND, {"columns": [1, 3]}, "state is used twice"),
        (POND, {"kind": "huber"}, r"line 2, column 3 \(state\): 'dry' is not a finite number"),
        (POND, {"features": "rbf", "bounds": [[0, 1]]}, "for each of the 2 inputs"),
        (POND, {"features": "rbf", "bounds": [[90, 99], [0, 2]]}, r"span \[\[0, 19\], \[0, 2\]\]"),
        (POND, {"features": "rbf", "grid": 1000}, "1,000,001 unknowns"),
        (POND + "1,1,N/A\n", {"positive": "wet"}, "line 22, column 3.*missing label"),
        (POND.replace("dry", "wet"), {"positive": "wet"}, "every row has the same label"),
        ("depth,state\n", {}, "has no rows"),
        ("1\n2\n", {}, "has one column"),
    ],
)
def test_bad_data_stops_the_run_at_once(folder, content, keys, message):
    (folder / "d.csv").write_text(content)
    with pytest.raises(InputError, match=message):
        build(data="d.csv", **keys)


def test_a_robot_process_imports_no_heavy_library():
    code = (
        "import sys, dgt_swarm.robot.live as live, dgt_swarm.scenario.load as load;"
        "live.Problem(load.load_scenario());"
        "print(sorted({'scipy', 'networkx', 'matplotlib'} & set(sys.modules)))"
    )
    root = sys.modules["dgt_swarm"].__path__[0] + "/.."
    assert subprocess.check_output([sys.executable, "-c", code], cwd=root, timeout=60) == b"[]\n"


def test_nothing_is_held_out_unless_asked():
    problem = build(data="pond.csv")
    assert list(evaluate(problem, solve(problem), problem.robots, {})) == ["training"]
    problem = build(data="pond.csv", holdout=0.25)
    held = problem.learning.data.held_out.inputs[:, 0].tolist()
    assert len(held) == 5
    assert sorted(held + depths(problem, "a") + depths(problem, "b")) == list(range(20))


def test_the_swarm_beats_robots_that_each_see_one_label(folder):
    (folder / "new.csv").write_text("depth,flow,state\n1,0,dry\n2,0,dry\n3,1,DRY\n18,2,wet\n")
    problem = build(data="pond.csv", split="by_label", test="new.csv")
    report = json.loads(json.dumps(evaluate(problem, solve(problem), problem.robots, {})))
    alone = {"a": 0.75, "b": 0.25}
    labels = {"dry": {"rows": 3, "found": 1}, "Wet": {"rows": 1, "found": 1}}
    scores = {"swarm": 1, "central": 1, "guess": 0.75, "alone": alone, "labels": labels}
    assert report["evaluation"] == {"metric": "accuracy", "rows": 4, **scores}
    assert describe(report)[-1].split() == ["b", "alone", "50.0%", "25.0%"]


def test_rms_error_and_a_diverged_estimate(folder):
    (folder / "line.csv").write_text("1,2\n2,4\n3,6\n4,8\n")
    (folder / "new.csv").write_text("5,11\n6,5\n")
    problem = build(kind="least_squares", data="line.csv", ridge=0, test="new.csv")
    report = evaluate(problem, np.full(2, np.nan), problem.robots, {})
    held = report["evaluation"]
    assert (held["swarm"], held["central"]) == (None, pytest.approx(5.0))
    assert held["guess"] == pytest.approx(18**0.5)
    assert describe(report)[1].split() == ["swarm", "none", "none"]


@pytest.mark.parametrize("keys", [{}, {"kind": "huber", "features": "rbf", "grid": [3, 4]}])
def test_a_saved_model_scores_as_its_cost_did(folder, keys):
    problem = build(**keys)
    x = solve(problem)
    Model.from_problem(problem, x).save(folder)
    scores = load_model(folder / "model.json").scores(problem.rows("a")[0])
    np.testing.assert_allclose(scores, problem.cost("a").design @ x, atol=1e-12)


@pytest.fixture
def kept(folder):
    problem = build(data="pond.csv")
    Model.from_problem(problem, solve(problem)).save(folder)
    return folder / "model.json"


def test_a_model_answers_in_the_users_words(kept):
    model = load_model(kept.parent)
    assert model.inputs == ("depth", "flow")
    assert model.predict([[0, 0], [19, 0]]).tolist() == ["dry", "Wet"]
    with pytest.raises(InputError, match="rows of 2 inputs"):
        model.predict([1, 2, 3])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 3}, "upgrade"),
        ({"labels": ["a"]}, "damaged"),
        ({"reading": {}}, "damaged"),
        ({"x": [1]}, "damaged"),
        ({"features": 3}, "damaged"),
    ],
)
def test_a_damaged_or_newer_model_is_refused(kept, change, message):
    kept.write_text(json.dumps(json.loads(kept.read_text()) | change))
    with pytest.raises(InputError, match=message):
        load_model(kept)


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("Flow;id;DEPTH\n0;x;1,5\n0;y;19\n", []),
        ("1,0\n19,0\n", []),
        ("7,1,0\n8,19,0\n", ["--columns", "2,3"]),
        ("0 1:1\n0 1:19 2:0.5\n", []),
    ],
)
def test_predict_labels_a_new_file(kept, capsys, content, options):
    (kept.parent / "new").write_text(content)
    assert run_predict(".", "new", *options) == 0
    last = [line.rpartition(",")[2] for line in capsys.readouterr().out.splitlines()]
    assert last == ["predicted state", "dry", "Wet"]


def test_predict_guesses_no_columns_and_replaces_no_file(kept):
    (kept.parent / "new").write_text("7,1,0\n8,19,0\n")
    with pytest.raises(InputError, match="--columns"):
        run_predict(".", "new")
    with pytest.raises(InputError, match="already exists"):
        run_predict(".", "pond.csv", "--out", "pond.csv")


def test_predict_keeps_formulas_as_text(kept):
    (kept.parent / "new").write_text("note,depth,flow\n=1+1,-2.5,0\n")
    run_predict(".", "new", "--out", "out.csv")
    assert (kept.parent / "out.csv").read_text().splitlines()[1] == "'=1+1,-2.5,0,dry"


def test_the_examples_in_the_docs_run(folder, capsys):
    (folder / "rooms.yaml").write_text(blocks("models.md", "yaml")[0])
    (folder / "rooms.csv").write_text("room,signal\n" + "1,-40\n2,-50\n3,-80\n" * 10)
    problem = Problem(load_scenario("rooms.yaml"))
    (folder / "runs/rooms").mkdir(parents=True)
    Model.from_problem(problem, solve(problem)).save("runs/rooms")
    exec(blocks("models.md", "python")[0], {})
    assert capsys.readouterr().out.startswith("['not 3']")
