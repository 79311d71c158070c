"""The manual's links and paths lead somewhere, and the README lists every page."""

import re

import pytest

from ecuhil.runner.plugin.ledger import SUITES
from tests.manual.manual_pages import PAGES, README, prose
from tests.support.shared_files import ROOT

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each_page
def test_links(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page)):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors(target), f"{name}#{anchor}"


@each_page
def test_paths_in_the_repository(page):
    paths = re.findall(
        r"`((?:benchmarks|boards|codegen|examples|hil|tests)/[\w./-]*)`", prose(page)
    )
    assert [path for path in paths if not (ROOT / path).exists()] == []


def test_the_readme_lists_every_page():
    readme = prose(README)
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


@pytest.mark.parametrize("suite", sorted(SUITES.glob("test_*_extra.py")), ids=lambda s: s.stem)
def test_each_extra_test_is_on_its_regulations_page(suite):
    subject = suite.stem.split("_")[1]
    pages = ["results", "r140", "r152"] if subject == "lamps" else [subject]
    page = "".join(prose(ROOT / "docs" / f"{name}.md") for name in pages)
    names = re.findall(r'id="extra/\w+/(.+?)"', suite.read_text(encoding="utf-8"))
    assert names and [name for name in names if not re.search(f"[`/]{name}[`/]", page)] == []
