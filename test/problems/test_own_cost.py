"""Costs that users write, and what they are told when one is wrong."""

import re
import sys

import numpy as np
import pytest
from harness import ROOT
from logs import optimum, scenario_of
from manual import TEXT

from dgt_swarm.costs.blame import CostError
from dgt_swarm.costs.central import central_optimum
from dgt_swarm.errors import InputError
from dgt_swarm.problems.problem import Problem
from dgt_swarm.scenario.load import load_scenario
from dgt_swarm.simulation.simulator import simulate

BOWL = """
import numpy as np

class Bowl:
    size = 2
    def __init__(self, robot):
        self.centre = np.array(robot.options.get(robot.name, [0.0, 0.0]))
    def value(self, x):
        return ((x - self.centre) ** 2).sum()
    def gradient(self, x):
        x -= self.centre
        return 2 * x

make = Bowl
"""

SUBCLASS = """
from dgt_swarm import Cost

class Listed(Cost):
    size = 1
    def gradient(self, x):
        return [1.0]

make = lambda robot: Listed()
"""


@pytest.fixture(autouse=True)
def _own_import_path(monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))


def scenario_with(folder, code, **keys):
    (folder / "mine.py").write_text(code)
    return load_scenario({"robots": 2, "problem": {"kind": f"{folder}/mine.py:make", **keys}})


def test_the_example_in_the_docs_finds_the_beacon(tmp_path):
    blocks = re.findall(r"```\w+\n(# (\S+)\n.*?)```", TEXT["own-cost.md"], re.DOTALL)
    assert sum(text.count("\n") for text, _ in blocks) < 30
    for text, name in blocks:
        (tmp_path / name).write_text(text)
    result = simulate(load_scenario(tmp_path / "beacon.yaml"))
    assert result.converged
    np.testing.assert_allclose(list(result.x.values()), [[3, 4, 25]] * 3, rtol=1e-5)


def test_the_landmark_cost_shrugs_off_wrong_sightings(tmp_path):
    random = np.random.default_rng(0)
    truth, poses = random.uniform(0, 10, (4, 2)), random.uniform(0, 6, (200, 3))
    which = random.integers(0, 4, 200)
    away = truth[which] - poses[:, :2]
    bearings = np.arctan2(away[:, 1], away[:, 0]) - poses[:, 2]
    ranges = np.linalg.norm(away, axis=1) + np.where(np.arange(200) < 10, 5.0, 0.0)
    np.savetxt(tmp_path / "seen.txt", np.column_stack([poses, which, ranges, bearings]))
    problem = {
        "kind": f"{ROOT}/benchmarks/landmark_cost.py:make",
        "data": tmp_path / "seen.txt",
        "options": {"landmarks": [0, 1, 2, 3], "scale": 0.1},
    }
    result = simulate(load_scenario({"problem": problem}))
    assert result.converged
    np.testing.assert_allclose(result.x["robot_0"], truth.ravel(), atol=0.02)


def test_a_gradient_alone_is_enough_for_a_thousand_unknowns(tmp_path):
    code = """
import numpy as np
def make(robot):
    weight = np.logspace(-2, 2, 1000) * (1 + int(robot.name[-1]))
    return lambda x: weight * (x - 3 * int(robot.name[-1])), 1000
"""
    result = simulate(scenario_with(tmp_path, code))
    assert result.converged
    np.testing.assert_allclose(result.x["robot_0"], 2.0, rtol=1e-4)


def test_a_module_gets_its_options_and_may_change_its_argument(tmp_path):
    (tmp_path / "bowl_cost.py").write_text(BOWL)
    sys.path.append(str(tmp_path))
    keys = {"kind": "bowl_cost:make", "options": {"robot_1": [2, 4]}}
    problem = Problem(load_scenario({"robots": 2, "problem": keys}))
    np.testing.assert_allclose(central_optimum([*map(problem.cost, problem.robots)]), [1, 2])
    assert problem.row_width is None
    assert problem.rows("robot_0") is None
    as_file = load_scenario({"problem": {"kind": f"{tmp_path}/bowl_cost.py:make"}})
    assert Problem(as_file).fingerprint == problem.fingerprint


def test_live_rows_reach_the_cost(tmp_path):
    code = "def make(robot):\n    rows = robot.rows\n    return lambda x: (x - rows).sum(axis=0), 2"
    problem = Problem(scenario_with(tmp_path, code, columns=["a", "b"]))
    live = problem.check_rows(np.array([1.0, 2.0, 3.0, 6.0]))
    np.testing.assert_allclose(central_optimum([problem.cost("robot_0", live)]), [2, 4])


