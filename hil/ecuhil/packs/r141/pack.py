"""UN R141, as the registry loads it."""

from pathlib import Path

from ecuhil.core.rules.pack import Pack
from ecuhil.packs.r141 import declaration, editions, form, plan
from ecuhil.packs.r141.judges import annex_3, journey

PACK = Pack(
    name="r141",
    editions=editions.EDITIONS,
    table="tpms",
    suite=Path(__file__).with_name("suite"),
    declaration=declaration.TpmsDeclaration,
    judges=(annex_3, journey),
    plan=plan.tests,
    needs=declaration.needs,
    form=form.items,
    effects=form.effects,
)
