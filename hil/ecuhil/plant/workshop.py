"""Orders for the tyres and their sensors."""

from ecugen.errors import InputError, suggestion
from ecuhil.plant import wheel_sensors
from ecuhil.plant.inflation import TyreAir
from ecuhil.plant.wheels import CORNERS
from ecuhil.plant.world import World

_SENSOR_FAULTS = {
    "dead": wheel_sensors.DEAD,
    "implausible": wheel_sensors.IMPLAUSIBLE,
    "foreign": wheel_sensors.FOREIGN,
}
_HIGHEST_KPA = 1000.0


class Workshop:
    """A wheel is "fl", "fr", "rl" or "rr". Pressures are gauge. No order takes any time."""

    def __init__(self, world: World) -> None:
        self._inflation = world.inflation

    def set_pressure(self, wheel: str, kpa: float) -> None:
        """Lets air in or out, at whatever temperature the tyre has."""
        self._tyre(wheel).pressure_kpa = _within("A tyre's pressure", kpa, 0, _HIGHEST_KPA)

    def inflate(self) -> None:
        """Brings every tyre to its recommended pressure, warm or not."""
        for tyre in self._inflation.tyres:
            tyre.pressure_kpa = tyre.recommended_kpa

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

    def _tyre(self, wheel: str) -> TyreAir:
        if wheel not in CORNERS:
            raise InputError(f"{wheel!r} is no wheel. Name one of {', '.join(CORNERS)}.")
        return self._inflation.tyres[CORNERS.index(wheel)]


def _within(what: str, value: float, low: float, high: float) -> float:
    if not (isinstance(value, int | float) and low <= value <= high):
        raise InputError(f"{what} must be from {low:g} to {high:g}, not {value!r}.")
    return value
