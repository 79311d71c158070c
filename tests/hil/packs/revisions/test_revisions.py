"""A judge that finds something else in a stored call must have a new revision.

Otherwise `verify` would take an honest folder from before the change for a forged one.
"""

import pytest

from ecuhil.packs.r139.editions import SERIES_00
from ecuhil.results.evidence.calls import installed_judges
from ecuhil.results.evidence.store import Store
from ecuhil.results.verify.rejudge import Judges, Repeated, changes
from tests.hil.packs.revisions import samples


@pytest.fixture(scope="module")
def repeat(tmp_path_factory):
    folder = tmp_path_factory.mktemp("samples")
    calls, judges = samples.unpacked(folder), Judges(Store(folder))
    assert calls.keys() == installed_judges().keys(), f"No id may go. {samples.__doc__}"
    return lambda id: judges.repeat(calls[id])


@pytest.mark.parametrize("id", installed_judges())
def test_a_judge_finds_what_its_revision_found(repeat, id):
    repeated = repeat(id)
    assert isinstance(repeated, Repeated), repeated.reason
    assert not repeated.is_revised, samples.__doc__
    assert [*changes(repeated)] == [], f"Raise the revision of {id}. {samples.__doc__}"


def test_a_moved_limit_is_noticed(repeat, monkeypatch):
    monkeypatch.setitem(vars(SERIES_00), "least_a_bas_share", 0.851)
    assert "a_bas" in " ".join(changes(repeat("r139/category-b")))
