"""Draw a kept run."""

from __future__ import annotations

from pathlib import Path

from dgt_swarm.reports import record_files as files
from dgt_swarm.reports import style
from dgt_swarm.reports.run import load_run


def draw_run(folder: Path, out: Path | None = None) -> list[Path]:
    """Write the pictures of the run in `folder` to `out`, or to its own pictures/."""
    history = load_run(folder).history
    page = style.figure(7, 4)
    axes = page.subplots()
    axes.semilogy([frame.seconds for frame in history], [frame.error for frame in history])
    style.label(axes, "time (s)", "relative error")
    return [style.save(page, (out or folder / files.PICTURES) / "progress.png")]
