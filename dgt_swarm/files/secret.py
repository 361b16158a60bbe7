"""The file that holds a swarm's shared key. No message here quotes any of its text."""

from __future__ import annotations

import contextlib
import os
import re
import secrets
import shlex
import stat
from pathlib import Path

from dgt_swarm.errors import InputError
from dgt_swarm.files.text import read_text

VERSION = 1
_BYTES = 32
# To YAML this is an unknown key, so a file that is taken for a scenario is refused unquoted.
_FORM = re.compile(r"\s*dgt_swarm_key_v(\d{1,6}):\s+(.*?)\s*", re.DOTALL)


def write_key(path: Path) -> None:
    """Write a new key that only its owner can read. An existing file or link is left alone."""
    try:
        descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
    except FileExistsError:
        raise InputError(
            f"{path}: already exists, and is left as it is; give another name"
        ) from None
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror})") from None
    try:
        with os.fdopen(descriptor, "w", encoding="ascii") as file:
            file.write(f"dgt_swarm_key_v{VERSION}: {secrets.token_hex(_BYTES)}\n")
            file.flush()
            os.fsync(descriptor)
    except OSError as error:
        with contextlib.suppress(OSError):
            path.unlink()
        raise InputError(f"{path}: cannot be written ({error.strerror})") from None


def read_key(path: Path) -> bytes:
    """The key in a file that is not open to every user of the computer."""
    fix = "copy the fleet's key there, or make one with `dgt-swarm keygen FILE`"
    try:
        status = path.stat()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}); {fix}") from None
    plausible = stat.S_ISREG(status.st_mode) and status.st_size < 4096
    found = _FORM.fullmatch(read_text(path, 4096)) if plausible else None
    if found and int(found[1]) > VERSION:
        raise InputError(f"{path}: is a key of version {found[1]}; upgrade dgt_swarm")
    if not found or not re.fullmatch(f"[0-9a-fA-F]{{{2 * _BYTES}}}", found[2]):
        raise InputError(f"{path}: is not a whole key; {fix}")
    if status.st_mode & (stat.S_IRWXO | stat.S_IWGRP):
        mend = f"chmod 600 {shlex.quote(str(path))}"
        raise InputError(f"{path}: is open to other users of this computer; run: {mend}")
    return bytes.fromhex(found[2])
