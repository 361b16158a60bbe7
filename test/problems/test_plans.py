"""Private plans: the answers against SciPy's SLSQP, what comes out, and bad input."""

import json
import re

import campaign_plans
import drawn_plans
import numpy as np
import pytest
import yaml
from manual import blocks
from scipy import optimize

from dgt_swarm import InputError, Robot, load_run, load_scenario, simulate
from dgt_swarm.cli.main import main
from dgt_swarm.core.method import price_tuning
from dgt_swarm.core.method.prices import Prices
from dgt_swarm.costs.central_plans import Best
from dgt_swarm.problems.problem import Problem
from dgt_swarm.runs.plan_referee import referee_for
from dgt_swarm.runs.referee import Sighting
from dgt_swarm.simulation.swarm import Swarm
from dgt_swarm.views.answers import answer

NAMES = ["ada", "bo", "cy", "di"]
NEAR = {"motion": "still", "radio": {"range": "unlimited"}}


def least_cost(problem, names):
    """By SLSQP, from the user's own objects."""
    plans = [drawn_plans.Plan(name, **problem["options"]) for name in names]
    ends, supply = np.cumsum([plan.size for plan in plans])[:-1], np.array(problem["supply"])
    uses, demands = np.hstack([plan.uses() for plan in plans]), len(problem["exact"])

    def each(u):
        return zip(plans, np.split(u, ends), strict=True)

    def spare(u):
        own = [p.inequalities()[1] - part.sum() for p, part in each(u) if p.inequalities()]
        return np.append((1 - uses @ u / supply)[demands:], own)

    limits = [{"type": "ineq", "fun": spare}]
    limits += [{"type": "eq", "fun": lambda u: (1 - uses @ u / supply)[:demands]}] * demands
    most = np.concatenate([plan.most for plan in plans])
    found = optimize.minimize(
        lambda u: sum(plan.value(part) for plan, part in each(u)),
        0 * most,
        jac=lambda u: np.concatenate([plan.gradient(part) for plan, part in each(u)]),
        bounds=[(0, top) for top in most],
        constraints=limits,
        tol=1e-12,
    )
    return found.fun


def assert_best(problem, chosen):
    plans = {name: drawn_plans.Plan(name, **problem["options"]) for name in chosen}
    cost = sum(plans[name].value(u) for name, u in chosen.items())
    assert cost == pytest.approx(least_cost(problem, list(chosen)), rel=1e-6)
    used = sum(plans[name].uses() @ u for name, u in chosen.items()) / problem["supply"]
    assert used.max() <= 1 + 1e-6
    assert used[: len(problem["exact"])].min(initial=1) >= 1 - 1e-6


@pytest.mark.parametrize("shape", drawn_plans.SHAPES)
def test_the_central_plans_are_the_best(shape):
    keys = drawn_plans.problem(NAMES, 1, shape, units=1000, demands=1)
    problem = Problem(load_scenario({"robots": NAMES, "problem": keys}))
    best = Best([problem.cost(name) for name in NAMES], problem.supply)
    assert_best(keys, dict(zip(NAMES, best.plans, strict=True)))


@pytest.mark.slow
def test_prices_near_a_tie_settle_soon():
    """One mix of these prices is almost free. Diagonal springs take over 1,500 rounds."""
    keys = campaign_plans.draw(128)
    ring = {"robots": campaign_plans.survivors(keys), "network": "ring", "motion": "still"}
    result = simulate(load_scenario({**ring, "problem": keys["problem"]}))
    assert result.converged
    assert result.rounds < 600
    assert_best(keys["problem"], result.plans)


@pytest.mark.slow
def test_more_resources_than_a_full_spring_can_hold():
    problem = drawn_plans.problem(NAMES[:2], 3, "quadratic", resources=130)
    result = simulate(load_scenario({"robots": NAMES[:2], "problem": problem, **NEAR}))
    assert result.converged
    assert_best(problem, result.plans)


@pytest.mark.slow
@pytest.mark.parametrize(("shape", "demands"), [("tied", 0), ("linear", 1), ("smooth", 1)])
def test_plans_obey_their_limits_throughout_and_are_best_when_the_robots_say_so(shape, demands):
    problem = drawn_plans.problem(NAMES, 2, shape, units=1000, demands=demands)
    scenario = load_scenario({"robots": NAMES, "problem": problem, **NEAR})
    swarm = Swarm(scenario, Problem(scenario))
    own = {name: drawn_plans.Plan(name, **problem["options"]) for name in NAMES}
    while any(robot.state != "converged" for robot in swarm.robots.values()):
        swarm.step()
        assert swarm.seconds < 30
        for name, plan in swarm.plans.items():
            assert own[name].breach(plan) <= 1e-12
    agreed = swarm.plans
    assert_best(problem, agreed)
    for _ in range(200):
        swarm.step()
    for name, plan in swarm.plans.items():
        np.testing.assert_allclose(plan, agreed[name], atol=1e-5)


