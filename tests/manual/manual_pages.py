"""The manual's pages as prose and fenced blocks, and the blocks of the released manual.

What a release showed its readers must go on working, even where today's manual no longer shows it.
"""

import re
import textwrap
import zipfile
from typing import NamedTuple

from tests.support.shared_files import ROOT

README = ROOT / "README.md"
PAGES = [README, *sorted((ROOT / "docs").rglob("*.md"))]
RELEASE = "074da50"  # tests/released has its pages, which are never stored anew
_FENCED = re.compile(r"^( *)```([^\n]*)\n(.*?)^\1```$", re.MULTILINE | re.DOTALL)


class Block(NamedTuple):
    page: str  # its path, after "074da50/" for a released page
    line: int
    language: str
    file: str  # as in ```toml map.toml: the reader is to put the text there
    text: str

    def __str__(self):
        return f"{self.page}:{self.line}"


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def prose(page):
    return _FENCED.sub("", page.read_text(encoding="utf-8"))


def _blocks(page, text):
    for found in _FENCED.finditer(text):
        language, _, file = found[2].partition(" ")
        line = text.count("\n", 0, found.start()) + 1
        yield Block(page, line, language, file, textwrap.dedent(found[3]))


def _released_blocks():
    with zipfile.ZipFile(ROOT / f"tests/released/manual-{RELEASE}.zip") as stored:
        for name in stored.namelist():
            yield from _blocks(f"{RELEASE}/{name}", stored.read(name).decode("utf-8"))


BLOCKS = [
    block for page in PAGES for block in _blocks(name_of(page), page.read_text(encoding="utf-8"))
]
RELEASED_BLOCKS = list(_released_blocks())
