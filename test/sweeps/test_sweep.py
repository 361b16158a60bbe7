"""`dgt-swarm sweep` as a user runs it: its rows, how it carries on, and its cluster."""

import csv
import json
import os
import signal
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
import pytest
from harness import gone, started, wait_until

from dgt_swarm import InputError, load_scenario, simulate, sweep
from dgt_swarm.cli import sweep as command
from dgt_swarm.cli.main import main
from dgt_swarm.scenario.load import parse_overrides
from dgt_swarm.sweeps.grid import make_grid, parse_vary
from dgt_swarm.sweeps.inputs import files_of

COST = """
import os, pathlib, time
from pulling import pull

def make(robot):
    notes, act = pathlib.Path(robot.options["notes"]), robot.options.get("act")
    if robot.name == "ada":
        with (notes / "made").open("a") as made:
            print(os.getpid(), act, __file__, file=made)
    if act == "crash":
        os._exit(7)
    while act == "wait" and not (notes / "go").exists():
        time.sleep(0.02)
    scale = float((pathlib.Path(__file__).parent / "scale.txt").read_text())
    middle = scale * robot.rows.mean(axis=0) / (act != "raise" or None)
    return (lambda x: pull(x, middle)), 2
"""


@pytest.fixture
def study(tmp_path, monkeypatch):
    """A scenario with each kind of file: data, a cost, what that imports, and what it opens."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(command, "draw_sweep", lambda *_: [])  # test_sweep_pictures.py draws.
    problem = {"kind": "cost.py:make", "data": "{robot}.csv", "options": {"notes": str(tmp_path)}}
    scenario = {"robots": ["ada", "bo"], "problem": problem, "network": "line"}
    texts = {
        "study.yaml": json.dumps(scenario),
        "cost.py": COST,
        "pulling.py": "def pull(x, middle):\n    return x - middle\n",
        "scale.txt": "2",
        "ada.csv": "x,y\n1,2\n3,4\n",
        "bo.csv": "x,y\n5,0\n",
    }
    for name, text in texts.items():
        Path(name).write_text(text)
    return ["sweep", "study.yaml", "--file=scale.txt", "--out=out", "--vary"]


def rows(folder="out"):
    with Path(folder, "runs.csv").open(newline="") as table:
        return list(csv.DictReader(table))


def made():
    """The process, the act and the cost's path of each run that has begun."""
    lines = Path("made").read_text().splitlines() if Path("made").exists() else []
    return [line.split() for line in lines]


@pytest.mark.slow
def test_every_row_repeats_with_simulate(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(command, "draw_sweep", lambda *_: [])
    common = ["--robots=3", "--set=stop.seconds=1"]
    varied = ["--vary=motion.arena=[3, 3],[4,2]", "--vary=radio={loss: 0.2, burst: 2},{range: 0.1}"]
    assert main(["sweep", *common, *varied, "--seed=4", "--seeds=2", f"--out={tmp_path}"]) == 0
    assert "8 runs" in capsys.readouterr().out
    table = rows(tmp_path)
    assert [row["seed"] for row in table] == ["4", "5"] * 4
    assert {row["status"] for row in table} == {"converged", "timeout"}
    for row in table:
        settings = [f"--set={key}={row[key]}" for key in ("motion.arena", "radio", "seed")]
        main(["simulate", "--json", *common, *settings])
        alone = json.loads(capsys.readouterr().out)
        for name in ("status", "rounds", "seconds", "bytes", "error"):
            assert row[name] == str(alone[name])


@pytest.mark.slow
def test_values_keep_their_commas_and_stay_text():
    given = "problem.options.a=1e-3,[1, [2, 3]],'a, b',\"1\",bo's.csv,{robot}.csv,=1+1,'#'"
    values = [1e-3, [1, [2, 3]], "a, b", "1", "bo's.csv", "{robot}.csv", "=1+1", "#"]
    vary = parse_vary([given])
    assert vary == {"problem.options.a": values}
    cells = make_grid({"problem": "cost.py:make"}, vary, 1, {}).values["problem.options.a"]
    assert [parse_overrides([f"key={cell}"])["key"] for cell in cells] == values
    assert not [cell for cell in cells if cell.startswith("=")]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--vary=radio.los=0,0.1", "did you mean 'loss'"),
        ("--vary=radio.loss=0,2", "radio.loss: must be a number"),
        ("--vary=radio.loss", "write key=a,b"),
        ("--vary=radio.loss=0,,1", "write key=a,b"),
        ("--vary=radio.loss=0.1,0.10", "listed twice"),
        ("--vary=rate=1 --vary=rate=2", "given twice"),
        ("--vary=motion.arena=[1,2", "not valid YAML"),
        ("--vary=seed=1,2 --seeds=2", "not both"),
        ("--seeds=0", "seeds: must be"),
        ("--seeds=1000000", "at most 100,000 runs"),
        ("--jobs=0", "--jobs: must be"),
        ("--dask=tpc://127.0.0.1:1", "--dask"),
        ("--file=absent", "no such file"),
    ],
)
def test_a_mistake_stops_the_sweep_before_it_writes(words, message, tmp_path, capsys):
    assert main(["sweep", *words.split(), f"--out={tmp_path / 'out'}"]) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
