"""`analyze` and `reproduce` as a user runs them, and the pages that describe them."""

import itertools
import json
import pkgutil
import re

import matplotlib.image
import numpy as np
import pytest
from manual import TEXT, blocks

from dgt_swarm.cli.main import main
from dgt_swarm.scenario.load import load_scenario
from dgt_swarm.simulation.simulator import simulate
from dgt_swarm.theory.experiments import closest_pairing

PAPER = ["--method", "paper"]
ONE_WAY_RING = ["--robots", "20", "--set", "network={kind: ring, directed: true}"]


def analyze(capsys, *arguments):
    status = main(["analyze", "--json", *arguments])
    return status, json.loads(capsys.readouterr().out, parse_constant=pytest.fail)


def is_drawn(path):
    return matplotlib.image.imread(path).std() > 0.02


@pytest.mark.slow
def test_analyze_predicts_what_the_robots_then_do(capsys):
    status, report = analyze(capsys, *PAPER, "--set", "network=hops")
    truth = report["spectrum"]

    def run(**method):
        keys = {"network": "hops", "method": {"kind": "paper", **method}, "stop": {"seconds": 30}}
        return simulate(load_scenario(keys))

    assert (status, truth["stable"]) == (0, True)
    assert run().rounds == pytest.approx(truth["rounds"], rel=0.2)
    assert run(alpha=truth["fastest_alpha"]).rounds < truth["rounds"] / 2
    assert not run(alpha=1.1 * truth["largest_alpha"]).converged


def test_analyze_says_no_where_the_papers_bound_says_yes(capsys):
    settings = ["--set", "problem=rendezvous", "--set", "method.alpha=0.006"]
    status, report = analyze(capsys, *PAPER, *ONE_WAY_RING, *settings)
    met = {bound["source"]: bound["met"] for bound in report["bounds"]}
    assert met["(24)"]
    assert (status, report["spectrum"]["stable"], report["spectrum"]["rounds"]) == (1, False, None)


def test_analyze_gives_the_worst_of_a_sequence_and_says_it_is_no_proof(capsys):
    alone = [analyze(capsys, "--set", f"network={kind}")[1] for kind in ("line", "complete")]
    _, both = analyze(capsys, "--set", "network={kind: sequence, graphs: [line, complete]}")
    for part, name, worst in (
        ("connectivity", "lambda_2", min),
        ("spectrum", "largest_alpha", min),
        ("spectrum", "rounds", max),
    ):
        assert both[part][name] == pytest.approx(worst(one[part][name] for one in alone), rel=1e-3)
    assert "no proof" in " ".join(both["notes"])
    assert "no proof" not in " ".join(alone[0]["notes"])


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        (["--robots", "1"], 0, "fastest alpha"),
        (["--range", "0.01"], 0, "No graph examined is strongly connected"),
        (["--robots", "400", "--set", "network=ring"], 0, "computed up to 800"),
        ([*PAPER, "--set", "network=ring", "--set", "method.eta=5"], 1, "NO, for any alpha"),
        ([*PAPER, "--set", "network=ring", "--set", "method.eta=0.001"], 0, "may be too few"),
        ([*PAPER, "--set", "method.alpha=1e300"], 2, "too extreme"),
        (["--plot", "spectrum.txt"], 2, ".png, .pdf or .svg"),
        (["--range", "0.01", "--plot", "spectrum.png"], 2, "no spectrum to draw"),
    ],
)
def test_analyze_explains_the_hard_cases(capsys, arguments, status, words):
    assert main(["analyze", *arguments]) == status
    assert words in " ".join("".join(capsys.readouterr()).split())


@pytest.mark.slow
def test_the_documented_analyze_command_prints_and_draws(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(blocks("paper.md", "sh")[0].split()[1:]) == 0
    printed = capsys.readouterr().out
    for words in ("gamma", "Gershgorin", "10^-", "(16)", "(29)", "(35)", "row sum above 1"):
        assert words in printed
    assert is_drawn(tmp_path / "spectrum.png")


@pytest.mark.slow
def test_reproduce_draws_every_figure_and_finds_what_the_docs_say(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(blocks("paper.md", "sh")[1].split()[1:]) == 0
    printed = capsys.readouterr().out
    assert [is_drawn(path) for path in (tmp_path / "runs/paper").iterdir()] == [True] * 6
    assert re.findall(r": (\w*stable)", printed) == ["stable"] * 3 + ["unstable"] + ["stable"] * 2
    assert [float(e) < 1e-6 for e in re.findall(r"by the flow (\S+)", printed)] == [True, True]
    near, far = re.findall(r"d is (\S+) and lambda_min (\S+);", printed)
    assert float(near[0]) < float(near[1]) == float(far[1]) < float(far[0])
    assert "two row sums from 1 to 0.78" in printed
    rows = re.findall(r"^\| (.+?) \|((?: \S+(?: off)? \|){4})$", TEXT["paper.md"], re.M)
    assert len(rows) == 4
    for method, cells in rows:
        lines = re.findall(rf"^ +{method} +(.+?)  +(.+)$", printed, re.MULTILINE)
        for found, stated in zip(sum(lines, ()), cells.strip(" |").split(" | "), strict=True):
            if stated.isdecimal():
                assert int(found.removesuffix(" rounds")) == pytest.approx(int(stated), rel=0.06)
            else:
                assert found == stated


def test_the_matching_distance_is_the_least_over_all_pairings():
    for distances in np.random.default_rng(0).random((20, 5, 5)):
        least = min(distances[range(5), order].max() for order in itertools.permutations(range(5)))
        pairing = closest_pairing(distances)
        assert sorted(pairing) == [*range(5)] and distances[range(5), pairing].max() == least


def test_every_name_in_the_papers_map_exists():
    names = re.findall(r"`((?:core|costs|graphs|theory)\.[\w.]+)`", TEXT["paper.md"])
    assert len(names) > 20
    assert all(pkgutil.resolve_name(f"dgt_swarm.{name}") for name in names)
