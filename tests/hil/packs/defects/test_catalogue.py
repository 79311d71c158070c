"""Each defect fails its clause, in a test that the sound ECU passes."""

import pytest

from ecuhil.core.rules.coverage import clause_results
from ecuhil.core.rules.registry import pack_of
from ecuhil.results.report.summary import reasons
from tests.hil.packs.defects.catalogue import DEFECTS, IN_EVERY_RUN
from tests.hil.packs.defects.planting import FUNCTIONS, Ecu, edited, swap


def marks(regulation, defect):
    return [] if defect.name in IN_EVERY_RUN[regulation] else [pytest.mark.long]


def each_defect():
    for regulation, defects in DEFECTS.items():
        for defect in defects:
            name = f"{regulation}-{defect.name}"
            yield pytest.param(regulation, defect, id=name, marks=marks(regulation, defect))


def each_sound_ecu():
    groups = {}
    for case in each_defect():
        regulation, defect = case.values
        groups.setdefault((regulation, defect.vehicle, bool(case.marks)), []).append(defect)
    for (regulation, vehicle, long), defects in groups.items():
        name = f"{regulation}-{vehicle}" + "-long" * long
        yield pytest.param(
            regulation, vehicle, defects, id=name, marks=marks(regulation, defects[0])
        )


def failed_clauses(test):
    measured = {each.clause for each in test.judgement.measurements if each.verdict == "fail"}
    return measured | {getattr(text, "clause", None) for text in test.judgement.failures}


def verdict_in_the_report(test, clause):
    """That of the narrowest row that holds the clause."""
    rows = {row.clause.number: row for row in clause_results(pack_of(test.id).editions[0], [test])}
    number = clause.partition(" ")[2]
    return rows[max((row for row in rows if f"{number}.".startswith(f"{row}.")), key=len)].verdict


@pytest.mark.parametrize(("regulation", "defect"), list(each_defect()))
def test_a_defect_fails_its_clause(tmp_path, regulation, defect):
    ecu = Ecu(defect.vehicle, defect.edits, defect.sets, defect.target)
    tests = ecu.run(tmp_path, [FUNCTIONS[regulation]], defect.selection or defect.test)
    test = tests[defect.test]
    said = " ".join(reasons(test))
    assert test.verdict == "fail", said
    assert defect.clause in failed_clauses(test), said
    assert defect.words in said
    if defect.breaks_a_regulation:
        assert pack_of(test.id).editions[0].regulation == regulation
        assert verdict_in_the_report(test, defect.clause) == "fail"


@pytest.mark.parametrize(("regulation", "vehicle", "defects"), list(each_sound_ecu()))
def test_the_sound_ecu_passes_the_same_tests(tmp_path, regulation, vehicle, defects):
    selection = " or ".join({defect.selection or defect.test for defect in defects})
    tests = Ecu(vehicle).run(tmp_path, [FUNCTIONS[regulation]], selection)
    for defect in defects:
        assert tests[defect.test].verdict == "pass", reasons(tests[defect.test])


@pytest.mark.parametrize("regulation", DEFECTS)
def test_every_run_has_ten_defects_against_the_regulation(regulation):
    names = [defect.name for defect in DEFECTS[regulation] if defect.breaks_a_regulation]
    assert len(set(names)) == len(names)
    assert IN_EVERY_RUN[regulation] <= set(names)
    assert len(IN_EVERY_RUN[regulation]) >= 10


@pytest.mark.parametrize("regulation", DEFECTS)
def test_every_edit_still_applies(regulation):
    for defect in DEFECTS[regulation]:
        assert defect.sets or defect.target or edited(defect.edits) != edited(()), defect.name


def test_an_edit_that_finds_no_place_is_refused():
    with pytest.raises(AssertionError, match="Bring the defect up to date"):
        edited([swap("bas", "no such line", "")])
