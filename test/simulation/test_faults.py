"""Whatever goes wrong, once faults settle each group reaches the optimum of its members' data."""

import random

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import optimum_of, worst_error

from dgt_swarm import load_scenario, simulate
from dgt_swarm.problems.problem import Problem
from dgt_swarm.simulation.swarm import Swarm
from dgt_swarm.world.radio import Radio

pytestmark = pytest.mark.slow


@st.composite
def troubled_runs(draw):
    """A scenario whose events are all over by one second. Groups may stay apart for good."""
    count = draw(st.integers(2, 6))
    names = [f"robot_{index}" for index in range(count)]
    times = st.floats(0.0, 1.0)
    keys = {
        "seed": draw(st.integers(0, 999)),
        "robots": count,
        "manager": draw(st.booleans()),
        "forget_after": 1.5,
        "skip": draw(st.sampled_from([0, 0.2])),
        "rates": {names[-1]: draw(st.sampled_from([50, 20]))},
        "radio": {
            "range": draw(st.floats(3, 8)),
            "loss": draw(st.sampled_from([0, 0.3, 0.5])),
            "losses": {names[0]: {names[1]: draw(st.sampled_from([0, 0.6]))}},
            "burst": draw(st.sampled_from([1, 4])),
            "fade": draw(st.sampled_from([0, 0.3])),
            "delay": draw(st.sampled_from([0, 0.08])),
            "duplicate": draw(st.sampled_from([0, 0.3])),
        },
        "motion": {"speed": draw(st.floats(0, 8))},
        "events": [{"at": draw(times), "park": True}],
    }
    if draw(st.booleans()):
        graph = nx.random_labeled_tree if hasattr(nx, "random_labeled_tree") else nx.random_tree
        links = graph(count, seed=keys["seed"])
        links.add_edges_from(nx.gnp_random_graph(count, 0.3, seed=keys["seed"]).edges)
        keys["network"] = {"kind": "edges", "edges": links}
    for name in draw(st.lists(st.sampled_from(names[1:]), unique=True, max_size=2)):
        fates = draw(st.sampled_from([("crash",), ("start",), ("crash", "start")]))
        moments = sorted(draw(times) for _ in fates)
        keys["events"] += [{"at": at, fate: name} for at, fate in zip(moments, fates, strict=True)]
    if draw(st.booleans()):
        side = draw(st.lists(st.sampled_from(names), unique=True, min_size=1))
        keys["events"].append({"at": draw(times) / 2, "partition": side})
        if draw(st.booleans()):
            keys["events"].append({"at": 0.5 + draw(times) / 2, "heal": True})
    return keys


def assert_each_group_gets_there(keys, most_steps):
    scenario = load_scenario(keys)
    swarm = Swarm(scenario, Problem(scenario))
    while swarm.seconds <= 1.0:
        swarm.step()
    labels = dict(zip(scenario.robots, swarm.graph.groups(), strict=True))
    groups = [[name for name in swarm.agents if labels[name] == label] for label in range(6)]
    optima = [(group, optimum_of(scenario, group)) for group in groups if group]
    for _ in range(most_steps):
        swarm.step()
        errors = [worst_error((swarm.agents[n].x for n in group), x) for group, x in optima]
        if max(errors) <= 1e-6:
            return
    pytest.fail(f"the groups are still {errors} from their optima")


@settings(max_examples=30)
@given(troubled_runs())
def test_auto_is_exact_once_faults_settle(keys):
    assert_each_group_gets_there(keys, 2000)


@settings(max_examples=8)
@given(troubled_runs())
def test_the_papers_method_is_exact_once_faults_settle(keys):
    # Fewer rows make the problem mild enough for a scalar step to be quick.
    keys |= {"method": "paper", "problem": {"points": 20, "C": 0.5}}
    assert_each_group_gets_there(keys, 20_000)


BY_LABEL = {"problem": {"split": "by_label"}}
HARD_CASES = {
    "one robot": {"robots": 1},
    "two robots": {"robots": 2, **BY_LABEL},
    "90% loss": {"radio": {"loss": 0.9}, **BY_LABEL},
    "20 ticks of delay": {"radio": {"delay": 0.4}, **BY_LABEL},
    "a star": {"robots": 12, "network": "star", **BY_LABEL},
    "a line of 30": {"robots": 30, "network": "line", **BY_LABEL},
    "unequal ranges": {"radio": {"range": 9, "ranges": {"robot_0": 3, "robot_1": 5}}},
    "a digraph": {"robots": 6, "network": {"kind": "ring", "directed": True}},
    "always moving": {"robots": 8, "radio": {"range": 4, "loss": 0.3}, "motion": {"speed": 5}},
}


