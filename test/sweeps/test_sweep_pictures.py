"""A sweep's pictures say what its rows say, and hide no run that failed to converge."""

import numpy as np
import pytest
from PIL import Image

from dgt_swarm.cli.main import main
from dgt_swarm.sweeps.grid import make_grid
from dgt_swarm.sweeps.pictures import cost_page, error_page
from dgt_swarm.sweeps.progress import comparison
from dgt_swarm.sweeps.trial import Outcome, failure

GRID = make_grid(None, {"radio.loss": [0.5, 0]}, 3, {})


def run(rounds, error=1e-6):
    curve = [[0, 0, 1.0], [rounds, 100 * rounds, error]]
    status = "converged" if error == 1e-6 else "timeout"
    return Outcome(status, rounds, rounds / 50, 100 * rounds, error, curve=curve)


RUNS = {("0.5",): [run(15), run(90, 0.1), failure("")], ("0",): [run(10), run(20), run(90, 0.1)]}


def test_a_run_that_never_converged_counts_in_the_median_and_is_marked():
    rounds, sent = cost_page(GRID, RUNS, "radio.loss").axes
    np.testing.assert_equal(rounds.lines[0].get_xydata(), [[0, 20], [0.5, np.nan]])
    np.testing.assert_equal(sent.lines[0].get_ydata(), [2000, np.nan])
    assert [(text.get_position()[0], text.get_text()) for text in rounds.texts] == [
        (0, "1"),
        (0.5, "2"),
    ]
    outcomes = {(cells, seed): runs[seed] for cells, runs in RUNS.items() for seed in range(3)}
    _, lossy, clean = (line.split()[:2] for line in comparison(GRID, outcomes))
    assert (lossy, clean) == (["0.5", "never"], ["0", "20"])


def test_the_error_is_the_median_over_every_seed():
    [axes] = error_page(GRID, RUNS, "rounds").axes
    lines = {line.get_label(): line.get_xydata() for line in axes.lines}
    np.testing.assert_allclose(lines["radio.loss=0"][[1, -1]], [[10, 1e-3], [20, 1e-6]])
    np.testing.assert_allclose(lines["radio.loss=0.5"][-1], [90, 0.1])
    assert "radio.loss=0.5: 2 of 3 never converged" in axes.texts[0].get_text()


@pytest.mark.slow
@pytest.mark.filterwarnings("error", "ignore::DeprecationWarning")
def test_the_command_draws_each_picture_even_if_every_run_fails(tmp_path):
    words = ["sweep", r"--vary=problem.data=$\a$.csv,b.csv", "--jobs=1", f"--out={tmp_path}"]
    assert main(words) == 1
    for name in ("error_rounds", "error_bytes", "cost_problem.data"):
        assert (tmp_path / f"{name}.pdf").read_bytes().startswith(b"%PDF")
        with Image.open(tmp_path / f"{name}.png") as picture:
            assert picture.width >= 900
