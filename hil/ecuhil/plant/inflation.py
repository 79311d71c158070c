"""The air in the tyres."""

from ecuhil.plant.chassis import Chassis
from ecuhil.plant.compiled import kernel
from ecuhil.plant.records import record
from ecuhil.plant.sensing import Reading
from ecuhil.plant.signals import Probe


@record
class Inflation:
    receiver_ok: float


CHANNELS: dict[str, Probe] = {}
READINGS = {"tyre_receiver_ok": Reading(["inflation.receiver_ok"])}


def fit_inflation(inflation: Inflation, chassis: Chassis, cold_kpa: list[float], seed: int) -> None:
    inflation.receiver_ok = 1.0


@kernel
def step_inflation(inflation: Inflation, chassis: Chassis, seconds: float) -> None:
    """`seconds` is a tick, or up to a second while the car is parked."""
