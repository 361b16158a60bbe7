"""Draw every picture of a kept run."""

from __future__ import annotations

import contextlib
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from dgt_swarm.errors import InputError
from dgt_swarm.runs import record_files as files
from dgt_swarm.runs.run import Run, load_run
from dgt_swarm.views import curves, style
from dgt_swarm.views.animation import animation
from dgt_swarm.views.answers import answer
from dgt_swarm.views.page import kept_page

# Publishers refuse Type 3 fonts, and TeX would read a user's text as commands.
_SETTINGS: Any = {"pdf.fonttype": 42, "text.usetex": False}


def draw_run(
    folder: str | Path, out: Path | None = None, *, ending: str = "png", animate: bool = True
) -> list[Path]:
    """Write the pictures of the run in `folder` to `out`, or to its own pictures/.

    The animation and the page, which come last, are left out unless `animate`. What the record
    lacks, and so cannot be drawn, is said on standard error.
    """
    run = load_run(folder)
    if not run.history:
        raise InputError(f"{folder}: the run kept no frame, so there is nothing to draw")
    for note in run.notes:
        print(note, file=sys.stderr)
    with for_print():
        return _draw(run, out or Path(folder) / files.PICTURES, ending, animate)


@contextlib.contextmanager
def for_print() -> Iterator[None]:
    """Draw and save within this, for files that publishers take and one note on missing letters."""
    from matplotlib import rc_context

    with warnings.catch_warnings(record=True) as caught, np.errstate(all="ignore"):
        warnings.filterwarnings("always", "Glyph")
        with rc_context(_SETTINGS):
            yield
    others = [warning for warning in caught if "Glyph" not in str(warning.message)]
    if len(others) < len(caught):
        print("The font lacks some letters; set font.family in a matplotlibrc.", file=sys.stderr)
    for warning in others:
        warnings.warn_explicit(warning.message, warning.category, warning.filename, warning.lineno)


def _draw(run: Run, out: Path, ending: str, animate: bool) -> list[Path]:
    paths = [
        style.save(draw(run), out / f"{name}.{ending}")
        for name, draw in zip(
            files.FIGURES, (curves.progress, curves.estimates, answer), strict=True
        )
    ]
    for name, make in ((files.ANIMATION, animation), (files.PAGE, kept_page)) * animate:
        paths.append(path := out / name)
        content = make(run)
        try:
            path.write_bytes(content)
        except OSError as error:
            raise InputError(f"{path}: cannot be written ({error.strerror})") from None
    return paths
