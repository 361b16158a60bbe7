"""Lock-step rounds over a bad radio, against each method's recursion in matrix form."""

import itertools
from collections import defaultdict

import networkx as nx
import numpy as np
import pytest
import rivals

from dgt_swarm import load_scenario, simulate
from dgt_swarm.problems.problem import Problem
from dgt_swarm.robot.own_method import find_method
from dgt_swarm.simulation.swarm import Swarm

ROUGH = {"loss": 0.3, "burst": 3, "delay": 0.08, "duplicate": 0.2}
STEPS = defaultdict(list)
"""What each robot's method held after each step."""


@pytest.fixture(autouse=True)
def _no_steps_yet():
    STEPS.clear()


def recorded(robot):
    """The shipped method that the options name, with its steps noted."""
    method = find_method(load_scenario({"method": robot.options["kind"]}).method)(robot)
    step = method.step

    def noted(heard):
        step(heard)
        STEPS[robot.name].append(method.x)

    method.step = noted
    return method


class Counting:
    """Says who it is and how often it has stepped, to all or to each."""

    lockstep = True

    def __init__(self, robot):
        self.robot, self.x, self.steps = robot, robot.cost.start(), STEPS[robot.name]

    def say(self):
        def word(to):
            head = [int(self.robot.name[6:]), to, len(self.steps)]
            return np.resize(head, self.robot.options.get("numbers", 3))

        if self.robot.options.get("each"):
            return {name: word(int(name[6:])) for name in self.robot.neighbours}
        return word(-1)

    def step(self, heard):
        self.steps.append(heard)


def swarm_of(kind, options=None, **keys):
    method = {"kind": f"{__name__}:{kind}", "options": options or {}}
    scenario = load_scenario({"method": method, "radio": ROUGH}, keys)
    return Swarm(scenario, Problem(scenario))


def run(swarm, steps):
    """Until each running robot has made so many more steps."""
    wanted = {name: len(STEPS[name]) + steps for name in swarm.robots}
    while any(len(STEPS[name]) < wanted[name] for name in wanted if name in swarm.robots):
        assert swarm.seconds < 60
        swarm.step()


def descent(stack, step):
    x = stack.start
    while True:
        yield (x := x - stack.laplacian @ x - step * stack.gradients(x))


def nids(stack, step):
    return rivals.nids(stack, step, mixing=0.5 * np.linalg.eigvalsh(stack.laplacian)[-1])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "options", "rival", "manager"),
    [
        ("dgd", {"step": 0.005}, descent, True),
        ("tracking", {"step": 0.005, "mixing": 0.8}, rivals.tracking, False),
        ("nids", {"step": 0.02}, nids, False),
        ("admm", {"penalty": 3.0}, rivals.c_admm, True),
    ],
)
def test_a_shipped_method_equals_its_rival_under_loss_and_delay(kind, options, rival, manager):
    keys = {"network": "line", "manager": manager, "skip": 0.2, "rates": {"robot_1": 30}}
    swarm = swarm_of("recorded", {"kind": kind, **options}, **keys)
    run(swarm, 25)
    problem = Problem(swarm.scenario)
    stack = rivals.Stack([problem.cost(name) for name in swarm.robots], nx.path_graph(5))
    ours = np.array([STEPS[name][:25] for name in swarm.robots]).transpose(1, 0, 2)
    theirs = list(itertools.islice(rival(stack, **options), 25))
    np.testing.assert_allclose(ours, theirs, rtol=0, atol=1e-11 if kind == "admm" else 1e-13)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "keys"),
    [
        ({"each": True}, {"network": "ring"}),
        ({}, {"network": {"kind": "ring", "directed": True}}),
        ({"numbers": 60}, {"network": "ring", "radio.frame": 200}),
        ({}, {"network": "complete", "skip": 0.6, "radio": {"loss": 0, "delay": 0}}),
    ],
    ids=["a word for each", "one way", "words in pieces", "missed ticks"],
)
def test_round_k_has_every_neighbours_word_of_round_k(options, keys):
    swarm = swarm_of("Counting", options, robots=4, **keys)
    run(swarm, 8)
    for robot, name in enumerate(swarm.robots):
        senders = swarm.graph.senders[swarm.graph.receivers == robot]
        for k, heard in enumerate(STEPS[name]):
            to = robot if options.get("each") else -1
            words = {sender: each.numbers[:3].tolist() for sender, each in heard.items()}
            assert words == {f"robot_{j}": [j, to, k] for j in senders}


