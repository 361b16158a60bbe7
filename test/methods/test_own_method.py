"""A user's method: the manual's example, its mistakes, and real nodes."""

import json
import shutil

import numpy as np
import pytest
from harness import needs_ros, summary_of
from manual import blocks
from reference import summary_error

from dgt_swarm import InputError, load_run, load_scenario, simulate
from dgt_swarm.cli.main import main
from dgt_swarm.core.method.own.words import Letter, Word, pack_letter, read_letter
from dgt_swarm.core.varints import MALFORMED
from dgt_swarm.methods import admm
from dgt_swarm.problems.problem import Problem
from dgt_swarm.simulation.swarm import Swarm

[EXAMPLE] = blocks("own-method.md", "python")

FAULTY = """import numpy as np
class Faulty:
    def __init__(self, robot):
        self.x, self.count, self.bad = np.ones(4), 0, robot.name == "robot_1"
    def say(self):
        if self.bad and self.count >= {after}: {say}
        return self.x
    def step(self, heard):
        self.count += 1
        self.x = self.x + sum(each.weight * (each.numbers - self.x) for each in heard.values())
        if self.bad and self.count >= 5: {step}
"""


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_example_runs_as_written_and_is_recorded(tmp_path, capsys):
    (tmp_path / "study").mkdir()
    (tmp_path / "study/dgd.py").write_text(EXAMPLE)
    (tmp_path / "study/s.yaml").write_text(blocks("own-method.md", "yaml")[0])
    main(["simulate", "study/s.yaml", "--set=stop.seconds=1", "--json", "--out=run"])
    shipped = simulate(load_scenario({"network": "ring", "method": "dgd", "stop": {"seconds": 1}}))
    assert json.loads(capsys.readouterr().out)["robots"] == shipped.summary()["robots"]
    assert 0 < load_run("run").history[-1].error < 0.7


@pytest.mark.parametrize(
    ("code", "message", "line"),
    [
        ({"step": "heard['nobody']"}, "KeyError: 'nobody'", 11),
        ({"step": "raise SystemExit(3)"}, "SystemExit", 11),
        ({"step": "self.x = np.sqrt(-self.x)"}, "x holds NaN", 11),
        ({"step": "self.x = np.ones((4, 1))"}, "x has shape (4, 1), but must have (4,)", 8),
        ({"step": "self.x = self.x * 1j"}, "real numbers", 8),
        ({"step": "self.x = self.x * 1e200"}, "grew without bound", 8),
        ({"say": "return self.x / 0"}, "NaN or infinity", 6),
        ({"say": "return 'hello'"}, "real numbers", 5),
        ({"say": "return {0: self.x}"}, "robot.neighbours", 5),
        ({"say": "return np.ones(5)"}, "shape (5,) after (4,)", 5),
        ({"say": "return np.ones(5)", "after": 0}, "shape (5,), but (4,) on robot_0", 5),
    ],
)
def test_a_mistake_names_its_line_and_harms_no_other_robot(code, message, line, tmp_path):
    (tmp_path / "m.py").write_text(
        FAULTY.format(**{"say": "pass", "step": "pass", "after": 5} | code)
    )
    method = {"kind": "m.py:Faulty", "lockstep": True}
    scenario = load_scenario({"robots": 3, "network": "line", "method": method})
    swarm = Swarm(scenario, Problem(scenario))
    for _ in range(20):
        swarm.step()
    first, faulty, last = swarm.agents.values()
    assert message in faulty.fault
    assert faulty.fault.endswith(f"m.py, line {line})")
    assert first.fault == last.fault == ""
    np.testing.assert_array_equal([first.x, last.x], np.ones((2, 4)))


@pytest.mark.parametrize(
    ("old", "new", "code", "message"),
    [
        ("class Dgd", "class Other", 2, "no such class"),
        ("def say(self):", "def say(self)", 2, "SyntaxError"),
        ("def say", "def tell", 2, "define say(self)"),
        ('["step"]', '["rate"]', 2, "dgd.py, line 3"),
        ("each.numbers", "each.x", 1, "dgd.py, line 9"),
    ],
)
def test_the_command_gives_one_message(old, new, code, message, tmp_path, capsys):
    (tmp_path / "dgd.py").write_text(EXAMPLE.replace(old, new))
    assert main(["simulate", "--method=dgd.py:Dgd", "--set=method.options.step=0.01"]) == code
    assert "".join(capsys.readouterr()).count(message) == 1


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"method": "nid"}, "did you mean 'nids'"),
        ({"method": "mine.py"}, "file.py:Class"),
        ({"method": {"kind": "nids", "options": {"stepp": 1}}}, "did you mean 'step'"),
        ({"method": {"kind": "admm", "options": {"penalty": 0}}}, "above 0"),
        ({"method": {"kind": "nids", "alpha": 1}}, "in options"),
        ({"method": {"lockstep": True}}, "no effect with 'auto'"),
        ({"method": "admm", "problem": {"l1": 1}}, "no constraints"),
    ],
)
def test_bad_keys_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        simulate(load_scenario(keys))


def test_a_method_that_keeps_its_cost_follows_live_rows():
    keys = {"robots": 3, "network": "ring", "stop": {"tolerance": 1e-3}}
    keys |= {"method": {"kind": "admm", "options": {"penalty": 5}}}
    keys |= {"problem": {"kind": "least_squares", "features": "linear"}}
    result = simulate(load_scenario(keys | {"samples": {"field": "hills", "until": 1}}))
    assert result.converged, result.reason
    assert all(len(rows) > 3 for rows in result.live_rows.values())


def test_a_damaged_letter_is_refused_or_read_as_finite_numbers():
    words = [Word(300, 2, np.arange(6.0).reshape(2, 3)), Word(301, 2, None)]
    whole = pack_letter(Letter(300, "ada", words))
    since, _, (first, second) = read_letter(whole)
    assert (since, first.numbers[1].tolist(), second) == (300, [3, 4, 5], (301, 2, None))
    for at in range(len(whole)):
        for damaged in (whole[:at], whole[:at] + b"\xff\x7f" + whole[at + 2 :]):
            try:
                words = read_letter(damaged).words
            except MALFORMED:
                continue
            assert all(word.numbers is None or np.isfinite(word.numbers).all() for word in words)


@needs_ros
def test_a_copy_of_a_shipped_method_reaches_the_optimum_on_real_nodes(tmp_path):
    shutil.copy(admm.__file__, "mine.py")
    method = {"kind": "mine.py:Admm", "options": {"penalty": 3}}
    keys = {"robots": 3, "network": "line", "rate": 100, "method": method, "radio": {"loss": 0.1}}
    (tmp_path / "s.yaml").write_text(json.dumps(keys))
    assert summary_error(summary_of("run", "s.yaml"), load_scenario("s.yaml")) <= 1.1e-6
