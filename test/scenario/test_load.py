"""Scenario files, overrides, and the commands that list and write scenarios."""

import argparse
import math
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dgt_swarm
from dgt_swarm.cli import init, scenarios
from dgt_swarm.errors import InputError
from dgt_swarm.files.settings import format_settings, parse_settings
from dgt_swarm.scenario.load import dump_scenario, load_scenario, parse_overrides, shipped_scenarios
from dgt_swarm.simulation.simulator import simulate

SHIPPED = ["paper_svm", "spill", "field_map", "rendezvous", "rough_radio"]
BOMB = "a0: &a0 [x, x, x, x, x, x, x, x, x]\n" + "".join(
    f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]\n" for n in range(1, 12)
)


def loaded(folder, content, *overrides):
    path = folder / "s.yaml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return load_scenario(path, parse_overrides(overrides))


def command(module, *words):
    parser = argparse.ArgumentParser()
    module.configure(parser)
    return module.execute(parser.parse_args(list(map(str, words))))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("indent", ["  ", "\t", "\xa0\xa0"])
def test_encodings_and_indents(tmp_path, encoding, indent):
    text = f"problem:\r\n{indent}positive:\tZürich\r\n{indent}C: 1e-3\r\n"
    keys = loaded(tmp_path, text.encode(encoding)).problem
    assert (keys.positive, keys.C) == ("Zürich", 0.001)


def test_words_and_numbers_mean_what_they_say(tmp_path):
    scenario = loaded(tmp_path, "robots: [no, on]\nseed: 010\nproblem: {positive: yes}")
    assert (scenario.robots, scenario.seed, scenario.problem.positive) == (("no", "on"), 10, "yes")


def test_anchors_and_merges_work():
    assert parse_settings("a: &a {x: 1, y: 2}\nb: {<<: *a, y: 3}", "")[0]["b"] == {"x": 1, "y": 3}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("seed: 1\nradio:\n  rnage: 3", r"line 3: radio.rnage: unknown key; did you mean 'range'"),
        ("radio:\n  loss: 30", "line 2: radio.loss: must be a number .* at most 1, not 30"),
        ("stop: {seconds: 1:30}", "line 1: stop.seconds: must be a number .* not '1:30'"),
        ("robots:\n  - ada\n  - robot-1", "line 3: robots.1: 'robot-1' is not a valid name"),
        ("events:\n  - {at: 1, crash: robot_9}", "line 2: events.0: there is no robot 'robot_9'"),
        ("seed: 1\nrate: 5\nseed: 2", "line 3: 'seed' was already given on line 1"),
        ("radio:\n  range: 3\n\tloss: 0", "line 3: is indented with a tab"),
        ("seed: 1\nrobots: [a, b\nrate: 5\n", "line 2: is not valid YAML"),
        ("problem:\n  data: {robot}.csv", "line 2: .*in quotes"),
        ("seed: 1\n---\nseed: 2", "line 2: a second document"),
        ("seed: !!python/object/apply:int [1]", "line 1: tags"),
        ("seed: &a [*a]", "line 1: .a names no earlier"),
        ("seed: \x01", "line 1: remove the unprintable"),
        ("- a\n- b", "must hold keys"),
        ("version: 2", "upgrade"),
        ("problem: {kind: svn}", "did you mean 'svm'"),
        ("problem: {kind: costs.py}", "file.py:function"),
        ("problem: {label: 0}", "count from 1"),
        ("problem: {kind: huber, mu: 5}", "problem.mu: has no effect with kind huber"),
        ("problem: {grid: 9}", "problem.grid: has no effect without features: rbf"),
        pytest.param("seed: " + "[" * 40 + "]" * 40, "nested more than 32", id="deep"),
        pytest.param("seed: " + "[" * 100_000, "line 1: .*nest", id="endless"),
        pytest.param(BOMB, "more than 1,000,000 values", id="aliases"),
        pytest.param("#" * 9_000_000, "limit of 8 MB", id="large"),
    ],
)
def test_bad_files_are_refused_with_their_place(tmp_path, text, message):
    with pytest.raises(InputError, match=f"s.yaml.*{message}"):
        loaded(tmp_path, text)


def test_paths_are_relative_to_where_they_were_written(tmp_path, monkeypatch):
    (tmp_path / "here").mkdir()
    monkeypatch.chdir(tmp_path / "here")
    text = "problem: {kind: mine.py:make, data: a.csv}\nsamples: {state: ../kept}"
    scenario = loaded(tmp_path, text, "problem.data={robot}.csv")
    assert scenario.problem.kind == f"{tmp_path}/mine.py:make"
    assert scenario.problem.data == f"{tmp_path}/here/{{robot}}.csv"
    assert scenario.samples.state == str(tmp_path.parent / "kept")


