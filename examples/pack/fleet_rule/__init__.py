"""A pack. Install it with `pip install examples/pack`, and give a vehicle [declared.stopping]."""

from pathlib import Path

from ecuhil.packs import Pack
from fleet_rule import rule

PACK = Pack(
    name="fleet",
    editions=(rule.FIRST, rule.SECOND),
    table="stopping",
    suite=Path(__file__).with_name("suite"),
    declaration=rule.StoppingDeclaration,
    judges=(rule,),
)
