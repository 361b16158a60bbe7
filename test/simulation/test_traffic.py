"""The bytes of sending the rows, against a count by hand, and what `analyze` makes of them."""

import json

import numpy as np
import pytest

from dgt_swarm import load_scenario, simulate
from dgt_swarm.cli.main import main
from dgt_swarm.simulation.traffic import traffic


@pytest.fixture
def three_in_a_line(tmp_path):
    def write(kind, *counts):
        random = np.random.default_rng(0)
        for robot, count in enumerate(counts):
            inputs = random.normal(size=(count, 2))
            rows = np.column_stack([inputs, inputs.sum(axis=1) + random.normal(size=count)])
            np.savetxt(tmp_path / f"robot_{robot}.csv", rows, delimiter=",")
        problem = {"kind": kind, "data": "{robot}.csv"}
        path = tmp_path / "line.yaml"
        path.write_text(json.dumps({"robots": 3, "network": "line", "problem": problem}))
        return str(path)

    return write


def test_the_rival_is_counted_along_the_best_routes(three_in_a_line):
    scenario = load_scenario(three_in_a_line("least_squares", 50, 10, 5), {"radio.loss": 0.5})
    sent, each = traffic(scenario), 8 * 2 / 3  # Each number is sent twice, by one of three robots.
    assert sent.auto == simulate(scenario).bytes
    # The first robot keeps its many rows. Three unknowns come back over two hops.
    assert sent.gathered == pytest.approx(each * (3 * (10 + 2 * 5) + 3 * 2))
    assert sent.flooded == pytest.approx(each * 3 * 3 * 65)
    # Both ends send six and three sums to the middle, which answers once.
    assert sent.normal_equations == pytest.approx(each * (2 * (6 + 3) + 3))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "rows", "settings", "words"),
    [
        ("huber", 5, [], "Sending the rows takes fewer bytes"),
        ("huber", 2000, [], "Method auto sends the fewest"),
        ("huber", 2000, ["--set=stop.seconds=0.1"], "too soon to tell"),
        ("least_squares", 2000, [], "Summing the normal equations takes fewer"),
    ],
)
def test_analyze_says_which_side_of_the_line(three_in_a_line, capsys, kind, rows, settings, words):
    assert main(["analyze", three_in_a_line(kind, rows, rows, rows), *settings]) == 0
    assert words in capsys.readouterr().out


@pytest.mark.slow
def test_the_line_is_where_the_verdict_turns(three_in_a_line, capsys):
    main(["analyze", "--json", three_in_a_line("huber", 100, 100, 100)])
    line = json.loads(capsys.readouterr().out)["traffic"]["line"]
    for factor, cheapest in ((0.4, "rows"), (2.5, "auto")):
        path = three_in_a_line("huber", *[round(factor * line)] * 3)
        assert traffic(load_scenario(path)).cheapest == cheapest
