"""The manual's pages by file name, for the tests that run its examples."""

import re

from harness import ROOT

PATHS = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
PAGES = {path.name: path for path in PATHS}
TEXT = {name: path.read_text(encoding="utf-8") for name, path in PAGES.items()}
assert len(PAGES) == len(PATHS), "two pages have the same name"


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", TEXT[page], re.DOTALL | re.MULTILINE)
