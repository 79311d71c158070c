"""UN R139, as the registry loads it."""

from pathlib import Path

from ecuhil.core.rules.pack import Pack
from ecuhil.packs.r139 import declaration, editions, form, plan, sheets
from ecuhil.packs.r139.judges import acting, categories, margins, timing

PACK = Pack(
    name="r139",
    editions=editions.EDITIONS,
    table="bas",
    suite=Path(__file__).with_name("suite"),
    declaration=declaration.BasDeclaration,
    judges=(acting, categories, margins, timing, sheets),
    problems=declaration.problems,
    plan=plan.tests,
    needs=declaration.needs,
    sheets=sheets.PROCEDURES,
    form=form.items,
    effects=form.effects,
)
