"""The tester's hand on the valves: letting tyres down, keeping them down, and filling them."""

from collections.abc import Sequence

from ecuhil.bench.bench import Bench
from ecuhil.packs.r141 import readings
from ecuhil.packs.r141.judges.drive import WHEELS
from ecuhil.packs.r141.procedures import declared_edition

_ATMOSPHERE_KPA, _ZERO_CELSIUS = 101.3, 273.15
_FLAT_KPA = 5.0
_BELOW_KPA = 1.0  # so that a tyre is still low at the recording's next samples


class Air:
    def __init__(self, bench: Bench, ambient_c: float) -> None:
        self._bench, self._edition, self._ambient_c = bench, declared_edition(bench), ambient_c
        # A day that is hotter than Annex 3 allows has grown so since the tyres were filled.
        self._filled_c = min(ambient_c, self._edition.ambient_c[1])
        self._warm_kpa = dict.fromkeys(WHEELS, 0.0)
        self._kpa_per_kelvin: dict[str, float] = {}  # of each low tyre, before its loss
        self._limits: dict[str, float] = {}

    @property
    def is_low(self) -> bool:
        return bool(self._kpa_per_kelvin)

    @property
    def is_held_down(self) -> bool:
        """Whether `bleed` has any work."""
        return bool(self._limits)

    def change_weather(self, warmer_k: float) -> None:
        """From that of the day on which the tyres were filled, until they are filled again."""
        coldest, hottest = readings.IN_SERVICE_C
        self._bench.tyres.set_ambient(min(max(self._ambient_c + warmer_k, coldest), hottest))

    def inflate_cold(self) -> None:
        self._bench.tyres.set_ambient(self._filled_c)
        self._bench.tyres.settle()
        self._bench.tyres.set_ambient(self._ambient_c)
        self._warm_kpa = dict.fromkeys(WHEELS, 0.0)
        self._kpa_per_kelvin, self._limits = {}, {}

    def measure(self) -> None:
        """P_warm, less the heat beyond Annex 3's. Without it, only the floor is low."""
        share = (self._filled_c + _ZERO_CELSIUS) / (self._ambient_c + _ZERO_CELSIUS)
        for wheel in WHEELS:
            self._warm_kpa[wheel] = (self.kpa(wheel) + _ATMOSPHERE_KPA) * share - _ATMOSPHERE_KPA

    def kpa(self, wheel: str) -> float:
        return self._bench.value(f"tyre_pressure_{wheel}")

    def _kelvin(self, wheel: str) -> float:
        return self._bench.value(f"tyre_temperature_{wheel}") + _ZERO_CELSIUS

    def limits(self, wheels: Sequence[str]) -> dict[str, float]:
        """Call before a loss. The pressures at which any monitor must warn of these tyres."""
        edition, limits = self._edition, {}
        spare = {1: _BELOW_KPA, len(WHEELS): edition.diffusion_extra_kpa}
        for wheel in wheels:
            self._kpa_per_kelvin[wheel] = (self.kpa(wheel) + _ATMOSPHERE_KPA) / self._kelvin(wheel)
            low_kpa = edition.test_share * min(self.kpa(wheel), self._warm_kpa[wheel])
            low_kpa -= spare.get(len(wheels), edition.gauge_kpa)
            limits[wheel] = max(low_kpa, edition.floor_kpa - edition.gauge_kpa)
        return limits

    def let_down(self, limits: dict[str, float], depth: float = 0.0) -> None:
        """A depth of 0 is the limit, and of 1 a flat tyre."""
        self._limits = dict(limits)
        for wheel, kpa in limits.items():
            wanted = min(kpa - depth * (kpa - _FLAT_KPA), self.kpa(wheel))
            self._bench.tyres.set_pressure(wheel, wanted)

    def bleed(self) -> None:
        """A soft tyre warms up, which would take it back above its limit. It goes lower each
        time, since a pressure that stood still in the heat would look like a stuck sensor."""
        for wheel, kpa in self._limits.items():
            if self.kpa(wheel) > kpa + _BELOW_KPA / 2:
                self._bench.tyres.set_pressure(wheel, kpa - self._edition.gauge_kpa)
                self._limits[wheel] -= self._edition.gauge_kpa / 2

    def top_up(self, wheels: Sequence[str] = WHEELS) -> None:
        """Gives each of these tyres that is low the air that it had."""
        for wheel in self._limits.keys() & wheels:
            kpa = self._kpa_per_kelvin.pop(wheel) * self._kelvin(wheel) - _ATMOSPHERE_KPA
            self._bench.tyres.set_pressure(wheel, kpa)
            del self._limits[wheel]
