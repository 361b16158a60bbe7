"""The manual is complete, its links lead somewhere, and its examples run."""

import ast
import dataclasses
import functools
import re
import shlex

import pytest
import yaml
from harness import ROOT
from manual import PAGES, TEXT, blocks

import dgt_swarm
from dgt_swarm.cli.main import COMMANDS, _parser
from dgt_swarm.core.method.account import TRANSITIONS
from dgt_swarm.scenario.keys.run import Event


def listed(*pages):
    """The names in backticks in the first column of these pages' tables."""
    cells = (cell for page in pages for cell in re.findall(r"^\| (.*?) \|", TEXT[page], re.M))
    return {name for cell in cells for name in re.findall(r"`([^`(]+)[^`]*`", cell)}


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
    assert keys - listed("scenario.md") == set()
    sections = tuple({key.split(".")[0] + "." for key in keys})
    claimed = {name for name in listed(*PAGES) if name.startswith(sections)}
    assert claimed - keys <= {"samples.csv", "swarm.gif", "swarm.launch.py", "gazebo.launch.py"}


def test_the_defaults_in_the_docs_are_the_codes():
    def value(scenario, key):
        return functools.reduce(getattr, key.split("."), scenario)

    # A default that is told in words depends on other keys.
    rows = re.findall(r"^\| (`.*?`) \| ((?:`[^`]+`(?:, )?)+) \|.*\|$", TEXT["scenario.md"], re.M)
    assert len(rows) > 50
    usual = dgt_swarm.load_scenario()
    for row in rows:
        keys, defaults = (re.findall(r"`(.*?)`", cell) for cell in row)
        for key, default in zip(keys, defaults, strict=False):
            # None stands for a default that is worked out later.
            if value(usual, key) is not None:
                stated = dgt_swarm.load_scenario(None, {key: yaml.safe_load(default)})
                assert value(stated, key) == value(usual, key), key


def test_the_diagram_of_an_account_is_the_codes_table():
    drawn = re.findall(r"(\w+) --> (\w+)", blocks("method.md", "mermaid")[0].upper())
    table = {(case[0].name, after.name) for case, (after, _) in TRANSITIONS.items()}
    assert set(drawn) == {(before, after) for before, after in table if before != after}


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
    assert {*ast.literal_eval(table), *own} - listed("commands.md") == set()


def test_the_docs_list_every_command_and_public_name():
    assert {f"dgt-swarm {name}" for name in COMMANDS} <= listed("commands.md")
    assert set(dgt_swarm.__all__) <= listed("python.md")
    members = listed("python.md") - set(dgt_swarm.__all__)
    assert members <= set(dir(dgt_swarm.Robot(dgt_swarm.load_scenario(), "robot_0")))


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]+))?\)", TEXT[page]):
        path = PAGES[page].parent / target if target else PAGES[page]
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", TEXT[path.name], re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_topics_and_diagnostics_in_the_docs_are_named_in_the_code():
    paths = (ROOT / "dgt_swarm").rglob("*.py")
    source = "".join(path.read_text(encoding="utf-8") for path in paths)
    names = {name.rpartition("/")[2] for name in listed("nodes.md")}
    assert len(names) > 40
    assert [name for name in names if not re.search(rf'["/]{name}"', source)] == []


@pytest.mark.parametrize("page", PAGES)
def test_a_page_has_an_example_and_its_commands_parse(page):
    assert any(blocks(page, language) for language in ("sh", "bash", "yaml", "python"))
    script = "".join(blocks(page, "sh") + blocks(page, "bash")).replace("\\\n", " ")
    for line in re.findall(r"^dgt-swarm (.*?)(?: --ros-args.*)?$", script, re.M):
        words = shlex.split(line, comments=True)
        _parser(words).parse_args(words)


def test_every_page_that_the_code_names_exists():
    folders = ("benchmarks", "config", "dgt_swarm", "launch")
    files = [path for each in folders for path in (ROOT / each).rglob("*.*")]
    texts = (path.read_text(encoding="utf-8") for path in files if path.suffix in (".py", ".yaml"))
    named = {page for text in texts for page in re.findall(r"docs/[\w/-]+\.md", text)}
    assert named
    assert [page for page in named if not (ROOT / page).exists()] == []


def test_the_readme_leads_to_every_page():
    assert set(re.findall(r"/([\w-]+\.md)", TEXT["README.md"])) == set(PAGES) - {"README.md"}


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "yaml")])
def test_the_scenarios_in_the_docs_load(page, tmp_path):
    for block in blocks(page, "yaml"):
        (tmp_path / "example.yaml").write_text(block, encoding="utf-8")
        assert dgt_swarm.load_scenario(tmp_path / "example.yaml") != dgt_swarm.load_scenario()


@pytest.mark.slow
@pytest.mark.parametrize("page", ["python.md", "paper.md", "networks.md", "wire.md"])
def test_the_python_examples_run(page):
    assert blocks(page, "python")
    for example in blocks(page, "python"):
        assert "assert " in example
        exec(example, {})


@pytest.mark.slow
@pytest.mark.parametrize("page", ["scenario.md", "networks.md"])
def test_the_examples_that_need_no_data_converge(page):
    for block in blocks(page, "yaml"):
        assert dgt_swarm.simulate(dgt_swarm.load_scenario(yaml.safe_load(block))).converged
