"""UN R152, as the registry loads it."""

from pathlib import Path

from ecuhil.core.rules.pack import Pack
from ecuhil.packs.r152 import declaration, editions, form, plan, sheets
from ecuhil.packs.r152.harmless import unbraked
from ecuhil.packs.r152.judges import margins, repeats, single_run
from ecuhil.packs.r152.ranges.judges import journeys, threats

PACK = Pack(
    name="r152",
    editions=editions.EDITIONS,
    table="aebs",
    suite=Path(__file__).with_name("suite"),
    declaration=declaration.AebsDeclaration,
    judges=(single_run, repeats, margins, sheets, threats, journeys, unbraked),
    problems=declaration.problems,
    plan=plan.tests,
    needs=declaration.needs,
    sheets=sheets.PROCEDURES,
    quotas=repeats.quotas,
    effects=form.effects,
)
