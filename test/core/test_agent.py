"""Agents joined by hand, with no simulator between them."""

import gc
import math
import tracemalloc

import numpy as np
import pytest
from air import RULES, Air, Bowl, in_line, robot

from dgt_swarm.core.agent import Agent
from dgt_swarm.core.members import roster
from dgt_swarm.core.method.auto import AutoRule
from dgt_swarm.core.method.paper import PaperRule
from dgt_swarm.problems.problem import Problem
from dgt_swarm.robot.agents import weights_by_robot
from dgt_swarm.scenario.load import load_scenario


def balanced_digraph(random, size):
    """A sum of weighted cycles, in which w[i, j] is what robot i gives to robot j's value."""
    cycles = [np.roll(np.eye(size), shift, axis=1) for shift in (1, random.integers(2, size))]
    return [sum(random.uniform(0.1, 0.45) * cycle for cycle in cycles) for _ in "wa"]


def test_lock_step_agents_follow_the_papers_matrix_recursion():
    scenario = load_scenario({"robots": 6})
    problem, names, random = Problem(scenario), scenario.robots, np.random.default_rng(0)
    costs = [problem.cost(name) for name in names]
    eta, alpha = 0.1, 0.02
    agents = [Agent(n, 0, c, PaperRule(eta, alpha)) for n, c in zip(names, costs, strict=True)]
    air = Air()
    air.run(agents, 1)  # The first packets only say hello.

    def gradients(x):
        return np.array([cost.gradient(row) for cost, row in zip(costs, x, strict=True)])

    def laplacian(weights):
        return weights - np.diag(weights.sum(axis=1))

    x = np.zeros((6, 4))
    y = gradients(x)
    for step in range(300):
        if step % 3 == 0:
            w, a = balanced_digraph(random, 6)
        links = [(i, j, w[i, j], a[i, j]) for i, j in np.argwhere(w)]
        for agent in agents:
            agent.weights = weights_by_robot(links, names)[agent.name]
        air.run(agents, 1, lambda i, j, w=w: w[i, j] > 0)
        np.testing.assert_allclose([agent.x for agent in agents], x, rtol=0, atol=1e-10)
        np.testing.assert_allclose([agent.y for agent in agents], y, rtol=0, atol=1e-10)
        moved = x + eta * laplacian(w) @ x - eta * alpha * y
        x, y = moved, y + eta * laplacian(a) @ y + gradients(moved) - gradients(x)
    assert np.abs(x).max() > 0.5


@pytest.mark.parametrize("rule", RULES)
def test_no_robot_says_converged_before_the_whole_line_agrees(rule):
    # The near robots start at their own optimum, so only the far end can tell them to wait.
    make = {"auto": AutoRule, "paper": lambda: PaperRule(eta=0.5, gain=0.03)}[rule]
    agents = [Agent(f"r{i}", 0, Bowl(0, 0) if i < 7 else Bowl(8, 16), make()) for i in range(8)]
    air = Air()
    while not all(agent.state == "converged" for agent in agents):
        air.run(agents, 1, in_line)
        assert air.now < 5000
        if any(agent.state == "converged" for agent in agents):
            np.testing.assert_allclose([agent.x for agent in agents], [[1, 2]] * 8, rtol=1e-6)
    status = agents[1].status()
    assert (status.neighbours, status.members, status.loss) == (["r0", "r2"], 8, 0)


def test_problems_share_one_set_of_links_and_a_sleeping_one_wakes_when_it_is_used():
    agents, air = [robot(f"r{i}", Bowl(i, 1)) for i in range(3)], Air()
    sides = [a.add_problem(Bowl(i, 2, 3), AutoRule(), awake=False) for i, a in enumerate(agents)]
    air.settle(agents, in_line)
    assert not any(side.awake or side.x.any() for side in sides)
    sides[0].awake = True
    assert len(air.run(agents, 80, in_line)) == 3 * 80
    assert all(side.converged for side in sides)
    np.testing.assert_allclose([side.x for side in sides], [[1, 2, 3]] * 3, rtol=1e-6)
    np.testing.assert_allclose([agent.x for agent in agents], [[1, 1]] * 3, rtol=1e-6)


def test_a_changed_cost_moves_the_swarm_and_ends_its_calm():
    agents, air = [robot(f"r{i}", Bowl(i, 1)) for i in range(3)], Air()
    air.run(agents, 120, in_line)
    assert agents[0].state == "converged"
    agents[2].use(Bowl(5, 1))
    air.run(agents, 4, in_line)
    assert agents[0].state == "converging"
    air.run(agents, 120, in_line)
    np.testing.assert_allclose(agents[0].x, [2, 1], rtol=1e-9)


@pytest.mark.parametrize("rule", RULES)
def test_a_robot_alone_says_so_and_solves_its_own_problem(rule):
    agent = robot("solo", Bowl(3, 4), rule)
    Air().run([agent], 200)
    assert agent.state == "alone"
    np.testing.assert_allclose(agent.x, [3, 4], rtol=1e-9)


