"""The manual is complete, its links lead somewhere, and its examples run."""

import ast
import dataclasses
import re
import shlex
import subprocess

import numpy as np
import pytest
import yaml
from harness import COMMAND, ROOT, needs_ros
from manual import PAGES, TEXT, blocks

import dgt_swarm
from dgt_swarm.cli.main import COMMANDS
from dgt_swarm.scenario.keys.run import Event


def listed(*pages):
    """The names in backticks in the first column of these pages' tables."""
    cells = (cell for page in pages for cell in re.findall(r"^\| (.*?) \|", TEXT[page], re.M))
    return {name for cell in cells for name in re.findall(r"`([^`(]+)", cell)}


def keys_of(section, prefix=""):
    for field in dataclasses.fields(section):
        value = Event if field.name == "events" else getattr(section, field.name, None)
        if dataclasses.is_dataclass(value):
            yield from keys_of(value, f"{field.name}.")
        elif "check" in field.metadata:
            yield prefix + field.name


def test_the_docs_list_every_scenario_key_and_no_other():
    keys = set(keys_of(dgt_swarm.load_scenario()))
    assert len(keys) > 80
    assert keys - listed(*PAGES) == set()
    sections = tuple({key.split(".")[0] + "." for key in keys})
    claimed = {name for name in listed(*PAGES) if name.startswith(sections)}
    assert claimed - keys <= {"samples.csv", "swarm.gif", "swarm.launch.py", "gazebo.launch.py"}


def test_the_docs_list_every_launch_argument():
    # Read as text, so that this runs where `launch` is not installed.
    shared = ast.parse((ROOT / "dgt_swarm/bringup/launching.py").read_text(encoding="utf-8"))
    [table] = [
        node.value
        for node in shared.body
        if isinstance(node, ast.Assign) and node.targets[0].id == "ARGUMENTS"
    ]
    files = "".join(path.read_text(encoding="utf-8") for path in ROOT.glob("launch/*.py"))
    own = re.findall(r'DeclareLaunchArgument\(\s*"(\w+)"', files)
    assert {"name", "headless"} <= set(own)
    assert {*ast.literal_eval(table), *own} - listed("nodes.md", "gazebo.md") == set()


def test_the_docs_list_every_command_and_public_name():
    assert {f"dgt-swarm {name}" for name in COMMANDS} <= listed("nodes.md")
    assert listed("python.md") == set(dgt_swarm.__all__)


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]+))?\)", TEXT[page]):
        path = PAGES[page].parent / target if target else PAGES[page]
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", TEXT[path.name], re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "yaml")])
def test_the_scenarios_in_the_docs_load(page, tmp_path):
    for block in blocks(page, "yaml"):
        (tmp_path / "example.yaml").write_text(block, encoding="utf-8")
        assert dgt_swarm.load_scenario(tmp_path / "example.yaml") != dgt_swarm.load_scenario()


@pytest.mark.parametrize("page", ["python.md", "paper.md", "networks.md"])
def test_the_python_examples_run(page):
    assert blocks(page, "python")
    for example in blocks(page, "python"):
        assert "assert " in example
        exec(example, {})


@pytest.mark.parametrize("page", ["scenario.md", "networks.md"])
def test_the_examples_that_need_no_data_converge(page):
    for block in blocks(page, "yaml"):
        assert dgt_swarm.simulate(dgt_swarm.load_scenario(yaml.safe_load(block))).converged


@needs_ros
def test_the_tutorial_works_word_for_word(tmp_path):
    script = f'dgt-swarm() {{ {shlex.join(COMMAND)} "$@"; }}\n' + "".join(
        blocks("tutorial.md", "bash")
    )
    done = subprocess.run(
        ["bash", "-ec", script], cwd=tmp_path, capture_output=True, text=True, timeout=240
    )
    assert done.returncode == 0, done.stdout + done.stderr
    assert blocks("tutorial.md", "text")[0] in done.stdout
    first, second = (dgt_swarm.load_model(tmp_path / run).x for run in ("first", "second"))
    assert np.linalg.norm(first - second) <= 2e-6 * np.linalg.norm(first)
    drawn = {path.name for path in (tmp_path / "second/pictures").iterdir()}
    assert {"progress.png", "swarm.gif"} <= drawn
