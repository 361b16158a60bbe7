"""Constraints and L1 terms, against scikit-learn and SciPy."""

import random
import re

import numpy as np
import pytest
import schedules
from limited import CASES, slsqp
from logs import command
from reference import worst_error

from dgt_swarm import InputError, load_model, load_run, load_scenario, simulate
from dgt_swarm.costs.central import central_optimum
from dgt_swarm.problems.problem import Problem
from dgt_swarm.simulation.swarm import Swarm

SQUARE = [[0, 0], [2, 0], [2, 2], [0, 2]]
APART = {
    "robots": ["ada", "bo", "cy", "di"],
    "network": "ring",
    "motion": "still",
    "problem": {
        "kind": "rendezvous",
        "zones": {
            "ada": {"polygon": SQUARE},
            "bo": {"centre": [2, 2], "radius": 9},
            "cy": {"centre": [5, 5], "radius": 2},
        },
    },
}


@pytest.mark.parametrize("case", CASES)
def test_the_swarm_matches_an_independent_solver(case, tmp_path):
    keys, best = CASES[case](tmp_path)
    result = simulate(load_scenario(keys))
    assert result.converged, result.reason
    assert worst_error([result.optimum], best) < 1e-7
    assert worst_error(result.x.values(), best) < 1.1e-6


@pytest.mark.parametrize("case", ["lasso", "L1 logistic"])
def test_unused_weights_are_exactly_zero_in_the_saved_model(case, tmp_path, capsys):
    keys, best = CASES[case](tmp_path)
    settings = [f"--set={key}={value}" for key, value in keys.items()]
    assert command(capsys, "simulate", *settings, "--out", tmp_path / "run")[0] == 0
    assert 0 < np.count_nonzero(best[:-1]) < len(best) - 1
    assert (load_model(tmp_path / "run").x == 0).tolist() == (best == 0).tolist()
    assert (
        load_run(tmp_path / "run").history[-1].gradient_sum
        < 1e-3 * load_run(tmp_path / "run").history[0].gradient_sum
    )


@pytest.mark.parametrize("seed", range(12))
def test_the_central_solver_agrees_with_scipy_on_any_zones(seed):
    zones = schedules.zones(random.Random(seed), 6)
    problem = Problem(
        load_scenario(
            {"seed": seed, "robots": 6, "problem": {"kind": "rendezvous", "zones": zones}}
        )
    )
    costs = list(problem.costs(problem.robots, {}).values())
    wish = np.mean([cost.start() for cost in costs], axis=0)
    np.testing.assert_allclose(central_optimum(costs), slsqp(wish, zones.values()), atol=1e-6)


def test_an_estimate_obeys_its_own_constraints_at_every_tick():
    events = [{"at": 0.5, "crash": "ada"}, {"at": 0.7, "start": "ada"}]
    zones = {"ada": {"polygon": SQUARE}, "cy": {"centre": [3, 3], "radius": 2}}
    changes = {"problem.zones": zones, "radio.loss": 0.3, "events": events, "problem.upper": 1.9}
    scenario = load_scenario(APART, changes)
    swarm = Swarm(scenario, Problem(scenario))
    for _ in range(150):
        x = {name: agent.x for name, agent in swarm.agents.items()}
        assert x.get("ada", np.ones(2)).min() >= -1e-12
        assert np.linalg.norm(x["cy"] - 3) <= 2 + 1e-12
        assert np.max(list(x.values())) <= 1.9
        swarm.step()


def test_zones_that_do_not_overlap_end_as_infeasible(capsys):
    settings = [f"--set={key}={value}" for key, value in APART.items()]
    code, out, _ = command(capsys, "simulate", *settings, "--set=radio={loss: 0.3, burst: 5}")
    assert code == 1
    assert "Infeasible: no meeting point suits the zones of ada and cy;" in out
    result = simulate(load_scenario(APART))
    assert (result.status, result.history[-1].states) == ("infeasible", ("infeasible",) * 4)
    assert result.seconds < 10


def test_robots_keep_their_numbers_bounded_and_recover_once_the_culprit_is_forgotten():
    keys = {"manager": False, "forget_after": 1, "events": [{"at": 6, "crash": "cy"}]}
    scenario = load_scenario(APART, keys)
    problem = Problem(scenario)
    swarm = Swarm(scenario, problem)
    while swarm.seconds < 5.8:
        swarm.step()
        assert max(np.abs(agent.x).max() for agent in swarm.agents.values()) < 20
    assert {agent.state for agent in swarm.agents.values()} == {"infeasible"}
    held = [agent.x for agent in swarm.agents.values()]
    for _ in range(4):
        swarm.step()
    np.testing.assert_array_equal([agent.x for agent in swarm.agents.values()], held)
    assert max(np.abs(agent.y).max() for agent in swarm.agents.values()) < 100
    while swarm.seconds < 11:
        swarm.step()
    assert {agent.state for agent in swarm.agents.values()} == {"converged"}
    wish = np.mean([problem.cost(name).start() for name in swarm.agents], axis=0)
    best = slsqp(wish, [APART["problem"]["zones"][name] for name in ("ada", "bo")])
    assert worst_error((agent.x for agent in swarm.agents.values()), best) < 1e-6


