"""The `network` keys: every form of graph, every switching signal, and what bad ones are told."""

import re
import subprocess
import sys

import networkx as nx
import numpy as np
import pytest
import yaml
from harness import ROOT

from dgt_swarm.errors import InputError
from dgt_swarm.graphs.topology import build_topology
from dgt_swarm.robot.steps import safe_steps
from dgt_swarm.scenario.load import dump_scenario, load_scenario
from dgt_swarm.theory.spectrum import Spectrum

IN_A_ROW = np.column_stack([[0.0, 1.0, 3.0, 6.0, 10.0], np.zeros(5)])
RING = [[0, 1], [1, 2], [2, 3], [3, 4], [4, 0]]
RANDOM = {"weights": "random", "a_weights": "random"}


def topology(network, **keys):
    return build_topology(load_scenario({"network": network, **keys}))


def arrows(graph):
    return set(zip(graph.senders.tolist(), graph.receivers.tolist(), strict=True))


def assert_balanced(graph):
    for matrix in (graph.dense(graph.w), graph.dense(graph.a)):
        np.testing.assert_allclose(matrix.sum(axis=0), matrix.sum(axis=1), rtol=1e-10)


@pytest.mark.parametrize(
    ("network", "expected"),
    [
        ("ring", nx.cycle_graph(5)),
        ("line", nx.path_graph(5)),
        ("star", nx.star_graph(4)),
        ("complete", nx.complete_graph(5)),
        ({"kind": "ring", "directed": True}, nx.cycle_graph(5, nx.DiGraph)),
        ("hops", nx.DiGraph([(i, (i + k) % 5) for i in range(5) for k in (1, 2)])),
        ({"kind": "hops", "hops": 9}, nx.complete_graph(5)),
        ({"kind": "geometric", "radius": 2}, nx.complete_graph(5)),
        ({"kind": "edges", "edges": RING}, nx.cycle_graph(5)),
    ],
)
def test_families(network, expected):
    built = topology(network)
    assert arrows(built.at(0)) == set(expected.to_directed().edges)
    assert built.directed == expected.is_directed()
    assert built.at(0).largest_sum() < 1
    assert_balanced(built.at(0))


@pytest.mark.parametrize("kind", ["ring", "line", "star", "complete", "hops", "geometric"])
@pytest.mark.parametrize("robots", [1, 2, 200])
def test_families_are_connected_at_any_size(kind, robots):
    assert not topology(kind, robots=robots).at(0).groups().any()


def test_range_graph_has_metropolis_weights():
    graph = topology({}, radio={"range": 3}).at(0, IN_A_ROW)
    expected = np.zeros((5, 5))
    expected[[0, 0, 1, 2], [1, 2, 2, 3]] = [1 / 3, 1 / 4, 1 / 4, 1 / 4]
    np.testing.assert_allclose(graph.dense(graph.w), expected + expected.T)


@pytest.mark.parametrize("reach", [10, "unlimited"])
def test_distance_weights_fall_but_stay_useful(reach):
    graph = topology({"weights": "distance"}, radio={"range": reach}).at(0, IN_A_ROW)
    first_row = graph.dense(graph.w)[0, 1:]
    assert graph.symmetric()
    assert (np.diff(first_row) < 0).all()
    assert 0.25 / 5 < first_row[-1] < first_row[0] < 1 / 5


def test_unequal_ranges_give_one_way_links_which_are_balanced_on_request():
    radio = {"range": 4, "ranges": {"robot_4": 7}}
    plain, balanced = (topology({"balance": asked}, radio=radio) for asked in (False, True))
    links = arrows(plain.at(0, IN_A_ROW))
    assert plain.directed
    assert (4, 2) in links
    assert (2, 4) not in links
    assert arrows(balanced.at(0, IN_A_ROW)) == links
    assert_balanced(balanced.at(0, IN_A_ROW))


@pytest.mark.parametrize("network", ["range", "complete"])
def test_dead_robots_and_partitions_cut_links(network):
    built = topology(network, radio={"range": "unlimited"})
    alive, sides = np.array([True, True, False, True, True]), np.array([0, 0, 0, 1, 1])
    graph = built.at(0, IN_A_ROW, alive, sides)
    assert arrows(graph) == {(0, 1), (1, 0), (3, 4), (4, 3)}
    assert len(set(graph.groups())) == 3


@pytest.mark.parametrize("balance", [False, True])
def test_no_fault_raises_at_run_time(balance):
    built = topology({"kind": "hops", "failure": 0.5, "period": 1, "balance": balance, **RANDOM})
    random = np.random.default_rng(0)
    for step in range(200):
        graph = built.at(step, None, random.random(5) < 0.7, random.integers(0, 1 + step % 2, 5))
        assert (graph.w > 0).all()
        assert graph.largest_sum() < 1
        if balance:
            assert_balanced(graph)


