"""The demo shows what it claims to, and the simulator says what it cannot show."""

import pytest

from dgt_swarm.cli.main import main
from dgt_swarm.runs.record import load_run
from dgt_swarm.views.drawing import down, open_links


@pytest.mark.slow
def test_the_demo_learns_what_no_robot_can_alone_through_its_faults(tmp_path, capsys):
    assert main(["simulate", "demo", f"--out={tmp_path}"]) == 0
    run = load_run(tmp_path)
    scores = run.summary["evaluation"]
    assert scores["swarm"] > 0.95 and max(scores["alone"].values()) < 0.85
    assert f"the best robot alone {max(scores['alone'].values()):.1%}." in capsys.readouterr().out
    assert 14 < run.history[-1].seconds < 20
    assert set(run.history[-1].states) == {"converged", ""}
    assert len({open_links(frame) for frame in run.history}) > 5
    assert any(frame.groups > 1 for frame in run.history)
    assert [down(run.history[index]).sum() for index in (0, -1)] == [0, 1]


@pytest.mark.parametrize(("scenario", "said"), [("wheeled", True), ("paper_svm", False)])
def test_simulate_says_when_its_robots_do_not_move(capsys, scenario, said):
    main(["simulate", scenario, "--set=stop={after: 0, seconds: 0.02}"])
    assert ("The robots stay at their starts" in capsys.readouterr().out) == said


def test_simulate_says_that_it_reads_no_topic(capsys):
    keys = "--set=samples={topic: scan, message: sensor_msgs/msg/Range, row: [x, y, range]}"
    main(["simulate", keys, "--set=stop={after: 0, seconds: 0.02}"])
    assert "No samples come from scan" in capsys.readouterr().out
