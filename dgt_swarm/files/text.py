"""The one place where a user's file becomes text, and where text safely becomes a file."""

from __future__ import annotations

import codecs
import contextlib
import difflib
import os
from collections.abc import Iterator
from pathlib import Path

from dgt_swarm.errors import InputError

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_NOT_TEXT = {
    b"PK\x03\x04": "a workbook or zip archive; export it as CSV",
    b"\xd0\xcf\x11\xe0": "an Excel workbook; export it as CSV",
    b"\x1f\x8b": "compressed; unpack it",
    b"\x93NUMPY": "a NumPy array; write it with numpy.savetxt",
}


def read_text(path: str | Path, limit: int, *, torn: bool = False) -> str:
    """The text of a file of at most `limit` bytes, with every line ending as a newline.

    A file that a crash may have `torn` loses its last line, unless that line was ended.
    """
    path = Path(path)
    try:
        too_large = path.stat().st_size > limit
        with path.open("rb") as file:
            # A pipe or a device reports no size, so the read is bounded too. It goes in pieces,
            # since one read sets aside all the memory that it might need.
            raw = bytearray()
            while not too_large and len(raw) <= limit and (piece := file.read(1 << 20)):
                raw += piece
    except FileNotFoundError:
        raise InputError(f"{path}: no such file{_near(path)}") from None
    except IsADirectoryError:
        raise InputError(f"{path}: is a folder; name a file") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror})") from None
    if too_large or len(raw) > limit:
        raise InputError(f"{path}: is larger than the limit of {limit / 1e6:,.0f} MB")
    # A power cut can leave zero bytes in place of the last write.
    if torn and raw.endswith(b"\0") and _encoding(raw[:16]) == "utf-8":
        raw = raw.rstrip(b"\0")
    text = _decode(raw, path).replace("\ufeff", "").rstrip("\x1a")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text[: text.rindex("\n") + 1] if torn and "\n" in text else text


def text_lines(text: str) -> Iterator[str]:
    """The lines of a large text, without holding them all at once."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + 1_000_000)
        end = len(text) if end < 0 else end
        yield from text[start:end].split("\n")
        start = end + 1


def write_whole(path: Path, text: str) -> None:
    """Replace a file so that a crash leaves either the old text or all of the new."""
    # Renaming onto a link, a pipe or a device would replace it, not write to it.
    path = Path(os.path.realpath(path))
    if os.path.exists(path) and not path.is_file():  # noqa: PTH110 - Path.exists can raise.
        raise InputError(f"{path}: is not a plain file; give another name")
    draft = path.parent / f".{path.name}.draft"
    try:
        with draft.open("w", encoding="utf-8", newline="") as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
        folder = os.open(path.parent, os.O_RDONLY)
        with contextlib.suppress(OSError):  # Not every file system can sync a folder.
            os.fsync(folder)
        os.close(folder)
    except OSError as error:
        with contextlib.suppress(OSError):
            draft.unlink()
        raise InputError(f"{path}: cannot be written ({error.strerror})") from None


def _decode(raw: bytearray, path: Path) -> str:
    for start, what in _NOT_TEXT.items():
        if raw.startswith(start):
            raise InputError(f"{path}: is {what}")
    encoding = _encoding(raw)
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError as error:
        text = raw[: error.start].decode(encoding, "ignore") + "\0"
        # Windows-1252 has no mark. It is what is left when a file holds no UTF-8 at all.
        if encoding == "utf-8" and raw.decode(encoding, "ignore").isascii():
            with contextlib.suppress(UnicodeDecodeError):
                text = raw.decode("cp1252")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(
            f"{path}, line {line}: holds bytes that are not text in the file's encoding; correct "
            "the line, and save the file as UTF-8"
        )
    return text


def _encoding(raw: bytearray) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero byte beside each ASCII character.
    head = raw[:4096]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2:
            return encoding
    return "utf-8"


def _near(path: Path) -> str:
    try:
        names = [other.name for other in path.parent.iterdir()]
    except OSError:
        return ""
    nearest = difflib.get_close_matches(path.name, names[:10_000], n=1, cutoff=0.75)
    return f"; the nearest name in that folder is {nearest[0]}" if nearest else ""