def test_a_word_for_all_is_sent_once_and_a_clean_round_takes_one_tick():
    swarm = swarm_of(
        "Counting",
        {"numbers": 100},
        network="complete",
        radio=dict.fromkeys(["loss", "delay", "duplicate"], 0),
    )
    run(swarm, 50)
    assert swarm.seconds * 50 < 56
    assert 800 < swarm.bytes / 5 / 50 < 1000


def test_without_lockstep_nobody_waits_and_old_words_are_marked():
    swarm = swarm_of("Counting", network="ring", **{"method.lockstep": False})
    run(swarm, 60)
    assert swarm.seconds * 50 < 62
    words = [heard["robot_1"] for heard in STEPS["robot_0"] if "robot_1" in heard]
    assert {word.fresh for word in words} == {True, False}
    for before, word in itertools.pairwise(words):
        assert word.numbers[2] >= before.numbers[2]
        assert word.fresh == (word.numbers[2] > before.numbers[2])


@pytest.mark.slow
@pytest.mark.parametrize("manager", [True, False])
def test_rounds_go_on_after_crashes_and_take_back_robots_that_restart(manager):
    events = [{"at": 1, "crash": "robot_1"}, {"at": 1.2, "crash": "robot_2"}]
    events += [{"at": 6, "start": "robot_1"}, {"at": 6, "start": "robot_2"}]
    keys = {"network": "ring", "manager": manager, "events": events, "forget_after": 3}
    swarm, reports = swarm_of("Counting", **keys, **{"radio.delay": 0, "radio.loss": 0.1}), set()
    while swarm.seconds < 7:
        swarm.step()
        reports.add(swarm.agents["robot_0"].status().detail)
    assert ("its round waits for a word from robot_1" in reports) == (not manager)
    assert {"robot_4"} in map(set, STEPS["robot_0"])
    run(swarm, 10)
    assert [len(STEPS[name][-1]) for name in swarm.robots] == [2] * 5


def test_with_no_manager_a_one_way_link_is_answered_by_relay():
    swarm = swarm_of(
        "Counting", robots=3, manager=False, network={"kind": "ring", "directed": True}
    )
    while not all(STEPS[name] and len(STEPS[name][-1]) == 2 for name in swarm.robots):
        run(swarm, 1)
    run(swarm, 5)
    assert set(STEPS["robot_0"][-1]) == {"robot_1", "robot_2"}


def test_on_a_clean_radio_both_ends_of_a_switching_link_use_it_in_the_same_rounds():
    network = {"kind": "sequence", "graphs": ["line", "complete", "star"], "period": 7}
    swarm = swarm_of("Counting", network=network, radio={"loss": 0, "delay": 0})
    run(swarm, 40)
    graphs = [
        {(name, other): each.weight for name in STEPS for other, each in STEPS[name][k].items()}
        for k in range(40)
    ]
    assert len({frozenset(graph) for graph in graphs}) >= 3
    assert all(graph == {(j, i): w for (i, j), w in graph.items()} for graph in graphs)


@pytest.mark.slow
def test_rounds_go_on_among_moving_robots():
    swarm = swarm_of("Counting", robots=6, **{"motion.speed": 3, "radio.range": 4})
    run(swarm, 40)
    assert len({tuple(heard) for heard in STEPS["robot_0"]}) > 2


def test_a_run_that_ends_while_waiting_says_so():
    keys = {"method": "nids", "manager": False, "network": "ring", "stop": {"seconds": 3}}
    result = simulate(load_scenario(keys | {"events": [{"at": 1, "crash": "robot_1"}]}))
    assert "is waiting for a word" in result.reason
    assert result.history[-1].states.count("waiting") == 4