@pytest.mark.slow
def test_the_survivors_share_the_whole_supply_after_faults_of_every_kind():
    problem = drawn_plans.problem(NAMES[:3], 3, "mixed", units=1000, demands=1)
    events = [{"at": 0.5, "start": "cy"}, {"at": 1, "crash": "di"}]
    events += [{"at": 1.2, "crash": "bo"}, {"at": 1.5, "start": "bo"}]
    keys = {"robots": NAMES, "problem": problem, "events": events, "forget_after": 1, **NEAR}
    result = simulate(load_scenario(keys, {"radio": {"loss": 0.3, "burst": 3, "delay": 0.04}}))
    assert result.converged, result.reason
    assert sorted(result.plans) == NAMES[:3]
    assert_best(problem, result.plans)


@pytest.fixture
def haul(tmp_path):
    """Loads the manual's example, with some members of its cost and some keys changed."""

    def load(*members, **overrides):
        more = "".join(f"\n    {member}" for member in members)
        (tmp_path / "haul.py").write_text(blocks("plans.md", "python")[0] + more)
        (tmp_path / "haul.yaml").write_text(blocks("plans.md", "yaml")[0])
        keys = {f"problem.{key}": value for key, value in overrides.items()}
        return load_scenario(tmp_path / "haul.yaml", keys | NEAR | {"forget_after": 1})

    return load


@pytest.mark.slow
def test_the_manuals_example_is_printed_kept_and_drawn(haul, tmp_path, capsys):
    haul()
    words = ["simulate", str(tmp_path / "haul.yaml"), "--json", "--out", str(tmp_path / "run")]
    assert main(words) == 0
    robots, run = json.loads(capsys.readouterr().out)["robots"], load_run(tmp_path / "run")
    for name, plan in {"ada": [4, 0], "bo": [0, 3]}.items():
        np.testing.assert_allclose(robots[name]["plan"], plan, atol=1e-5)
        assert robots[name]["agreed"] is True
        assert run.plans[name].tolist() == robots[name]["plan"]
    np.testing.assert_allclose(run.history[-1].uses.sum(axis=0), [10, 4500], rtol=1e-5)
    np.testing.assert_allclose(run.alone["ada"], [10, 4500])
    assert answer(run).axes[1].get_title().endswith(": agreed")


def test_a_late_estimate_from_a_robot_that_has_crashed_holds_up_no_run():
    scenario = load_scenario("charging")
    problem, live = Problem(scenario), ["ada", "bo", "di", "ed"]
    best = Best([problem.cost(name) for name in live], problem.supply)
    swarm, x = Swarm(scenario, problem), dict.fromkeys(scenario.robots, best.prices)
    said, plans = dict.fromkeys(live, "converged"), dict(zip(live, best.plans, strict=True))
    seen = Sighting(60.0, x, swarm.positions, swarm.graph, states=said, plans=plans)
    assert referee_for(scenario, problem).judge(seen).converged


def test_a_plan_is_not_called_agreed_before_its_time(haul):
    result = simulate(haul(), lambda frame: frame.seconds > 0.2)
    assert [own["agreed"] for own in result.summary()["robots"].values()] == [False, False]


@pytest.mark.parametrize("supply", [[100, 1e5], [1e12, 1e15]])
def test_robots_converge_though_every_price_is_zero(haul, supply):
    result = simulate(haul(supply=supply))
    assert result.converged and result.rounds < 500
    assert [plan.tolist() for plan in result.plans.values()] == [[4, 4], [4, 4]]


@pytest.mark.slow
def test_an_unknown_that_uses_nothing_may_be_in_any_unit(haul):
    members = (
        "size = 3",
        "def gradient(self, u): return np.append(-self.pay, 0)",
        "uses = [[1, 2, 0], [900, 300, 0]]",
        "equalities = ([1e6, 1e6, -1], 0)",
        "bounds = (0, [4, 4, np.inf])",
    )
    result = simulate(haul(*members))
    assert result.converged and result.rounds < 1000
    np.testing.assert_allclose(result.plans["bo"] / [1, 1, 1e6], [0, 3, 3], atol=1e-5)


@pytest.mark.slow
def test_a_huge_penalty_that_is_not_paid_does_not_stop_robots_converging(haul):
    members = (
        "size = 3",
        "def gradient(self, u): return np.append(self.pay, 1e7)",
        "uses = [[1, 2, 0], [900, 300, 0]]",
        "equalities = ([1, 1, 1], 1)",
    )
    result = simulate(haul(*members), lambda frame: frame.seconds > 20)
    assert result.converged and result.rounds < 1000


def test_a_plan_that_only_its_damper_keeps_still_is_not_called_agreed(haul, monkeypatch):
    first_guess = Prices.bound_root
    monkeypatch.setattr(Prices, "bound_root", lambda prices: 1e-5 * first_guess(prices))
    monkeypatch.setattr(price_tuning, "GAIN", 0.0)
    scenario = haul(options=dict.fromkeys(NAMES, (3, 2)))
    swarm = Swarm(scenario, Problem(scenario))
    for _ in range(200):
        swarm.step()
        assert "converged" not in {robot.state for robot in swarm.robots.values()}
    np.testing.assert_allclose(list(swarm.plans.values()), 0, atol=1e-4)