def test_a_run_that_fails_is_a_row_and_is_tried_again(study):
    line = [*study, "problem.options.act=crash,raise,work", "--jobs=1"]
    assert main(line) == 0
    crashed, raised, worked = rows()
    assert [row["status"] for row in rows()] == ["failed", "failed", "converged"]
    assert "exit code 7" in crashed["reason"]
    assert "cost.py, line 15" in raised["reason"]
    Path("made").unlink()
    assert main(line) == 0
    assert {act for _, act, _ in made()} == {"crash", "raise"}
    assert rows() == [crashed, raised, worked]


@pytest.mark.slow
@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_sweep_leaves_no_worker_and_carries_on(study, how, capsys):
    line = [*study, "problem.options.act=work,wait", "--jobs=1"]
    with started(*line) as first:
        wait_until(lambda: len(made()) == 2 and rows())
        assert main(line) == 2
        assert "another sweep" in capsys.readouterr().err
        workers = psutil.Process(first.pid).children()
        first.send_signal(how)
        assert first.communicate(timeout=60)[1] == ""
    assert workers
    wait_until(lambda: all(map(gone, workers)))
    with Path("out/runs.jsonl").open("a") as journal:
        journal.write('{"cells":["wait"],"se')
    Path("go").touch()
    assert main(line) == 0
    assert [act for _, act, _ in made()] == ["work", "wait", "wait"]
    assert [row["status"] for row in rows()] == ["converged"] * 2


@pytest.mark.slow
def test_it_grows_but_refuses_any_other_change(study, capsys):
    line = [*study, "radio.loss=0,0.1", "--jobs=1"]
    assert main(line) == main([*line, "--seeds=2"]) == 0
    assert len(made()) == len(rows()) == 4
    kept = {path: path.read_bytes() for path in Path("out").iterdir()}
    line.append("--seeds=2")
    for more in ("--set=radio.delay=0.1", "--seeds=1", "--vary=rate=50"):
        assert main([*line, more]) == 2
    for name in ("cost.py", "pulling.py", "scale.txt", "bo.csv"):
        text = Path(name).read_text()
        Path(name).write_text(text + "\n")
        assert main(line) == 2
        assert "has changed" in capsys.readouterr().err
        Path(name).write_text(text)
    assert kept == {path: path.read_bytes() for path in Path("out").iterdir()}
    assert main([*line, "--seeds=1", "--force"]) == 0
    assert len(rows()) == 2


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("runs.csv", "mine", "is there already"),
        ("runs.jsonl", "mine", "line 1: is damaged"),
        ("runs.jsonl", '{"format":"dgt_swarm sweep","version":2}\n', "upgrade"),
        ("runs.jsonl", '{"format":"dgt_swarm sweep","version":1,"keys":[]}\n[]\n', "line 2"),
    ],
)
def test_it_overwrites_nothing_that_it_cannot_read(name, text, message, tmp_path):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=message):
        sweep(out=tmp_path)
    assert (tmp_path / name).read_text() == text


@pytest.mark.slow
def test_any_executor_will_do_and_an_edited_module_is_read_again(study):
    vary, seen = {"method": ["auto", "paper"], "method.eta": [None, 0.5]}, []
    with ThreadPoolExecutor(2) as threads:
        table = sweep(load_scenario("study.yaml"), vary, executor=threads, watch=seen.append)
        assert [row["status"] for row in table] == ["converged", "failed", *["converged"] * 2]
        assert "nothing to tune" in table[1]["reason"]
        assert len(seen) == 4
        Path("pulling.py").write_text("def pull(x, middle):\n    return x - unknown\n")
        [row] = sweep("study.yaml", executor=threads)
    assert "NameError" in row["reason"]


@pytest.mark.slow
def test_the_swarms_key_is_counted_in_the_bytes_but_never_read(tmp_path):
    key = tmp_path / "swarm.key"
    main(["keygen", str(key)])
    scenario = load_scenario({"robots": 2, "network": "line", "radio": {"key": key}})
    assert files_of(scenario, []) == []
    alone = simulate(scenario).summary()
    key.unlink()
    with ThreadPoolExecutor(1) as thread:
        [row] = sweep(scenario, executor=thread)
    assert (row["bytes"], row["error"]) == (alone["bytes"], alone["error"])


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="hides files from the workers through /proc")
def test_a_dask_cluster_gets_the_files_survives_a_kill_and_gives_the_same_rows(study, monkeypatch):
    distributed = pytest.importorskip("distributed", reason="Dask is an optional extra")
    line = [*study, "problem.options.act=work,raise,wait", "--seeds=2"]
    # This path means each process's own folder, so the workers cannot open it.
    line[1:3] = ["/proc/self/cwd/study.yaml", "--file=/proc/self/cwd/scale.txt"]
    local = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    home = Path.cwd()
    Path("elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    http = {"scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"}}
    with distributed.LocalCluster(n_workers=2, **local, **http) as cluster:
        monkeypatch.chdir(home)

        def kill_a_busy_worker():
            wait_until(lambda: "wait" in [act for _, act, _ in made()])
            victim = next(int(process) for process, act, _ in made() if act == "wait")
            os.kill(victim, signal.SIGKILL)
            Path("go").touch()

        with ThreadPoolExecutor(1) as meanwhile:
            killing = meanwhile.submit(kill_a_busy_worker)
            assert main([*line, f"--dask={cluster.scheduler_address}"]) == 0
            killing.result()
    assert len([act for _, act, _ in made() if act == "wait"]) > 2
    assert len([path for _, _, path in made() if "dgt_swarm_" in path]) >= 2
    assert main([*line, "--out=here", "--jobs=1"]) == 0
    assert rows() == rows("here")
    assert [row["status"] for row in rows()[::2]] == ["converged", "failed", "converged"]
