"""The command line, as far as it needs no ROS."""

import json
import os
import pty
import shlex
import subprocess

import pytest
from harness import COMMAND, dgt_swarm, summary_of
from reference import summary_error

from dgt_swarm import load_scenario
from dgt_swarm.cli.main import COMMANDS, _parser, main


@pytest.mark.parametrize("command", COMMANDS)
def test_each_help_has_an_example_that_parses(command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    program, *words = shlex.split(capsys.readouterr().out.partition("example: ")[2].splitlines()[0])
    assert (program, words[0]) == ("dgt-swarm", command)
    _parser(words).parse_args(words)


@pytest.mark.parametrize("method", ["auto", "paper"])
def test_json_is_all_that_standard_output_holds(method):
    summary = summary_of("simulate", "--method", method)
    assert {"status", "rounds", "seconds", "error", "robots"} <= set(summary)
    assert summary["error"] == pytest.approx(summary_error(summary, load_scenario()), rel=1e-3)
    assert summary["error"] <= 1e-6


@pytest.mark.parametrize("command", ["simulate", "run"])
@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("radio: {rnage: 5}", ["radio.rnage", "range"]),
        ("rate: fast", ["rate", "number"]),
        ("radio: {loss: 1.5}", ["radio.loss", "1.5"]),
        ("robots: [robot-0]", ["robots", "robot-0"]),
        ("events: [{at: 1, crash: robto_0}]", ["robto_0", "robot_0"]),
        ("version: 2", ["version", "upgrade"]),
        ("robots: [a, b", ["line"]),
    ],
)
def test_a_bad_scenario_gets_one_message(command, text, words, tmp_path, capsys):
    (tmp_path / "mine.yaml").write_text(text)
    assert main([command, str(tmp_path / "mine.yaml")]) == 2
    output, errors = capsys.readouterr()
    [message] = errors.splitlines()
    assert not output
    assert all(word in message for word in ["mine.yaml", *words])


def test_a_bad_robot_name_gets_one_message(capsys):
    assert main(["robot", "--name", "7up"]) == 2
    assert "--name" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("settings", "status", "reason"),
    [
        (["stop.seconds=0.2"], "timeout", "raise stop.seconds"),
        (["stop.seconds=1", "radio.range=0.1"], "timeout", "raise radio.range"),
        (["stop.seconds=4", "events=[{at: 1, crash: robot_0}]"], "timeout", "lower forget_after"),
        (["method={kind: paper, alpha: 50, eta: 1}"], "diverged", "method.alpha"),
    ],
)
def test_a_run_that_fails_says_how_and_why(settings, status, reason):
    done = dgt_swarm("simulate", "--json", *(f"--set={each}" for each in settings))
    summary = json.loads(done.stdout)
    assert (done.returncode, summary["status"]) == (1, status)
    assert reason in summary["reason"]


def test_progress_is_one_live_line_on_a_terminal_and_plain_lines_elsewhere():
    assert "\x1b" not in dgt_swarm("simulate").stdout
    screen, terminal = pty.openpty()
    subprocess.run([*COMMAND, "simulate"], stdout=terminal, check=True, timeout=60)
    shown = os.read(screen, 10_000).decode()
    os.close(screen)
    os.close(terminal)
    assert "\x1b[K[" in shown
    assert "Converged" in shown
