"""What the agents ask of the radio: small frames, a budget, few links, and quiet at rest."""

import random

import networkx as nx
import numpy as np
import pytest
from air import RULES, Air, Bowl, in_line, robot

from dgt_swarm.core.members.group import Weights

pytestmark = pytest.mark.slow

PERIOD = 0.02


def group(count, size=2, rule="auto", **more):
    centres = np.random.default_rng(count).normal(1, size=(count, size))
    chance, more = random.Random(count), {"forget_after": 60, "period": PERIOD, **more}
    agents = [
        robot(f"robot_{i}", Bowl(*centre), rule, chance.getrandbits(32), **more)
        for i, centre in enumerate(centres)
    ]
    return agents, centres.mean(axis=0), Air(PERIOD)


def assert_at(agents, best):
    assert max(np.linalg.norm(agent.x - best) for agent in agents) <= 1e-6 * np.linalg.norm(best)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize(("size", "frame"), [(2, 160), (30, 200), (2000, 1200)])
def test_frames_stay_small_and_each_may_be_lost(rule, size, frame):
    agents, best, air = group(3, size, rule if size < 2000 else "auto", frame=frame)
    for agent in agents:
        agent.place = (0.0, 0.0, 5.0)
    chance = random.Random(0)
    frames = air.settle(agents, lambda i, j: chance.random() > 0.1)
    assert max(map(len, frames)) <= frame
    assert_at(agents, best)


def test_a_budget_holds_over_every_stretch():
    agents, best, air = group(5, 4, frame=200, budget=1200)
    totals = [np.zeros(5)]
    while not all(agent.state == "converged" for agent in agents):
        air.run(agents, 1)
        totals.append([agent.bytes_out for agent in agents])
        assert air.now < 60
    for ticks in (1, 10, 50, len(totals) - 1):
        sent = np.array(totals[ticks:]) - totals[:-ticks]
        assert sent.max() <= 1200 * ticks * PERIOD + 200
    assert_at(agents, best)


@pytest.mark.parametrize("forget_after", [2, 60])
def test_a_group_at_rest_falls_to_a_heartbeat_and_forgets_nobody(forget_after):
    agents, best, air = group(5, forget_after=forget_after)
    air.settle(agents, in_line)
    air.run(agents, 50, in_line)
    frames = air.run(agents, 4000, in_line)
    assert len(frames) / 5 / 80 == pytest.approx(max(1, 20 / forget_after), rel=0.05)
    assert {(agent.state, agent.status().members) for agent in agents} == {("converged", 5)}
    assert_at(agents, best)


def test_a_burst_does_not_make_a_resting_robot_seem_dead():
    agents, _, air = group(2)
    air.settle(agents)
    lost = iter(range(100))
    for _ in range(80):
        air.run(agents, 50, lambda i, j: i == 1 or next(lost, None) is None)
        assert agents[0].status().members == 2


@pytest.mark.parametrize("news", ["sample", "robot"])
def test_news_wakes_a_resting_group_at_once(news):
    agents, _, air = group(4)
    air.settle(agents, in_line)
    air.run(agents, 120, in_line)
    if news == "sample":
        agents[3].use(Bowl(9, 9))
    else:
        agents.append(robot("late", Bowl(9, 9), period=PERIOD))
    air.run(agents, 10, in_line)
    assert agents[0].state == "converging"
    assert len(air.run(agents, 10, in_line)) >= 10 * len(agents)


def working_graph(agents):
    ids = {agent.id: index for index, agent in enumerate(agents)}
    return nx.Graph((ids[a.id], ids[peer]) for a in agents for peer in a.group.links.working)


@pytest.mark.parametrize("most", [4, 7])
def test_two_crowds_that_touch_by_one_link_stay_one_group(most):
    agents, best, air = group(20, neighbours=most)
    air.settle(agents, lambda i, j: i // 10 == j // 10 or {i, j} == {9, 10})
    graph = working_graph(agents)
    assert len(graph) == 20
    assert nx.is_connected(graph)
    assert max(degree for _, degree in graph.degree) <= most
    assert_at(agents, best)


@pytest.mark.parametrize("layout", [nx.complete_graph(9), nx.cycle_graph(9)], ids=["full", "ring"])
def test_a_layout_is_used_whole_only_while_its_manager_lives(layout):
    agents, best, air = group(9, neighbours=4, laid_out=True)
    for i, agent in enumerate(agents):
        agent.weights = {agents[j].name: Weights(0.1, 0.1, 0.1) for j in layout[i]}
    air.settle(agents, layout.has_edge)
    assert not nx.symmetric_difference(working_graph(agents), layout).edges
    for agent in agents:
        agent.weights = None
    air.run(agents, 200)
    air.settle(agents)
    assert nx.is_connected(graph := working_graph(agents))
    assert max(degree for _, degree in graph.degree) <= 4
    assert_at(agents, best)


def test_a_hub_exceeds_the_limit_rather_than_leave_a_robot_out():
    agents, best, air = group(9, neighbours=3)
    air.settle(agents, lambda i, j: 0 in (i, j))
    assert agents[0].status().links == 8
    assert_at(agents, best)


def test_a_crowd_costs_each_robot_little_more_than_a_few_do():
    def traffic(count):
        """A robot's bytes out and in while the group follows a change, and then rests."""
        agents, _, air = group(count, 4)
        air.run(agents, 150)
        before = np.array([(agent.bytes_out, agent.bytes_in) for agent in agents])
        agents[0].use(Bowl(5, 5, 5, 5))
        air.run(agents, 500)
        assert all(agent.state == "converged" for agent in agents)
        return (np.array([(agent.bytes_out, agent.bytes_in) for agent in agents]) - before).mean(0)

    assert (traffic(30) <= 2 * traffic(8)).all()


def test_a_crowd_mends_when_its_only_bridge_dies():
    agents, _, air = group(12, neighbours=4, forget_after=2)
    bridges = {(5, 6)}

    def hears(i, j):
        return i // 6 == j // 6 or (min(i, j), max(i, j)) in bridges

    air.settle(agents, hears)
    bridges.add((0, 11))
    air.run(agents, 200, hears)
    agents[5].use(Bowl(np.nan, 0))  # A failing robot falls silent.
    air.run(agents, 700, hears)
    del agents[5]
    assert_at(agents, np.mean([agent.model.cost.centre for agent in agents], axis=0))
