"""The live view and the kept report, in a real browser."""

import http.client
import re
import signal
import socket

import pytest
from browser import CHROMIUM, chromium
from harness import started, wait_until
from records import VERSION_1, keep

from dgt_swarm.cli.main import main
from dgt_swarm.problems.problem import Problem
from dgt_swarm.runs.record import load_run
from dgt_swarm.scenario.load import load_scenario
from dgt_swarm.views.live import LiveView
from dgt_swarm.views.page import kept_page

pytestmark = pytest.mark.slow

PIXELS = """(() => {
  const canvas = document.querySelector("%s");
  const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  return new Uint32Array(data.buffer).filter((pixel) => pixel === 0xffb27200).length;
})()"""
"""How many pixels of a canvas have the blue of the first robot, and of the charts' lines."""


@pytest.fixture(scope="module")
def tab(tmp_path_factory):
    if CHROMIUM is None:
        pytest.skip("chromium is not on PATH")
    with chromium(tmp_path_factory.mktemp("profile")) as opened:
        yield opened


def report(run, folder):
    (folder / "report.html").write_bytes(kept_page(load_run(run)))
    return (folder / "report.html").as_uri()


def figures(tab):
    return dict(zip(tab.texts("#figures dt"), tab.texts("#figures dd"), strict=True))


def test_the_report_replays_a_run_with_no_network_and_keeps_words_as_text(tab, tmp_path):
    words = ["</script><img src=//localhost/a>", "<b id=bold>&amp;", "/*data*/<!--"]
    rows = [f"{i % 7},{i % 5},{'<u>in</u>' if i % 7 > 2 else 'out'}" for i in range(30)]
    (tmp_path / "rows.csv").write_text("\n".join([",".join(words), *rows]))
    keys = {"robots": ["ada", "bo", "cy"], "radio": {"range": 20}, "forget_after": 0.2}
    keys |= {"problem": {"data": tmp_path / "rows.csv"}, "events": [{"at": 0.1, "crash": "ada"}]}
    result = keep(tmp_path / "<i>run", keys)
    tab.open(url := report(tmp_path / "<i>run", tmp_path))
    assert tab.texts("#name") == ["<i>run"]
    assert f"{words[2]}: <u>in</u>" in tab.texts(".key li")
    assert tab.value("document.querySelectorAll('img, u, #bold').length") == 0

    assert tab.texts("#robots .state")[1:] == ["converging"] * 2
    assert tab.texts("#status") == [f"reached the optimum at {result.seconds:.2f} s"]
    assert tab.texts("#robots .state")[0] == "down"
    assert float(figures(tab)["error"]) == pytest.approx(result.error, rel=0.06)
    assert [figures(tab)[name] for name in ("robots up", "links")] == ["2 of 3", "1"]
    assert tab.value(PIXELS % ".panel canvas") == 0
    assert all(
        tab.value(PIXELS % f"#{chart} canvas") > 20 for chart in ("errors", "traffic", "cost")
    )

    tab.value("slider.focus()")
    tab.press("Home", 36)
    assert figures(tab).items() >= {("time", "0.00 s"), ("robots up", "3 of 3"), ("links", "3")}
    assert tab.value(PIXELS % ".panel canvas") > 50
    tab.value("document.querySelector('#play').click()")
    wait_until(lambda: tab.texts("#robots .state")[0] == "down")
    assert not tab.complaints and {r for r in tab.requests if not r.startswith("data:")} == {url}


def test_the_report_of_plans_shows_their_use(tab, tmp_path):
    words = ["simulate", "charging", "--set=events=[]", f"--out={tmp_path / 'run'}"]
    assert main(words) == 0
    tab.open(report(tmp_path / "run", tmp_path), 360, 740)
    wait_until(lambda: tab.value("document.querySelector('#plans img').naturalWidth") > 1000)
    assert tab.texts("#plans h2") and not tab.complaints
    assert tab.value("document.documentElement.scrollWidth") <= 360


def test_a_version_1_record_fits_a_phone_and_has_no_traffic(tab, tmp_path):
    tab.open(report(VERSION_1, tmp_path), 360, 740)
    assert tab.texts("#robots b") == list(load_run(VERSION_1).scenario.robots)
    assert tab.texts("#errors h2") and not tab.texts("#traffic h2, #cost h2")
    assert tab.value("document.documentElement.scrollWidth") <= 360


def test_the_live_page_follows_a_run_and_outlasts_it(tab):
    words = ("simulate", "--robots=2", "--set=stop.after=never", "--view", "--port=0")
    with started(*words) as process:
        tab.open(re.search(r"http://localhost:\d+/", process.stdout.readline())[0])
        first = figures(tab)["time"]
        wait_until(lambda: figures(tab)["time"] != first)
        assert tab.texts("#status") == ["running"] and not tab.texts("#play")
        assert len(tab.texts("#robots .state")) == 2 and not tab.complaints
        process.send_signal(signal.SIGINT)
        wait_until(lambda: tab.texts("#status") != ["running"])
        assert process.wait(30) == 130 and process.stderr.read() == ""
    assert tab.texts("#status")[0].startswith("interrupted at") and tab.texts("#play") == ["Play"]


def test_the_view_stays_after_a_run_and_ctrl_c_keeps_its_exit_code():
    with started("simulate", "--robots=2", "--range=20", "--view", "--port=0") as process:
        stays = next(line for line in process.stdout if "until Ctrl-C" in line)
        assert b'"status": "converged"' in get(stays, "/run.json").read()
        process.send_signal(signal.SIGINT)
        assert process.wait(30) == 0


def get(url, path, **headers):
    connection = http.client.HTTPConnection("127.0.0.1", int(re.search(r":(\d+)/", url)[1]))
    connection.request("GET", path, headers=headers)
    return connection.getresponse()


def test_only_the_page_is_served_and_only_as_localhost():
    scenario = load_scenario()
    view = LiveView(scenario, Problem(scenario), 0)
    view.serve()
    try:
        assert view._server.server_address[0] == "127.0.0.1"
        assert get(view.url, "/run.json", Host="example.org").status == 403
        assert [get(view.url, path).status for path in ("/", "/page.py")] == [200, 404]
    finally:
        view.close()


def test_a_bad_port_gets_one_message_and_nothing_is_written(tmp_path, capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        for words, message in (
            (["--view", f"--port={taken.getsockname()[1]}"], "is in use; give another"),
            (["--view", "--port=70000"], "from 0 to 65535"),
            (["--port=8000"], "add --view"),
        ):
            assert main(["simulate", f"--out={tmp_path}/run", *words]) == 2
            [line] = capsys.readouterr().err.splitlines()
            assert message in line and not (tmp_path / "run").exists()
