"""The manual's pages, as prose and fenced blocks."""

import re
import textwrap
from pathlib import Path
from typing import NamedTuple

from tests.support.shared_files import ROOT

README = ROOT / "README.md"
PAGES = [README, *sorted((ROOT / "docs").glob("*.md"))]
_FENCED = re.compile(r"^( *)```([^\n]*)\n(.*?)^\1```$", re.MULTILINE | re.DOTALL)


class Block(NamedTuple):
    page: Path
    line: int
    language: str
    file: str  # as in ```toml map.toml: the reader is to put the text there
    text: str

    def __str__(self):
        return f"{self.page.name}:{self.line}"


def prose(page):
    return _FENCED.sub("", page.read_text(encoding="utf-8"))


def _blocks(page):
    text = page.read_text(encoding="utf-8")
    for found in _FENCED.finditer(text):
        language, _, file = found[2].partition(" ")
        line = text.count("\n", 0, found.start()) + 1
        yield Block(page, line, language, file, textwrap.dedent(found[3]))


BLOCKS = [block for page in PAGES for block in _blocks(page)]
