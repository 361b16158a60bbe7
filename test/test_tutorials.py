"""The tutorials work word for word. Their `bash` blocks run as a script, and `sh` ones by line."""

import contextlib
import csv
import re
import shlex
import subprocess

import numpy as np
import pytest
from harness import COMMAND, free_ports, needs_ros, started, wait_until
from manual import TEXT, blocks
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from dgt_swarm import load_model
from dgt_swarm.cli.main import main


def typed(folder, *commands):
    """What these print in a shell."""
    script = f'dgt-swarm() {{ {shlex.join(COMMAND)} "$@"; }}\n' + "".join(commands)
    done = subprocess.run(
        ["bash", "-ec", script], cwd=folder, capture_output=True, text=True, timeout=240
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@needs_ros
def test_the_first_model(tmp_path):
    page = "first-model.md"
    assert blocks(page, "text")[0] in typed(tmp_path, *blocks(page, "bash"))
    first, second = (load_model(tmp_path / run).x for run in ("first", "second"))
    assert np.linalg.norm(first - second) <= 2e-6 * np.linalg.norm(first)
    drawn = {path.name for path in (tmp_path / "second/pictures").iterdir()}
    assert {"progress.png", "swarm.gif"} <= drawn

    table = np.loadtxt(tmp_path / "soil.csv", str, delimiter=",", skiprows=1)
    rows, dry = table[:, 1:3].astype(float), table[:, 3] == "dry"
    pooled = make_pipeline(StandardScaler(), LogisticRegression(C=1.5 / (2 * 4), tol=1e-10))
    scores = load_model(tmp_path / "first").scores(rows)
    np.testing.assert_allclose(scores, pooled.fit(rows, dry).decision_function(rows), atol=1e-3)


@needs_ros
def test_two_computers(tmp_path):
    page = "two-computers.md"
    prepare, predict = blocks(page, "bash")
    typed(tmp_path, prepare)
    # The page's flag for one computer, which keeps the traffic on loopback.
    ports = iter(free_ports(2))
    [flag] = re.findall(r"`(--set 'radio.address=.*?)`", TEXT[page])
    flag = re.sub(r"(?<=127\.0\.0\.1:)\d+", lambda _: str(next(ports)), flag)
    with contextlib.ExitStack() as robots:
        for line in blocks(page, "sh")[0].splitlines():
            robots.enter_context(started(*shlex.split(f"{line} {flag}")[1:], cwd=tmp_path))
        wait_until(lambda: len(list(tmp_path.glob("model_*/model.json"))) == 2)
    assert blocks(page, "text")[0] in typed(tmp_path, predict)


@pytest.mark.slow
def test_an_own_method_with_a_sweep(tmp_path, monkeypatch):
    page = "own-method.md"
    monkeypatch.chdir(tmp_path)
    (tmp_path / "dgd.py").write_text(blocks(page, "python")[0])
    (tmp_path / "study.yaml").write_text(blocks(page, "yaml")[0])
    assert main(blocks(page, "sh")[0].split()[1:]) == 1
    typed(tmp_path, *blocks(page, "bash"))
    rows = csv.DictReader((tmp_path / "study/runs.csv").read_text().splitlines())
    ends = sorted((row["method"] == "auto", row["status"]) for row in rows)
    assert ends == [(False, "timeout")] * 4 + [(True, "converged")] * 4
    assert (tmp_path / "study/error_rounds.png").exists()
