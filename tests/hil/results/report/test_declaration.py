"""The report says which limit each declared value moves."""

import json

import pytest

from ecuhil.core.judgement import Judgement
from ecuhil.core.results import Outcome, Results
from ecuhil.core.rules.declaration import Declared
from ecuhil.core.rules.registry import packs
from ecuhil.results.report.declaration import declared_effects
from ecuhil.results.report.files import write_results


@pytest.mark.parametrize("pack", packs().values(), ids=packs())
def test_every_key_that_can_be_declared_has_its_effect(pack):
    tables = [pack.declaration, *(procedure.declared for procedure in pack.sheets.values())]
    keys = {field.alias or name for each in tables for name, field in each.model_fields.items()}
    values = dict.fromkeys(keys - {"edition"}, 1) | (
        {"category": "A"} if "category" in keys else {}
    )
    results = Results("test", {}, [], declared={pack.table: values})
    assert {each.key for each in declared_effects(results)} == {f"{pack.table}.{k}" for k in values}


def test_a_key_that_packs_share_is_listed_once_with_all_their_clauses():
    keys = {field.alias or name for name, field in Declared.model_fields.items()}
    declared = dict.fromkeys(keys, 1) | {pack.table: {} for pack in packs().values()}
    effects = declared_effects(Results("test", {}, [], declared=declared))
    assert sorted(each.key for each in effects) == sorted(keys)
    assert "R139 5.6.1, R140 9.2, R141 5.5.2, R152 5.5.5" in [each.clauses for each in effects]


@pytest.mark.parametrize(("kg", "moved"), [(3500, False), (3800, True)])
def test_a_sheets_mass_is_shown_with_the_limit_that_it_lowers(tmp_path, kg, moved):
    test = Outcome("r140/sine-with-dwell", Judgement(), conditions={"max_mass_kg": kg})
    page = write_results(Results("evaluate", {}, [test]), tmp_path).read_text("utf-8")
    [effect] = json.loads((tmp_path / "results.json").read_bytes())["declared_effects"]
    assert ("from 1.83 m to 1.52 m" in effect["effect"]) is moved
    assert effect["effect"] in page