def assert_converges(keys):
    scenario = load_scenario(keys)
    result = simulate(scenario)
    assert result.converged, result.reason
    assert worst_error(result.x.values(), optimum_of(scenario, list(result.x))) <= 1.001e-6
    return result


@pytest.mark.parametrize("case", HARD_CASES)
def test_hard_cases_need_no_settings(case):
    assert_converges(HARD_CASES[case])


@pytest.mark.parametrize("forget_after", [60, 2])
@pytest.mark.parametrize("away", [["robot_0"], ["robot_0", "robot_1"]])
def test_robots_with_one_label_stay_near_and_come_back(away, forget_after):
    events = [{"at": 0.2, "partition": away}, {"at": 40.2, "heal": True}]
    keys = {"robots": 5, "network": "complete", "motion": "still", "forget_after": forget_after}
    problem = Problem(load_scenario({**keys, **BY_LABEL}))
    assert len({label for name in away for label in problem.rows(name)[1]}) == 1
    result = assert_converges({**keys, **BY_LABEL, "events": events})
    assert max(frame.error for frame in result.history) < 20
    assert result.rounds < 2010 + 150


def test_a_swarm_that_is_never_connected_at_once_still_agrees():
    pairs = [[[0, 1]], [[1, 2]], [[2, 3]]]
    scenario = load_scenario({"robots": 4, "forget_after": "never", "manager": False, **BY_LABEL})
    swarm = Swarm(scenario, Problem(scenario))
    agents = list(swarm.agents.values())
    for now in range(1500):
        sent = [list(map(agent.decode, agent.tick(now / 50))) for agent in agents]
        [[first, second]] = pairs[now // 25 % 3]
        for sender, receiver in ((first, second), (second, first)):
            for packet in sent[sender]:
                agents[receiver].receive(packet)
    assert worst_error((a.x for a in agents), optimum_of(scenario, scenario.robots)) <= 1e-6


def table(columns):
    rows = np.random.default_rng(0).normal(size=(120, 5))
    return np.column_stack([columns(rows[:, :4]), np.sign(rows @ [1, -1, 0.5, 1, 0.5])])


@pytest.mark.parametrize(
    "columns",
    [
        lambda rows: rows * [1e-3, 1, 1e2, 1e4],
        lambda rows: np.column_stack([rows, np.full(120, 7.0), np.zeros(120)]),
        lambda rows: np.column_stack([rows, rows[:, 0]]),
    ],
    ids=["scales from 1e-3 to 1e4", "constant columns", "a repeated column"],
)
def test_awkward_columns_need_no_settings(tmp_path, columns):
    np.savetxt(tmp_path / "rows.csv", table(columns), delimiter=",")
    assert_converges({"problem": {"data": tmp_path / "rows.csv", "split": "by_label"}})


def test_a_robot_with_no_rows_learns_from_the_others(tmp_path):
    rows = table(lambda rows: rows)
    for name, part in {"a": rows[:60], "b": rows[:0], "c": rows[60:]}.items():
        np.savetxt(tmp_path / f"{name}.csv", part, delimiter=",", header="p,q,r,s,t", comments="")
    keys = {"robots": ["a", "b", "c"], "network": "line"}
    assert_converges({**keys, "problem": {"data": tmp_path / "{robot}.csv"}})


def test_a_seed_fixes_the_whole_run():
    first, again, other = (
        simulate(load_scenario("rough_radio", {"seed": seed})).summary() for seed in (1, 1, 2)
    )
    assert first == again != other


@pytest.mark.parametrize("burst", [1, 8])
def test_the_radio_loses_its_share_in_bursts_of_the_stated_length(burst):
    radio = Radio(random.Random(0), loss=0.3, burst=burst)
    lost = np.array([not radio.delays("a") for _ in range(40_000)])
    assert lost.mean() == pytest.approx(0.3, abs=0.02)
    bursts = np.sum(lost[1:] & ~lost[:-1])
    assert lost.sum() / bursts == pytest.approx(max(burst, 1 / 0.7), rel=0.1)


def test_the_radio_fades_delays_and_repeats():
    radio = Radio(random.Random(0), losses={"deaf": 1.0}, fade=0.8, delay=0.1, duplicate=0.5)
    near, far = ([radio.delays("a", nearness) for _ in range(4000)] for nearness in (0.0, 1.0))
    assert np.mean([len(copies) for copies in near]) == pytest.approx(1.5, abs=0.05)
    assert np.mean([not copies for copies in far]) == pytest.approx(0.8, abs=0.03)
    assert 0.099 < max(map(max, near)) <= 0.1
    assert radio.delays("deaf") == ()
