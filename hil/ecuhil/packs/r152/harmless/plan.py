"""The tests of harmless traffic, and the check that a pass of each rests on."""

from collections.abc import Iterator

from ecuhil.core.clause import EXTRA
from ecuhil.core.rules.plan import PlannedTest, TestedVehicle, check
from ecuhil.packs.r152.harmless.parameters import UNBRAKED, WRONG_INPUT


def tests(vehicle: TestedVehicle) -> Iterator[PlannedTest]:
    aebs = vehicle.declared.aebs
    unbraked = check("r152/unbraked", trace="harmless", warnings=aebs.warning_flags if aebs else [])
    for id in (id for each in UNBRAKED for id in each.test_ids):
        yield PlannedTest(id, [[unbraked]], applies=aebs is not None, clauses=[EXTRA])
    briefly = check("safety/unwanted-braking", trace="wrong-input")
    for id in WRONG_INPUT.test_ids:
        yield PlannedTest(id, [[briefly]], applies=None, clauses=[EXTRA])
