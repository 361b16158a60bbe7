"""Imports point one way, only the nodes know about ROS, and a field robot loads little."""

import ast
import re
import subprocess
import sys
from xml.etree import ElementTree

import networkx
import pytest
from harness import ROOT, needs_ros

LAYERS = [
    *("errors", "arrays", "core", "costs", "files", "scenario", "graphs", "theory", "problems"),
    *(
        "methods",
        "driving",
        "transports",
        "robot",
        "world",
        "runs",
        "simulation",
        "views",
        "sweeps",
    ),
    *("nodes", "bringup", "cli"),
]
ROS = re.compile(r"rclpy|launch.*|ament_.*|.*_msgs|.*_srvs|.*_interfaces")


def imported_by(path):
    """The full name of all that a file imports, inside functions too."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path}: write the import in full"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def imports(layer):
    """(file, name) for every import in a layer."""
    package = ROOT / "dgt_swarm"
    for path in [*package.glob(f"{layer}.py"), *package.glob(f"{layer}/**/*.py")]:
        yield from ((path.name, name) for name in imported_by(path))


def import_circles(package):
    """Each group of a package's modules that import each other, directly or by way of others."""
    files = {
        ".".join(path.relative_to(package.parent).with_suffix("").parts).removesuffix(
            ".__init__"
        ): path
        for path in package.rglob("*.py")
    }
    graph = networkx.DiGraph()
    for module, path in files.items():
        for name in imported_by(path):
            source = name if name in files else name.rpartition(".")[0]
            if source in files:
                graph.add_edge(module, source)
    return [group for group in networkx.strongly_connected_components(graph) if len(group) > 1]


def test_no_modules_import_each_other_in_a_circle():
    assert not import_circles(ROOT / "dgt_swarm")


def test_a_circle_is_found_though_a_function_hides_it(tmp_path):
    (package := tmp_path / "p").mkdir()
    (package / "a.py").write_text("from p import b")
    (package / "b.py").write_text("import p.c")
    (package / "c.py").write_text("def later():\n    from p.a import name")
    (package / "d.py").write_text("from p.a import name")
    assert import_circles(package) == [{"p.a", "p.b", "p.c"}]


def test_every_module_is_in_a_layer():
    found = {path.stem for path in (ROOT / "dgt_swarm").iterdir() if path.suffix in ("", ".py")}
    assert {name for name in found if not name.startswith("_")} == set(LAYERS)


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_imports_only_from_those_before_it(layer):
    allowed = {*LAYERS[: LAYERS.index(layer) + 1], "__version__"}
    ours = [(file, name) for file, name in imports(layer) if name.startswith("dgt_swarm.")]
    assert not [(file, name) for file, name in ours if name.split(".")[1] not in allowed]


@pytest.mark.parametrize("layer", [layer for layer in LAYERS if layer != "nodes"])
def test_only_the_nodes_import_ros(layer):
    found = [(file, name) for file, name in imports(layer) if ROS.fullmatch(name.split(".")[0])]
    if layer == "bringup":  # One file speaks to `launch`, and to nothing else of ROS.
        found = [(f, name) for f, name in found if (f, name[:7]) != ("launching.py", "launch.")]
    assert not found


CORE = ["frames", "mail", "members", "method"]


@pytest.mark.parametrize("layer", CORE)
def test_a_layer_of_the_core_knows_only_those_below_it(layer):
    """Above the frames, a layer sees only their items."""
    barred = {"frames", "agent", *CORE[CORE.index(layer) :]} - {layer}
    found = [(file, name.split(".")) for file, name in imports(f"core/{layer}")]
    assert found
    assert not [(f, name) for f, name in found if name[1:2] == ["core"] and name[2] in barred]
    if layer != "method":
        assert not [(f, name) for f, name in found if name[0] == "numpy" or "arrays" in name]
    assert "**The promise.**" in (ROOT / f"dgt_swarm/core/{layer}/__init__.py").read_text()


def test_package_xml_declares_all_that_is_imported():
    declared = {each.text for each in ElementTree.parse(ROOT / "package.xml").iter("exec_depend")}
    used = {name.split(".")[0] for layer in [*LAYERS, "../launch"] for _, name in imports(layer)}
    # mpl_toolkits comes with matplotlib, and what needs pybullet or Dask is optional.
    used -= {*sys.stdlib_module_names, "dgt_swarm", "mpl_toolkits", "pybullet", "distributed"}
    assert not [name for name in used if not {name, f"python3-{name.lower()}"} & declared]


def test_simulating_loads_no_ros_and_no_plotting():
    script = (
        "import sys; from dgt_swarm.cli.main import main; main(['simulate']); print(*sys.modules)"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert not {"rclpy", "matplotlib"} & set(done.stdout.split())


FIELD_ROBOT = """
import os, signal, sys
from dgt_swarm.cli.main import main
from dgt_swarm.robot.robot import Robot

def stop_after_a_tick(frame, event, _):
    if event == "return" and frame.f_code is Robot.tick.__code__:
        sys.setprofile(None)
        os.kill(os.getpid(), signal.SIGINT)

sys.setprofile(stop_after_a_tick)
assert main(["robot", "--name=robot_0", *(f"--set={each}" for each in sys.argv[1:])]) == 0
print(*sys.modules)
"""
NOT_IN_THE_FIELD = re.compile(
    r"matplotlib|dgt_swarm\.(world|runs|simulation|views|nodes\.(simulated|swarm)|costs\.central)"
)


def strangers_on_a_field_robot(*settings):
    line = [sys.executable, "-c", FIELD_ROBOT, "motion=odometry", *settings]
    done = subprocess.run(line, capture_output=True, text=True, timeout=60)
    assert done.returncode == 0, done.stderr
    return set(filter(NOT_IN_THE_FIELD.match, done.stdout.split()))


@needs_ros
@pytest.mark.parametrize(
    "settings",
    [
        [],
        ["method=paper"],
        ["problem=rendezvous", "drive=goal"],
        ["events=[{at: 1, crash: robot_0}]"],
    ],
    ids=["default", "paper", "driving", "events"],
)
def test_a_field_robot_loads_no_simulation_referee_plotting_or_faults(settings):
    assert not strangers_on_a_field_robot(*settings)


@needs_ros
def test_radio_faults_load_only_what_stages_them():
    loaded = strangers_on_a_field_robot("radio.loss=0.1")
    assert "dgt_swarm.world.radio" in loaded
    assert all(name.startswith(("dgt_swarm.world", "dgt_swarm.nodes.simulated")) for name in loaded)
