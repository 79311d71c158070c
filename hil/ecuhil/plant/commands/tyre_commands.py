"""Orders for the tyres and their sensors."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ecugen.errors import InputError, suggestion
from ecuhil.plant.can.coding import decode, encode
from ecuhil.plant.maths import GRAVITY
from ecuhil.plant.records import cell_of, copy_of
from ecuhil.plant.sensors import wheel_sensors
from ecuhil.plant.sensors.inflation import READINGS, TyreAir
from ecuhil.plant.vehicle.body import AIR_KG_PER_M3
from ecuhil.plant.vehicle.wheels import CORNERS
from ecuhil.plant.world import World

_SENSOR_FAULTS = {
    "dead": wheel_sensors.DEAD,
    "implausible": wheel_sensors.IMPLAUSIBLE,
    "foreign": wheel_sensors.FOREIGN,
}
_HIGHEST_KPA, _ROUNDING_KPA = 1000.0, 5.0
_KMH_PER_MPS = 3.6


class TyreCommands:
    """A wheel is "fl", "fr", "rl" or "rr". Pressures are gauge. No order takes any time."""

    def __init__(self, world: World) -> None:
        self._world, self._inflation = world, world.inflation

    def set_pressure(self, wheel: str, kpa: float) -> None:
        """Lets air in or out, at whatever temperature the tyre has."""
        self._tyre(wheel).pressure_kpa = _within("A tyre's pressure", kpa, 0, _HIGHEST_KPA)

    def inflate(self) -> None:
        """Brings every tyre to its recommended pressure, warm or not."""
        for tyre in self._inflation.tyres:
            tyre.pressure_kpa = tyre.recommended_kpa

    def settle(self) -> None:
        """Leaves the tyres as a long soak and inflation would: at ambient, and at P_rec."""
        for tyre in self._inflation.tyres:
            tyre.temperature_c = self._inflation.ambient_c
        self.inflate()

    def leak(self, wheel: str, kpa_per_minute: float) -> None:
        """Makes a hole that loses this much at the recommended pressure, and less below it."""
        tyre = self._tyre(wheel)
        rate = _within("A leak", kpa_per_minute, 0, 60 * _HIGHEST_KPA)
        tyre.leak_per_s = rate / 60 / tyre.recommended_kpa

    def set_ambient(self, celsius: float) -> None:
        """The tyres follow in their own time."""
        self._inflation.ambient_c = _within("The ambient temperature", celsius, -40, 60)

    def lose_telegrams(self, share: float) -> None:
        self._inflation.lost_share = _within("The share of lost telegrams", share, 0, 1)

    def why_not(self, wheel: str, fault: str) -> str | None:
        """Why this fault of `break_sensor` would not reach the ECU as one, or None if it would."""
        sender, path = self._world.sender, READINGS["tyre_pressure"].paths[CORNERS.index(wheel)]
        cell = cell_of(self._world, path)
        sent = next((each for each in sender.inputs if each.cell == cell), None)
        if sent is None:
            return "The signal map has no input tyre_pressure."
        codings = full, empty, flat = [copy_of(sent.coding) for _ in range(3)]
        for coding, kpa in zip(codings, (wheel_sensors.FULL_SCALE_KPA, math.nan, 0.0), strict=True):
            encode(coding, kpa)
        if fault == "implausible" and decode(full) < wheel_sensors.FULL_SCALE_KPA - _ROUNDING_KPA:
            return f"tyre_pressure cannot carry {wheel_sensors.FULL_SCALE_KPA:g} kPa."
        silence, zero = (coding.parts[coding.leading] for coding in (empty, flat))
        if fault == "dead" and sender.messages[zero.message].cycle_ms and silence.raw == zero.raw:
            return "tyre_pressure is repeated, and has no empty value for a silent sensor."
        return None

    def break_sensor(self, wheel: str, fault: str) -> None:
        """It is "dead", "implausible" (stuck at full scale) or "foreign" (another identity)."""
        if fault not in _SENSOR_FAULTS:
            raise InputError(f"'{fault}' is no sensor fault. {suggestion(fault, _SENSOR_FAULTS)}")
        self._tyre(wheel).sensor.condition = _SENSOR_FAULTS[fault]

    def break_receiver(self) -> None:
        """It hears nothing, and says so if the bus has a signal for that."""
        self._inflation.receiver_ok = 0.0

    def repair(self) -> None:
        """Mends sensors, receiver and leaks. It adds no air."""
        self._inflation.receiver_ok = 1.0
        for tyre in self._inflation.tyres:
            tyre.leak_per_s, tyre.sensor.condition = 0.0, wheel_sensors.SOUND

    def rated_kmh(self) -> float:
        """The speed that the tyres must stand: there, drag and rolling take all of the power."""
        car = self._world.chassis.car
        drag = 0.5 * AIR_KG_PER_M3 * car.drag_area_m2
        rolling_n = car.tyres.rolling_resistance * car.mass_kg * GRAVITY
        mps = np.arange(0.0, 150.0, 0.1)
        needed_n = drag * mps**2 + rolling_n
        held = (needed_n * mps <= 1000 * car.driveline.power_kw) & (
            needed_n <= car.driveline.max_force_n
        )
        return _KMH_PER_MPS * float(mps[held].max(initial=0.0))

    def sensor_errors(self) -> list[float]:
        """What sets this car's sensors apart from those of another seed."""
        return [float(getattr(sensor, name)) for sensor, name in self._errors()]

    def fit_sensors(self, errors: Sequence[float]) -> None:
        """Gives this car the `sensor_errors` of another one on the same bus."""
        for (sensor, name), value in zip(self._errors(), errors, strict=True):
            setattr(sensor, name, value)

    def _errors(self) -> Iterator[tuple[Any, str]]:
        sensing = self._world.sensing
        for sensor in sensing.sensors[: sensing.count]:
            yield from ((sensor, name) for name in ("gain", "offset"))
        for tyre in self._inflation.tyres:
            yield from ((tyre.sensor, name) for name in ("offset_kpa", "offset_k", "interval_s"))

    def _tyre(self, wheel: str) -> TyreAir:
        if wheel not in CORNERS:
            raise InputError(f"{wheel!r} is no wheel. Name one of {', '.join(CORNERS)}.")
        return self._inflation.tyres[CORNERS.index(wheel)]


def _within(what: str, value: float, low: float, high: float) -> float:
    if not (isinstance(value, int | float) and low <= value <= high):
        raise InputError(f"{what} must be from {low:g} to {high:g}, not {value!r}.")
    return value
