"""The generated parts of the manual are what tools/manual.py writes today."""

import shutil

import pytest

from tests.support.shared_files import ROOT
from tools.manual import pages


@pytest.fixture
def docs(tmp_path):
    return shutil.copytree(ROOT / "docs", tmp_path / "docs")


def replace(page, old, new):
    page.write_text(page.read_text(encoding="utf-8").replace(old, new), encoding="utf-8")


def test_each_page_is_up_to_date():
    for page, text in pages(ROOT / "docs").items():
        assert page.read_text(encoding="utf-8") == text, f"{page.name} is stale. Run `make manual`."


def test_only_the_marked_part_is_written_anew(docs):
    replace(docs / "api.md", "# The Python API", "# Another title")
    expected = pages(docs)[docs / "api.md"]
    replace(docs / "api.md", "ignition_on", "key_on")
    assert pages(docs)[docs / "api.md"] == expected
    assert expected.startswith("# Another title") and "ignition_on" in expected


def test_a_part_that_no_page_shows_is_refused(docs):
    replace(docs / "reference/regulations.md", "<!-- generated: R140 -->", "")
    with pytest.raises(SystemExit, match="R140"):
        pages(docs)