def test_the_loss_that_a_robot_reports_is_the_loss_that_it_suffers():
    agents, random = [robot("a", Bowl(0, 1)), robot("b", Bowl(2, 1))], np.random.default_rng(0)
    Air().run(agents, 600, lambda i, j: random.random() > (0.4 if i == 0 else 0))
    assert agents[0].status().loss == pytest.approx(0.4, abs=0.15)
    assert agents[1].status().loss == 0


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("trouble", [math.nan, math.inf, 1e300, ZeroDivisionError("no sensor")])
def test_a_failing_cost_never_poisons_the_others(rule, trouble):
    agents, air = [robot(f"r{i}", Bowl(i + 1, 1), rule) for i in range(3)], Air()
    air.run(agents, 8)

    class Broken(Bowl):
        def gradient(self, x):
            if isinstance(trouble, Exception):
                raise trouble
            return np.full(2, trouble)

    agents[2].use(Broken())
    air.run(agents, 500)
    assert [agent.state for agent in agents] == ["converged", "converged", "diverged"]
    np.testing.assert_allclose(agents[0].x, [1.5, 1], rtol=1e-9)

    agents[2].use(Bowl(3, 1))
    air.run(agents, 400)
    np.testing.assert_allclose([agent.x for agent in agents], [[2, 1]] * 3, rtol=1e-9)


def test_a_restart_replaces_the_old_life_even_if_nobody_is_ever_forgotten():
    agents = [robot(f"r{i}", Bowl(i, 1), forget_after=math.inf) for i in range(4)]
    air = Air()
    air.run(agents, 30, in_line)
    agents[3] = robot("r3", Bowl(7, 1), nonce=1, forget_after=math.inf)
    for _ in range(300):
        air.run(agents, 1, in_line)
        assert not any(agent.status().clashes for agent in agents)
    assert [agent.status().members for agent in agents] == [4] * 4
    np.testing.assert_allclose([agent.x for agent in agents], [[2.5, 1]] * 4, rtol=1e-9)


def test_a_late_frame_from_a_past_life_moves_nobody():
    past, air = Air().run([robot("r1", Bowl(9, 9), nonce=7)], 1), Air()
    agents = [robot(f"r{i}", Bowl(i, 1)) for i in range(3)]
    air.settle(agents)
    agents[0].receive(agents[0].decode(past[0]))
    for _ in range(100):
        air.run(agents, 1, lambda i, j: air.now % 5 == 0)
        np.testing.assert_allclose([agent.x for agent in agents], [[1, 1]] * 3, rtol=1e-6)


def test_two_robots_with_one_name_are_reported_and_both_counted():
    agents = [
        robot("twin", Bowl(0, 1)),
        robot("mid", Bowl(1, 1)),
        robot("twin", Bowl(5, 1), nonce=1),
    ]
    Air().run(agents, 200, in_line)
    assert [agent.status().clashes for agent in agents] == [["twin"]] * 3
    np.testing.assert_allclose(agents[1].x, [2, 1], rtol=1e-9)


@pytest.mark.parametrize("rule", RULES)
def test_one_way_links_need_no_manager(rule):
    agents = [robot(f"r{i}", Bowl(i, 1), rule) for i in range(4)]
    Air().run(agents, 1500, lambda i, j: i == (j + 1) % 4)
    np.testing.assert_allclose([agent.x for agent in agents], [[1.5, 1]] * 4, rtol=1e-7)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("answered_until", [0, 15])
def test_a_robot_that_is_heard_but_deaf_leaves_the_others_exact(rule, answered_until):
    agents, air = [robot(f"r{i}", Bowl(i + 1, 1), rule) for i in range(3)], Air()
    air.run(agents, answered_until)
    air.run(agents, 600, lambda i, j: i != 2)
    np.testing.assert_allclose(
        [agent.x for agent in agents], [[1.5, 1], [1.5, 1], [3, 1]], rtol=1e-7
    )


def test_a_clock_that_jumps_back_forgets_nobody():
    agents, air = [robot(f"r{i}", Bowl(i, 1)) for i in range(3)], Air()
    air.now = 10_000
    air.run(agents, 20, in_line)
    air.now = 0
    air.run(agents, 5, in_line)
    assert agents[0].status().members == 3


@pytest.mark.slow
def test_memory_stays_bounded_as_robots_come_and_go(monkeypatch):
    monkeypatch.setattr(roster, "MOST_FORMER", 20)
    resident, air = robot("resident", Bowl(1, 1), forget_after=1), Air()

    def visits(first, count):
        for number in range(first, first + count):
            air.run([resident, robot(f"guest_{number % 7}", Bowl(2, 2), nonce=number)], 6)
        gc.collect()
        return tracemalloc.get_traced_memory()[0]

    tracemalloc.start()
    try:
        early, late = visits(0, 80), visits(80, 160)
    finally:
        tracemalloc.stop()
    assert late - early < 160 * 100  # Keeping every guest's account would take ten times this.
