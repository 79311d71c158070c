"""UN R140, as the registry loads it."""

from pathlib import Path

from ecuhil.core.rules.pack import Pack
from ecuhil.packs.r140 import declaration, editions, form, plan, sheets
from ecuhil.packs.r140.judges import (
    chatter,
    interventions,
    lamp_history,
    losses,
    series,
    slowly_increasing,
    tell_tales,
)

PACK = Pack(
    name="r140",
    editions=editions.EDITIONS,
    table="esc",
    suite=Path(__file__).with_name("suite"),
    declaration=declaration.EscDeclaration,
    judges=(
        chatter,
        interventions,
        lamp_history,
        losses,
        series,
        slowly_increasing,
        tell_tales,
        sheets,
    ),
    problems=declaration.problems,
    plan=plan.tests,
    needs=declaration.needs,
    sheets=sheets.PROCEDURES,
    form=form.items,
    effects=form.effects,
)