def test_a_cost_may_read_a_file_that_is_no_table(tmp_path):
    np.save(tmp_path / "robot_1.npy", [5.0])
    code = "import numpy\ndef make(robot):\n    return lambda x: x - numpy.load(robot.path), 1"
    problem = Problem(scenario_with(tmp_path, code, data=f"{tmp_path}/{{robot}}.npy"), ["robot_1"])
    np.testing.assert_allclose(central_optimum([problem.cost("robot_1")]), [5])


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("def make(robot:", r"SyntaxError.*line 1"),
        ("import not_installed_anywhere", r"not_installed_anywhere.*mine.py, line 1"),
        ("def build(robot): pass", r"define make\(robot\)"),
        ("def make(robot):\n    return 1 / 0", r"robot_0: ZeroDivisionError.*mine.py, line 2"),
        ("def make(robot): pass", r"returned NoneType; return \(gradient, size\)"),
        ("make = lambda robot: (abs, 2.5)", "size must be a whole number"),
        ("make = lambda robot: (lambda x: x[:, None], 3)", r"shape \(3, 1\).*must be \(3,\)"),
        ("make = lambda robot: (lambda x: 1 / x, 3)", "gradient is not finite"),
        ("make = lambda robot: (abs, 2 + int(robot.name[-1]))", "size is 3, but 2 for robot_0"),
        (SUBCLASS, "gradient must return a NumPy array, not list"),
        (BOWL.replace("2 * x", "x"), r"gradient\(x\)\[0\] is .* differences of value"),
        (BOWL + "Bowl.hessian = lambda self, x: np.eye(3)", r"hessian has shape \(3, 3\)"),
        (BOWL + "Bowl.start = lambda self: [1.0]", r"start has shape \(1,\)"),
    ],
)
def test_a_wrong_cost_is_named_before_the_run(tmp_path, code, message):
    with pytest.raises(InputError, match=message):
        Problem(scenario_with(tmp_path, code))


@pytest.mark.parametrize(
    ("kind", "message"), [("gone.py:make", "no such file"), ("gone.costs:make", "finds no module")]
)
def test_a_missing_cost_is_named(kind, message):
    with pytest.raises(InputError, match=message):
        Problem(load_scenario({"problem": {"kind": kind}}))


def test_a_cost_in_float32_converges_as_nearly_as_that_allows():
    result = simulate(scenario_of("costs/single"))
    assert result.converged
    np.testing.assert_allclose(result.x["robot_0"], [301, 2], atol=3e-4)


@pytest.mark.parametrize("cast", ["", ".astype(float)"])
def test_curvature_survives_float32_far_from_the_optimum(tmp_path, cast):
    code = f"import numpy\nmake = lambda _: (lambda x: (3 * (x.astype('f') - 4321.7)){cast}, 2)"
    hessian = Problem(scenario_with(tmp_path, code)).cost("robot_0").hessian(np.zeros(2))
    np.testing.assert_allclose(hessian, 3 * np.eye(2), atol=0.02)


def test_a_wrong_gradient_in_float32_is_still_refused(tmp_path):
    code = BOWL.replace("((x -", "((x.astype('f') -").replace("0.0])", "0.0]), 'f'")
    code = code.replace("[0.0, 0.0]), 'f'", "[300, 2]), 'f'").replace("2 * x", "x")
    with pytest.raises(InputError, match="differences of value"):
        Problem(scenario_with(tmp_path, code))


@pytest.mark.parametrize("numpy", [False, True])
def test_the_central_solver_stays_in_a_costs_domain(numpy):
    problem = Problem(scenario_of("costs/domain", options={"numpy": numpy}))
    np.testing.assert_allclose(optimum(problem), [np.exp(-3)], rtol=1e-9)


def test_the_checks_stay_in_a_domain_that_ends_near_the_start(tmp_path):
    code = """
import math
from dgt_swarm import Cost
import numpy as np
class make(Cost):
    size = 1
    def __init__(self, robot): pass
    def start(self): return np.array([-1e-7])
    def value(self, x): return -x[0] * math.log(-x[0])
    def gradient(self, x): return np.array([-math.log(-x[0]) - 1])
    def curvature_bound(self): return np.array([[7.0]])
"""
    problem = Problem(scenario_with(tmp_path, code))
    np.testing.assert_allclose(optimum(problem), [-np.exp(-1)], rtol=1e-9)
    assert problem.cost("robot_0").lipschitz() == 7


def test_a_mistake_that_shows_later_gets_the_users_line(tmp_path):
    code = "def make(robot):\n    return lambda x: x - 5 if x[0] < 1 else x.oops, 1"
    scenario = scenario_with(tmp_path, code)
    with pytest.raises(InputError, match=r"robot_0: AttributeError.*oops.*mine.py, line 2"):
        simulate(scenario)
    with pytest.raises(CostError):  # A ValueError would pass for the edge of the domain.
        Problem(scenario).cost("robot_0").gradient(np.array([2.0]))


def test_an_edit_of_the_rows_is_kept():
    np.testing.assert_allclose(optimum(Problem(scenario_of("costs/edit_rows"))), [2])


def test_rows_are_shared_out_and_cleaned_as_for_a_built_in_cost(tmp_path):
    (tmp_path / "log.csv").write_text("who,mm\nrobot_1,1\nrobot_1,-9\nrobot_1,5\n")
    code = "def make(robot):\n    rows = robot.rows\n    return lambda x: (x - rows).sum(axis=0), 1"
    keys = {"data": tmp_path / "log.csv", "owner": "who", "missing": [-9], "incomplete": "skip"}
    problem = Problem(scenario_with(tmp_path, code, **keys))
    assert [problem.cost(robot).informed for robot in problem.robots] == [False, True]
    np.testing.assert_allclose(optimum(problem), [3])
