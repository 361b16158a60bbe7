"""The shipped RViz view, fitted to one scenario."""

from __future__ import annotations

from pathlib import Path

import yaml

from dgt_swarm.files.scratch import scratch_file
from dgt_swarm.scenario.keys.root import Scenario
from dgt_swarm.scenario.load import share_folder

_PIXELS = (1100, 620)  # what the window leaves for the picture, less a margin


def fitted_view(scenario: Scenario) -> Path:
    """A file for `rviz2 -d`, with this swarm's topics and frame, and its arena in sight."""
    view = yaml.safe_load((share_folder() / "rviz/swarm.rviz").read_text(encoding="utf-8"))
    manager = view["Visualization Manager"]
    manager["Global Options"]["Fixed Frame"] = scenario.motion.frame_of(scenario.robots[0])
    for display in manager["Displays"]:
        topic = display["Topic"]
        topic["Value"] = topic["Value"].replace("/swarm/", f"/{scenario.swarm}/")
    width, depth = scenario.motion.arena
    if not scenario.samples.field and scenario.problem.kind != "rendezvous":
        width *= 2.1  # The model may be drawn beside the arena.
    scale = min(_PIXELS[0] / width, _PIXELS[1] / depth)
    manager["Views"]["Current"].update(X=width / 2, Y=depth / 2, Scale=round(scale, 4))
    return scratch_file("swarm.rviz", yaml.safe_dump(view, sort_keys=False))
