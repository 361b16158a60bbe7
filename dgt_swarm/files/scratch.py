"""Generated files that another program reads during a run."""

from __future__ import annotations

import atexit
import shutil
import tempfile
from pathlib import Path


def scratch_file(name: str, text: str) -> Path:
    """A file that lasts until this process exits."""
    folder = Path(tempfile.mkdtemp(prefix="dgt_swarm_"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name