def test_overrides_change_only_what_they_name(tmp_path):
    text = "method: paper\nradio: {range: 3}\nevents: [{at: 1, crash: robot_0}]"
    scenario = loaded(tmp_path, text, "method.eta=1e-3", "radio={loss: 0.5}", "events.0.at=4")
    assert (scenario.method.kind, scenario.method.eta) == ("paper", 0.001)
    assert (scenario.radio.range, scenario.radio.loss, scenario.events[0].at) == (3, 0.5, 4)


@pytest.mark.parametrize(
    ("item", "message"),
    [
        ("radio.range", "write key=value"),
        ("radio.range=far", "^override: radio.range: must be a number"),
        ("raido.range=1", "^override: raido: unknown key; did you mean 'radio'"),
        ("seed.x=1", "^override: seed.x: "),
        ("robots=[a", "^override robots.*not valid YAML"),
    ],
)
def test_a_bad_override_is_not_blamed_on_the_file(tmp_path, item, message):
    with pytest.raises(InputError, match=message):
        loaded(tmp_path, "seed: 1\nradio: {range: 3}", item)


def test_a_mapping_may_hold_python_values_and_is_left_alone():
    values = {"seed": np.int64(3), "motion": {"arena": np.ones(2)}, "problem": {"data": Path("a")}}
    scenario = load_scenario(values, {"problem.C": 2})
    assert (scenario.seed, scenario.motion.arena, scenario.problem.C) == (3, (1, 1), 2)
    assert values["problem"] == {"data": Path("a")}


@pytest.mark.parametrize("name", shipped_scenarios())
def test_a_dumped_scenario_loads_back_equal(tmp_path, name):
    scenario = load_scenario(name, {"forget_after": "never", "samples.state": "1e3"})
    assert scenario.forget_after == math.inf
    assert loaded(tmp_path, dump_scenario(scenario)) == scenario


@settings(derandomize=True, deadline=None, database=None)
@given(st.text() | st.text("01e.-:_nultr \t\xa0") | st.floats(allow_nan=False) | st.integers())
def test_any_value_survives_being_written(value):
    assert parse_settings(format_settings({"key": [value]}), "")[0] == {"key": [value]}


@pytest.mark.parametrize("name", SHIPPED)
def test_shipped_scenarios_converge_within_twenty_seconds(name):
    result = simulate(load_scenario(name))
    assert result.converged
    assert result.seconds < 20


def test_scenarios_are_listed_and_a_near_name_is_suggested(capsys):
    assert command(scenarios) == 0
    assert set(SHIPPED) <= {line.partition(" ")[0] for line in capsys.readouterr().out.split("\n")}
    with pytest.raises(InputError, match="did you mean 'spill'"):
        load_scenario("spil")


def test_the_share_folder_is_found_above_an_installed_package(tmp_path):
    site = tmp_path / "lib/python3/site-packages"
    shutil.copytree(Path(dgt_swarm.__file__).parent, site / "dgt_swarm")
    (tmp_path / "share/dgt_swarm/config").mkdir(parents=True)
    code = "from dgt_swarm.scenario.load import share_folder; print(share_folder())"
    found = subprocess.check_output([sys.executable, "-c", code], cwd=site, text=True, timeout=60)
    assert Path(found.strip()) == tmp_path / "share/dgt_swarm"


def test_init_writes_a_working_file_and_replaces_nothing_unasked(tmp_path):
    path = tmp_path / "new.yaml"
    assert command(init, path) == 0
    assert load_scenario(path) == load_scenario(
        None, {"problem": {"standardize": True, "standardize_l1": True}}
    )
    with pytest.raises(InputError, match="already exists"):
        command(init, path, "--like", "spill")
    assert command(init, path, "--like", "spill", "--force") == 0
    assert load_scenario(path) == load_scenario("spill")


@pytest.mark.parametrize("text", ["", "\n \n", "# robots: 3\n", "---\n"])
def test_an_empty_file_is_not_the_default_scenario(tmp_path, text):
    (tmp_path / "empty.yaml").write_text(text)
    with pytest.raises(InputError, match=r"empty\.yaml: is empty"):
        load_scenario(tmp_path / "empty.yaml")


def test_a_pasted_scenario_may_keep_its_fence_and_its_capitals(tmp_path):
    (tmp_path / "pasted.yaml").write_text("```yaml\nproblem: {kind: Rendezvous}\n```\n")
    assert load_scenario(tmp_path / "pasted.yaml").problem.kind == "rendezvous"
