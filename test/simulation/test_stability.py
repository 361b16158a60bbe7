"""The default method on bad radios: a slice of the campaign, and the inputs that once broke it."""

import random
from pathlib import Path

import campaign
import numpy as np
import pytest
from air import Air, Bowl, robot
from reference import optimum_of, worst_error

from dgt_swarm import load_scenario, simulate
from dgt_swarm.problems.problem import Problem
from dgt_swarm.simulation.swarm import Swarm

pytestmark = pytest.mark.slow

FAULTS = Path(__file__).with_name("faults")
BY_LABEL = {"motion": "still", "problem": {"split": "by_label"}}


def assert_passes(seed, *scenario):
    outcome = campaign.run(seed, *scenario)
    assert outcome.passed, outcome


@pytest.mark.parametrize("seed", [1, 5, 7, 9, 12, 13])
def test_a_slice_of_the_campaign(seed):
    assert_passes(seed)


@pytest.mark.parametrize("path", sorted(FAULTS.glob("*.yaml")), ids=lambda path: path.stem)
def test_the_stored_faults(path):
    assert_passes(0, path)


@pytest.mark.parametrize(
    ("name", "answer"),
    [("chain_bursts", range(4)), ("chain_one_way", range(6)), ("far_origin", [500004, 4649779])],
)
def test_a_run_stops_at_the_known_answer_wherever_the_origin_is(name, answer):
    result = simulate(load_scenario(FAULTS / f"{name}.yaml"))
    assert result.converged
    assert np.abs(np.array(list(result.x.values())) - list(answer)).max() < 1e-5


@pytest.mark.parametrize(
    "changes",
    [{}, {"manager": False, "radio.loss": 0.3}, {"motion": {"speed": 3}, "network": "range"}],
    ids=["as stored", "with loss", "moving"],
)
def test_a_restart_hardly_moves_the_others(changes):
    scenario = load_scenario(FAULTS / "restart.yaml", {"stop.after": 5, **changes})
    result = simulate(scenario)
    others = np.array([np.delete(f.x, 3, axis=0) for f in result.history if f.seconds >= 2])
    assert result.converged
    assert np.linalg.norm(others - others[0], axis=2).max() < 0.05 * np.linalg.norm(result.optimum)


@pytest.mark.parametrize(
    ("name", "more"),
    [
        ("robot_0", {}),
        ("robot_5", {}),
        ("robot_5", {"problem.standardize": True, "radio.loss": 0.3}),
        ("robot_0", {"robots": 2, "network": "line", "radio.loss": 0.5}),
        ("robot_2", {"network": "range", "motion": {"speed": 3}, "manager": False}),
    ],
)
def test_a_restart_at_rest_moves_nobody(name, more):
    events = [{"at": 4, "crash": name}, {"at": 4.3, "start": name}]
    keys = {"robots": 7, "network": "ring", "events": events, **BY_LABEL}
    result = simulate(load_scenario(keys, {"stop": {"after": 5, "unanimous": True}, **more}))
    index = int(name[-1])
    others = np.array([np.delete(f.x, index, axis=0) for f in result.history if f.seconds >= 4])
    assert result.converged
    assert np.linalg.norm(others - others[0], axis=2).max() < 1e-5 * np.linalg.norm(result.optimum)


@pytest.mark.parametrize("seed", [22008, 23505])
def test_restart_after_restart_on_a_bad_radio_moves_nobody(seed):
    """One has moving robots with unequal ranges, and the other a one-way ring."""
    trial, chance = campaign.Trial(load_scenario(campaign.draw(seed))), random.Random(seed)
    trial.settle()
    assert max(trial.restart(chance) for _ in range(3)) < 1e-5


def test_a_new_robot_begins_from_its_neighbours_estimate():
    agents, air = [robot(f"r{i}", Bowl(100 + i, 100)) for i in range(3)], Air()
    air.settle(agents)
    agents.append(robot("new", Bowl(101, 100)))
    for _ in range(30):
        air.run(agents, 1)
        np.testing.assert_allclose([agent.x for agent in agents[:3]], [[101, 100]] * 3, rtol=1e-5)
    np.testing.assert_allclose(agents[3].x, [101, 100], rtol=1e-5)


@pytest.mark.parametrize("seed", [11, 12])
def test_silences_that_outlast_forget_after_do_no_lasting_harm(seed):
    keys = {"seed": seed, "robots": 6, "network": "ring", "forget_after": 0.5, **BY_LABEL}
    scenario = load_scenario({**keys, "radio": {"loss": 0.6, "burst": 100}, "manager": False})
    swarm, best = Swarm(scenario, Problem(scenario)), optimum_of(scenario, scenario.robots)
    agents, forgotten = swarm.agents.values(), False
    while swarm.seconds < 20:
        swarm.step()
        assert worst_error((agent.x for agent in agents), best) < 30
        forgotten |= swarm.seconds > 10 and any(len(agent.members) < 6 for agent in agents)
    assert forgotten
    for radio in swarm._radios:
        radio.loss = 0
    while swarm.seconds < 28:
        swarm.step()
    assert worst_error((agent.x for agent in agents), best) <= 1e-6