def test_a_robot_alone_finds_that_it_cannot_meet_a_demand(haul):
    robot = Robot(haul(supply=[13, 1e4], exact=["lift"]), "ada")
    for tick in range(500):
        robot.tick(tick / 50)
    assert robot.state == "infeasible"


def test_a_plan_may_have_a_prox(haul):
    circle = "def prox(self, v, step): return v / max(1, np.linalg.norm(v))"
    result = simulate(haul(circle, "bounds = None", supply=[2, 1e5]))
    assert result.converged, result.reason

    def plans(price):
        gains = np.array([[3, 2], [2, 3]]) - price * np.array([1, 2])
        return gains / np.linalg.norm(gains, axis=1, keepdims=True)

    price = optimize.brentq(lambda price: plans(price).sum(axis=0) @ [1, 2] - 2, 0, 3)
    np.testing.assert_allclose(list(result.plans.values()), plans(price), atol=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("bounds", "keys", "short"),
    [((1, 4), {"supply": [10, 2399]}, "battery"), ((0, 1), {"exact": ["lift"]}, "lift")],
)
def test_a_supply_that_cannot_be_met_is_named(haul, bounds, keys, short):
    scenario = haul(f"bounds = {bounds}", **keys)
    result = simulate(scenario)
    assert result.status == "infeasible" and result.seconds < scenario.stop.seconds
    assert f"the supply of {short} cannot be met" in result.reason


@pytest.mark.slow
def test_robots_name_the_shortage_and_carry_on_when_one_leaves(haul):
    scenario = haul("bounds = (1, 4)", supply=[10, 3000], options=dict.fromkeys(NAMES, (3, 2)))
    robots = [Robot(scenario, name, nonce=nonce) for nonce, name in enumerate(NAMES[:3], 5)]
    clock = iter(range(4000))

    def run_until(state):
        while any(robot.state != state for robot in robots):
            now = next(clock) / scenario.rate
            for frame in [frame for robot in robots for frame in robot.tick(now)]:
                for robot in robots:
                    robot.receive(frame)

    run_until("infeasible")
    assert robots[0].agent.status().detail == "the supply of battery cannot be met"
    robots.pop()
    run_until("converged")
    np.testing.assert_allclose(sum(robot.plan for robot in robots), [2, 4], atol=1e-5)


def test_live_rows_change_a_plan(haul):
    pay = "def __init__(self, robot): self.pay = np.array([3.0, 2.0]) - robot.rows.sum(axis=0)"
    scenario = haul(pay, columns=["a", "b"])
    robot, clock = Robot(scenario, "ada"), iter(range(600))
    for rows, plan in (([[0, 0]], [4, 3]), ([[5, 0]], [0, 4])):
        robot.add(rows)
        for _ in range(300):
            robot.tick(next(clock) / scenario.rate)
        np.testing.assert_allclose(robot.plan, plan, atol=1e-5)


@pytest.mark.parametrize(
    ("member", "keys", "message"),
    [
        ("uses = None", {}, "for ada: has no uses()"),
        ("uses = [1, 2, 3]", {}, "uses() has shape (3,)"),
        ("uses = [[1, 2], [3]]", {}, "all numbers"),
        ("uses = [[1, 2], [3, np.nan]]", {}, "not finite"),
        ("def uses(self): return 1 / 0", {}, "haul.py, line"),
        ("", {"supply": [1, 2, 3], "resources": None}, "2 rows, but problem.supply lists 3"),
        ("", {"supply": [1]}, "problem.resources: lists 2 names"),
        ("", {"supply": [1, "lots"]}, "problem.supply.1: must be a number"),
        ("", {"supply": None}, "has no effect without problem.supply"),
        ("", {"exact": ["lyft"]}, "did you mean 'lift'"),
        ("bounds = (0, [1, 2, 3])", {}, "bounds must be a pair"),
        ("bounds = (2, 1)", {}, "no plan obeys all of its own limits"),
        ("equalities = ([1, 1], 9)", {}, "no plan obeys all of its own limits"),
        ("bounds = (0, None); uses = [[1, 0], [1, 0]]", {}, "falls without end"),
    ],
)
def test_bad_input_gets_one_message_before_any_round(haul, member, keys, message):
    with pytest.raises(InputError, match=re.escape(message)):
        simulate(haul(member, **keys), lambda frame: pytest.fail("it ran"))


def test_only_method_auto_shares_a_supply():
    keys = yaml.safe_load(blocks("plans.md", "yaml")[0]) | {"method": "paper"}
    with pytest.raises(InputError, match="only method auto"):
        Problem(load_scenario(keys))