def own_cost(folder, members):
    code = (
        "import numpy as np\nclass Mine:\n    size = 3\n"
        "    def __init__(self, robot):\n        self.i = int(robot.name[-1])\n"
        "    def gradient(self, x):\n        return 2 * (x - [3, self.i, -1])\n"
    )
    (folder / "mine.py").write_text(code + "".join(f"    {line}\n" for line in members))
    return {"robots": 3, "problem": {"kind": f"{folder}/mine.py:Mine"}}


@pytest.mark.parametrize(
    ("members", "answer"),
    [
        (["def inequalities(self): return np.eye(3)[[self.i]], [0.5]"], [0.5, 0.5, -1]),
        (["def equalities(self): return ([[1, 1, 1]], [0]) if self.i else None"], [2, 0, -2]),
        (["equalities = [[1, 1, 1]], [0]", "inequalities = [[0, 0, -1]], [0]"], [1, -1, 0]),
        (["def prox(self, v, t): return v / max(1, np.linalg.norm(v) / (self.i + 1))"], None),
        (["def prox(self, v, t): return np.sign(v) * np.maximum(abs(v) - 3 * t, 0)"], [1.5, 0, 0]),
    ],
    ids=["inequalities", "equalities", "both", "a ball's prox", "an L1 prox"],
)
def test_a_users_own_constraints(tmp_path, members, answer):
    result = simulate(load_scenario(own_cost(tmp_path, members)))
    assert result.converged, result.reason
    assert worst_error(result.x.values(), answer or np.array([3, 1, -1]) / 11**0.5) < 1.1e-6


@pytest.mark.parametrize(
    "member",
    [
        "def equalities(self): return [[1, 1, 0]], [self.i]",
        "def prox(self, v, t): return np.clip(v, self.i, self.i + 0.5)",
    ],
)
def test_users_constraints_that_exclude_each_other(tmp_path, member):
    result = simulate(load_scenario(own_cost(tmp_path, [member])))
    assert (result.status, result.history[-1].states) == ("infeasible", ("infeasible",) * 3)


@pytest.mark.parametrize(
    ("member", "message"),
    [
        ("inequalities = [[1, 1]], [0]", "must be a pair (A, b) of finite numbers, with 3 columns"),
        ("inequalities = [[1, 0, 0], [-1, 0, 0]], [0, -1]", "no point obeys all of the"),
        ("def prox(self, v, t): return v[:2]", "prox must return 3 finite numbers"),
        ("def prox(self, v, t): return v.nothing", "line 8"),
    ],
)
def test_a_users_mistakes_are_named(tmp_path, member, message):
    with pytest.raises(InputError, match=re.escape(message)):
        Problem(load_scenario(own_cost(tmp_path, [member])))


def meeting(zone):
    return {"kind": "rendezvous", "zones": {"robot_0": zone}}


@pytest.mark.parametrize(
    ("problem", "message"),
    [
        (meeting({"polygon": [*SQUARE, [1, 1]]}), "robot_0.polygon: is not convex, since it turns"),
        (meeting({"polygon": [[0, 3], [2, -3], [-3, 1], [3, 1], [-2, -3]]}), "crosses itself"),
        (meeting({"polygon": [[0, 0], [1, 1], [2, 2]]}), "must enclose an area"),
        (meeting({"centre": [0, 0]}), "a centre and a radius"),
        (meeting({"polygon": SQUARE}) | {"lower": 3}, "no point obeys all of the constraints"),
        ({"kind": "rendezvous", "zones": {"zed": {"polygon": SQUARE}}}, "there is no robot 'zed'"),
        ({"lower": 1, "upper": [2, 0, 2, ".inf"]}, "problem.lower: unknown 2 must lie from 1 to 0"),
        ({"upper": [1, 2]}, "lists 2 bounds for 4 unknowns"),
        ({"kind": "rendezvous", "l1": 1}, "has no effect with kind rendezvous"),
    ],
)
def test_bad_limits_get_one_clear_message(problem, message):
    with pytest.raises(InputError, match=re.escape(message)):
        Problem(load_scenario({"problem": problem}))


@pytest.mark.parametrize("problem", [{"l1": 1}, {"lower": 0}, meeting({"polygon": SQUARE})])
def test_the_papers_method_refuses_them(problem):
    with pytest.raises(InputError, match=f"problem.{list(problem)[-1]}: method paper takes only"):
        Problem(load_scenario({"problem": problem, "method": "paper"}))
