"""The map of a model over positions, and the file in which a field robot keeps its model."""

import numpy as np
import pytest

from dgt_swarm import InputError, Model, load_scenario
from dgt_swarm.problems.problem import Problem
from dgt_swarm.robot.chart import Chart, is_charted
from dgt_swarm.robot.model_file import model_file

PLACES = {"problem": {"kind": "svm", "columns": ["x", "y"]}, "motion": {"arena": [8, 4]}}


def test_cells_hold_the_label_near_samples_and_are_unknown_elsewhere():
    scenario = load_scenario(PLACES, {"map": {"resolution": 0.5, "reach": 1}})
    chart = Chart(scenario, Problem(scenario))
    places = np.array([[1, 1], [7, 3], [1e100, -1e100]])
    cells = chart.cells(np.array([1.0, 0, 4]), chart.sampled(places)).reshape(8, 16)
    centres = (np.stack(np.meshgrid(range(16), range(8)), axis=-1) + 0.5) / 2
    first, second = (np.linalg.norm(centres - place, axis=-1) for place in places[:2])
    assert set(cells[first < 0.7]) == {0} and set(cells[second < 0.7]) == {100}
    assert set(cells[np.minimum(first, second) > 1.3]) == {-1}


@pytest.mark.parametrize(
    ("source", "charted"), [(PLACES, True), ("spill", True), (None, False), ("rendezvous", False)]
)
def test_only_a_model_over_positions_is_charted(source, charted):
    scenario = load_scenario(source)
    assert is_charted(scenario, Problem(scenario)) == charted


def test_a_robot_replaces_its_earlier_model_and_nothing_else(tmp_path):
    path = model_file(tmp_path / "new")
    Model("rendezvous", np.zeros(2)).save(path)
    assert model_file(tmp_path / "new") == model_file(path) == tmp_path / "new/model.json"
    (tmp_path / "new/history.jsonl").touch()
    (tmp_path / "model.json").write_text("{}")
    for out, message in [("new", "kept run"), (".", "not a model"), ("model.json/a", "folder")]:
        with pytest.raises(InputError, match=message):
            model_file(tmp_path / out)
