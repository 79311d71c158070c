"""What a pack's author needs. The shipped packs are the folders here; the registry loads them."""

from ecuhil.bench.ranges.over import over
from ecuhil.core.rules.declaration import Declaration
from ecuhil.core.rules.edition import Clause, Edition
from ecuhil.core.rules.judge import judge
from ecuhil.core.rules.operating_range import Between, OneOf, Range
from ecuhil.core.rules.pack import Pack
from ecuhil.core.rules.plan import Lamp, PlannedTest, TestedVehicle, check, planned
from ecuhil.core.trace import Trace

__all__ = [
    "Between",
    "Clause",
    "Declaration",
    "Edition",
    "Lamp",
    "OneOf",
    "Pack",
    "PlannedTest",
    "Range",
    "TestedVehicle",
    "Trace",
    "check",
    "judge",
    "over",
    "planned",
]