@pytest.mark.parametrize("manager", [True, False])
def test_rounds_do_not_depend_on_names(manager):
    names = ["ada", "bo", "cy", "di", "ed", "flo", "gus", "hal"]
    orders = (names[k:] + names[:k] for k in range(0, 8, 2))
    keys = {"network": "star", "manager": manager, **BY_LABEL}
    assert len({simulate(load_scenario({"robots": order, **keys})).rounds for order in orders}) == 1


def test_an_earlier_large_estimate_does_not_loosen_converged():
    agents, air = [robot(f"r{i}", Bowl(1e9 * i, 1e9)) for i in range(3)], Air()
    air.settle(agents)
    for index, agent in enumerate(agents):
        agent.use(Bowl(index, 1))
    air.run(agents, 2)
    while all(agent.state == "converging" for agent in agents):
        air.run(agents, 1)
    np.testing.assert_allclose([agent.x for agent in agents], [[1, 1]] * 3, rtol=1e-5)


def test_robots_say_converged_at_the_origin_too():
    agents = [robot(f"r{i}", Bowl(i - 1, 0.1 * (i - 1))) for i in range(3)]
    Air().settle(agents, most=300)
    np.testing.assert_allclose([agent.x for agent in agents], 0, atol=1e-9)


@pytest.mark.parametrize("size", [2, 20, 200])
def test_robots_stay_converged_at_the_origin(size):
    centres = np.random.default_rng(0).normal(size=(3, size))
    agents = [robot(f"r{i}", Bowl(*c), nonce=i) for i, c in enumerate(centres - centres.mean(0))]
    air = Air()
    air.settle(agents, most=300)
    for _ in range(100):
        air.run(agents, 1)
        assert {agent.state for agent in agents} == {"converged"}
    np.testing.assert_allclose([agent.x for agent in agents], 0, atol=1e-9)


def test_a_group_with_no_rows_never_says_converged():
    agents, air = [robot(f"r{i}", Bowl(0, 0)) for i in range(3)], Air()
    for agent in agents:
        agent.model.cost.informed = False
        agent.use(agent.model.cost)
    air.run(agents, 100)
    assert {agent.state for agent in agents} == {"converging"}
    agents[0].use(Bowl(3, 3))
    air.settle(agents)


@pytest.mark.parametrize(
    ("gradient", "blame"),
    [("1 - 3 * x", "not convex"), ("np.ones(2)", "give it a minimum")],
)
def test_a_runaway_is_diverged_and_its_cause_is_named(tmp_path, gradient, blame):
    code = f"import numpy as np\ndef make(robot):\n    return lambda x: {gradient}, 2\n"
    (tmp_path / "cost.py").write_text(code)
    keys = {"robots": 3, "problem": f"{tmp_path}/cost.py:make", "stop": {"seconds": 20}}
    result = simulate(load_scenario(keys))
    assert result.status == "diverged"
    assert blame in result.reason


def test_a_group_with_one_label_stays_near_and_predicts_it():
    events = [{"at": 0, "partition": ["robot_0", "robot_1"]}]
    keys = {"robots": 5, "network": "line", "events": events, "motion": "still"}
    scenario = load_scenario({**keys, "problem": {"kind": "logistic", "split": "by_label"}})
    problem = Problem(scenario)
    [label] = {*problem.rows("robot_0")[1], *problem.rows("robot_1")[1]}
    swarm = Swarm(scenario, problem)
    while swarm.seconds < 3:
        swarm.step()
    agent = swarm.agents["robot_0"]
    assert (agent.state, np.abs(agent.x).max() < 2) == ("converging", True)
    assert (label * problem.cost("robot_0").design @ agent.x > 0).all()


def test_links_that_open_again_bring_back_no_old_error():
    keys = {"robots": 6, "radio": {"range": 5, "loss": 0.4, "delay": 0.06}, "seed": 1}
    result = simulate(load_scenario({**keys, "motion": {"speed": 2.5}, "stop": {"after": 14}}))
    errors = np.array([frame.error for frame in result.history])
    assert errors[np.argmax(errors < 1e-9) :].max() < 1e-7


def test_a_moving_crowd_with_no_manager_does_not_flood_itself():
    keys = {"robots": 60, "rate": 10, "manager": False, "radio": {"range": 2.2}, "seed": 2}
    scenario = load_scenario({**keys, "stop": {"seconds": 25}})
    result = simulate(scenario)
    assert worst_error(result.x.values(), optimum_of(scenario, scenario.robots)) < 2e-6
    assert result.bytes / result.rounds < 800
    errors = np.array([frame.error for frame in result.history[1:]])
    assert (errors < 30 * np.minimum.accumulate(errors)).all()
