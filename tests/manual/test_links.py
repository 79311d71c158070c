"""The manual's links and paths lead somewhere, and the README lists every page."""

import re

import pytest

from tests.manual.manual_pages import PAGES, README, name_of, prose
from tests.support.shared_files import ROOT

each_page = pytest.mark.parametrize("page", PAGES, ids=name_of)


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
        r"`((?:benchmarks|boards|codegen|examples|hil|tests|tools)/[\w./-]*)`", prose(page)
    )
    assert [path for path in paths if not (ROOT / path).exists()] == []


def test_the_readme_lists_every_page():
    readme = prose(README)
    assert [name for name in map(name_of, PAGES[1:]) if f"({name})" not in readme] == []
