"""A pack. Install it with `pip install examples/pack`, and give a vehicle [declared.stopping]."""

from pathlib import Path

from ecuhil.packs import Lamp, Pack, PlannedTest, TestedVehicle, check, planned
from fleet_rule import rule


def plan(edition: rule.FleetRule, vehicle: TestedVehicle) -> list[PlannedTest]:
    """The checks that a pass of each test rests on. `ecuproof verify` holds a folder to them."""
    lamp = Lamp("bas_lamp", vehicle.declared.bulb_check)
    return [
        planned("fleet/stop", check("fleet/stopping-distance", stop="stop")),
        planned("fleet/lost-sensor", lamp.bulb_check(), lamp.steady(within=1.0)),
    ]


PACK = Pack(
    name="fleet",
    editions=(rule.FIRST, rule.SECOND),
    table="stopping",
    suite=Path(__file__).with_name("suite"),
    declaration=rule.StoppingDeclaration,
    judges=(rule,),
    plan=plan,
)