def test_the_graph_is_the_same_object_until_it_changes():
    built = topology({}, radio={"range": 3.5})
    positions = IN_A_ROW.copy()
    graph = built.at(0, positions)
    assert built.at(99, positions + 0.1) is graph
    positions[4, 0] = 8.0
    assert built.at(99, positions) is not graph


def test_the_graph_depends_on_the_step_and_seed_but_not_on_earlier_calls():
    network = {"kind": "hops", "failure": 0.3, "redraw": 7, **RANDOM}
    walked = topology(network)
    for step in (500, 3, 3, 77):
        walked.at(step)
    assert np.array_equal(walked.at(42).w, topology(network).at(42).w)
    assert not np.array_equal(walked.at(42).w, topology(network, seed=1).at(42).w)


def test_graphs_take_turns():
    built = topology({"kind": "sequence", "graphs": ["line", nx.complete_graph(5)], "period": 3})
    assert [len(built.at(step).w) for step in range(8)] == [8, 8, 8, 20, 20, 20, 8, 8]


def test_links_fail_both_ways_at_the_given_rate():
    built = topology({"kind": "complete", "failure": 0.3, "period": 1})
    graphs = [built.at(step) for step in range(300)]
    assert all(graph.symmetric() for graph in graphs)
    assert np.mean([len(graph.w) for graph in graphs]) == pytest.approx(0.7 * 20, rel=0.04)


def test_a_removed_link_leaves_the_other_weights_alone():
    built = topology({"kind": "complete", "remove": [{"at": 2, "link": ["robot_3", 1]}]}, rate=10)
    before, after = built.at(19), built.at(20)
    assert arrows(before) - arrows(after) == {(1, 3), (3, 1)}
    assert set(after.w) == set(before.w) == {0.2}


def test_random_w_and_a_differ_are_balanced_and_are_drawn_anew():
    built = topology({"kind": "hops", "redraw": 100, **RANDOM})
    first = built.at(0)
    assert built.at(99) is first
    assert not np.allclose(first.w, first.a)
    assert not np.allclose(first.w, built.at(100).w)
    assert_balanced(built.at(100))


def test_a_networkx_digraph_keeps_its_weights_and_survives_a_dump():
    network = nx.DiGraph()
    nx.add_cycle(network, ["ada", "bo", "cy"], weight=0.4, a=0.7)
    scenario = load_scenario(
        {"robots": ["cy", "ada", "bo"], "network": {"kind": "edges", "edges": network}}
    )
    assert load_scenario(yaml.safe_load(dump_scenario(scenario))) == scenario
    graph = build_topology(scenario).at(0)
    assert arrows(graph) == {(1, 2), (2, 0), (0, 1)}
    assert (set(graph.w), set(graph.a)) == ({0.4}, {0.7})


def test_networkx_nodes_of_any_type_count_in_order():
    graph = topology({"kind": "edges", "edges": nx.grid_2d_graph(2, 2)}, robots=4).at(0)
    assert arrows(graph) == set(nx.Graph([(0, 1), (0, 2), (1, 3), (2, 3)]).to_directed().edges)


@pytest.mark.parametrize(
    "text",
    [
        "0,1,0.5\n1,2,0.5\n2,0,0.5\n",
        "# a ring\nrobot_0 robot_1 0.5\nrobot_1 robot_2 0.5\n\nrobot_2 robot_0 0.5\n",
        "\ufeffWeight;To;From\r\n0,5;1;0\r\n0,5;2;1\r\n0,5;robot_0;2\r\n",
        "source,target\nrobot_0,robot_1\nrobot_1,robot_2\nrobot_2,robot_0\n",
        "robot_0,robot_1\nrobot_1,robot_2\nrobot_2,robot_0\n",
    ],
)
def test_an_edge_list_is_read_from_beside_the_scenario(tmp_path, text):
    (tmp_path / "links.csv").write_bytes(text.encode())
    network = "{kind: sequence, graphs: [{file: links.csv, directed: true}]}"
    (tmp_path / "ring.yaml").write_text(f"robots: 3\nnetwork: {network}\n")
    graph = build_topology(load_scenario(tmp_path / "ring.yaml")).at(0)
    assert arrows(graph) == {(0, 1), (1, 2), (2, 0)}
    assert set(graph.w) == {0.5}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0,1\n1,robot_9\n", "line 2: there is no robot 'robot_9'"),
        ("0,1,0.5\n1,2,-1\n", "line 2: must be a number"),
        ("u,v\n0,1\n", "name the columns from, to"),
        ("from,to,strength\n0,1,2\n", "name the columns from, to"),
        ("0\n1\n", "give 2 to 4 columns"),
    ],
)
def test_a_bad_edge_file_is_refused_by_line(tmp_path, text, message):
    (tmp_path / "links.csv").write_text(text)
    with pytest.raises(InputError, match=f"links.csv.*{message}"):
        topology({"kind": "edges", "file": tmp_path / "links.csv"})


def one_way(edges, **keys):
    return {"kind": "edges", "directed": True, "edges": edges, **keys}


LOPSIDED = [[*edge, 0.2] for edge in RING] + [[0, 2, 0.1]]


@pytest.mark.parametrize(
    ("network", "message"),
    [
        (one_way(LOPSIDED), "W is not weight-balanced at robot_0 (in 0.2, out 0.3), robot_2 (in"),
        (one_way([[*edge, 0.2, 1 + edge[0]] for edge in RING]), "A is not weight-balanced"),
        (one_way([*RING[:3], [3, 0], [3, 4]]), "the rest never hear from robot_4;"),
        (one_way([*RING[:3], [3, 0], [4, 3]]), "nothing from the rest reaches robot_4;"),
        ({"kind": "edges", "edges": RING[:2]}, "no link joins the rest to robot_3, robot_4;"),
        ({"kind": "geometric", "radius": 0.001}, "raise the radius"),
        ({"kind": "sequence", "graphs": ["ring", RING[:3]]}, "network.graphs.1: the graph is not"),
        ({"kind": "edges", "edges": [[0, 1], [1, 0]]}, "edges.1: robot_1 to robot_0 is listed tw"),
        (one_way([[0, 0]]), "links robot_0 to itself"),
        (one_way([[0, 5]]), "there is no robot 5"),
        (one_way([[0, "robot1"]]), "did you mean 'robot_1'"),
        (one_way([[0, 1, 0.5], [1, 2]]), "weights on every link, or on none"),
        (one_way([[0]]), "must be [from, to]"),
        (one_way("links.csv"), "under the key 'file'"),
        (one_way(LOPSIDED, balance=True, weights="random"), "carry their own weights"),
        ({"edges": RING}, "set kind: edges"),
        ("edges", "exactly one of 'edges' and 'file'"),
        ("sequence", "list the graphs"),
        ({"kind": "ring", "weights": "distance"}, "needs kind: range"),
        ({"redraw": 10}, "set weights: random"),
        ({"kind": "ring", "remove": [{"link": [0, 2]}]}, "no link joins robot_0 and robot_2"),
        ({"remove": [{"at": 1}]}, "name the link's two ends"),
    ],
)
def test_a_bad_network_names_what_is_at_fault(network, message):
    with pytest.raises(InputError, match=re.escape(message)):
        topology(network)


@pytest.mark.parametrize("network", ["range", "complete", "hops"])
def test_a_graph_too_large_for_memory_is_refused(network):
    hops = {"hops": 5000} if network == "hops" else {}
    with pytest.raises(InputError, match="over the limit"):
        topology({"kind": network, **hops}, robots=10_000)


def test_users_weights_are_balanced_on_request():
    graph = topology(one_way(LOPSIDED, balance=True)).at(0)
    assert len(graph.w) == len(LOPSIDED)
    assert_balanced(graph)


@pytest.mark.parametrize("robots", [5, 20])
@pytest.mark.parametrize(
    "keys",
    [
        {"network": "star"},
        {"network": "complete", "method": {"kind": "paper", "eta": 0.9}},
        {"network": {"kind": "geometric", **RANDOM}},
        {"network": {"kind": "ring", "directed": True}},
        {"network": {"kind": "hops", **RANDOM}},
        {"radio": {"range": 7, "ranges": {"robot_0": 12, "robot_1": 5}}},
    ],
)
def test_safe_steps_are_stable_for_any_spread_of_curvature(keys, robots):
    scenario = load_scenario({"robots": robots, **keys})
    random = np.random.default_rng(1)
    graph = build_topology(scenario).at(0, random.uniform(0, 10, (robots, 2)))
    eta, gain = safe_steps(scenario)
    assert not graph.groups().any()
    for curvatures in (np.ones(robots), random.random(robots), np.geomspace(1e-3, 1, robots)):
        spectrum = Spectrum([graph], curvatures.reshape(-1, 1, 1))
        assert spectrum.growth(gain / (eta * curvatures.max()), eta) < 0


def test_eta_allows_for_row_sums_above_one():
    network = {"kind": "edges", "edges": [[*edge, 1, 5] for edge in RING]}
    assert safe_steps(load_scenario({"network": network})) == pytest.approx((0.05, 0.3))


def test_a_small_range_graph_needs_only_numpy():
    program = """
import sys, numpy
from dgt_swarm.scenario.load import load_scenario
from dgt_swarm.graphs.topology import build_topology
from dgt_swarm.robot.steps import safe_steps
scenario = load_scenario({"robots": 64})
graph = build_topology(scenario).at(0, numpy.zeros((64, 2)))
assert graph.lambda_2() > 0 and safe_steps(scenario) == (0.5, 0.3)
assert not {"scipy", "networkx", "matplotlib"} & set(sys.modules)
"""
    assert subprocess.run([sys.executable, "-c", program], cwd=ROOT, timeout=60).returncode == 0
