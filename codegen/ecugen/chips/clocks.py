"""Derives the clock tree and the CAN bit timing. A ValueError says what cannot be reached."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from ecugen.chips.chips import MHZ, Chip, Pll

Source = Literal["crystal", "external"]

_LOWEST_SOURCE_HZ = 4 * MHZ
_LOWEST_CORE_HZ = 32 * MHZ  # leaves a tick 64,000 cycles
_USUAL_BIT_RATES = (50_000, 100_000, 125_000, 250_000, 500_000, 800_000, 1_000_000)
_SAMPLE_POINT_TOLERANCE = 5  # percent of a bit


@dataclass(frozen=True)
class Clock:
    source: Source
    source_hz: int
    core_hz: int
    pll: Pll
    apb1_divider: int
    apb2_divider: int
    wait_states: int

    @property
    def apb1_hz(self) -> int:
        return self.core_hz // self.apb1_divider


@dataclass(frozen=True)
class BitTiming:
    """A bit is one quantum to synchronise, `before` the sample point, and `after` it."""

    prescaler: int
    before: int
    after: int

    @property
    def jump(self) -> int:
        return min(self.after, 4)

    @property
    def sample_point(self) -> float:
        return 100 * (1 + self.before) / (1 + self.before + self.after)


def clock_tree(chip: Chip, source: Source, source_hz: int, core_hz: int) -> Clock:
    for key, hz, lowest, highest in (
        ("source_hz", source_hz, _LOWEST_SOURCE_HZ, chip.highest_source_hz),
        ("core_hz", core_hz, _LOWEST_CORE_HZ, chip.highest_core_hz),
    ):
        if not lowest <= hz <= highest:
            raise ValueError(
                f"{key} is {hz:_}. On the {chip.name}, give {lowest:_} to {highest:_}."
            )
    reachable: dict[int, Pll] = {}
    for pll in chip.family.pll_settings(source_hz):
        hz, rest = divmod(source_hz * pll.n, pll.m * pll.p)
        # SysTick and the timeouts count whole cycles a millisecond.
        if rest == 0 and hz % 1000 == 0 and _LOWEST_CORE_HZ <= hz <= chip.highest_core_hz:
            reachable.setdefault(hz, pll)
    if core_hz not in reachable:
        nearest = min(reachable, key=lambda hz: abs(hz - core_hz), default=None)
        raise ValueError(
            f"the PLL cannot make {core_hz:_} Hz from {source_hz:_} Hz. "
            + (f"The nearest core_hz is {nearest:_}." if nearest else "Use another source.")
        )
    return Clock(
        source,
        source_hz,
        core_hz,
        reachable[core_hz],
        apb1_divider=_divider(core_hz, chip.highest_apb1_hz),
        apb2_divider=_divider(core_hz, chip.highest_apb2_hz),
        wait_states=(core_hz - 1) // chip.hz_per_wait_state,
    )


def bit_timing(bus_hz: int, bit_rate: int, sample_point: float) -> BitTiming:
    """The rate is met exactly, and the sample point, in percent, as nearly as can be."""
    timings = list(_timings(bus_hz, bit_rate))
    if not timings:
        usual = ", ".join(f"{rate:_}" for rate in _USUAL_BIT_RATES if any(_timings(bus_hz, rate)))
        raise ValueError(
            f"a bit_rate of {bit_rate:_} cannot be made from the CAN clock of {bus_hz:_} Hz. "
            "Change clock.core_hz" + (f", or choose from: {usual}." if usual else ".")
        )
    best = min(timings, key=lambda t: (abs(t.sample_point - sample_point), t.prescaler))
    if abs(best.sample_point - sample_point) > _SAMPLE_POINT_TOLERANCE:
        raise ValueError(
            f"at {bit_rate:_} bit/s the sample point nearest to {sample_point:g} % is "
            f"{best.sample_point:.1f} %. Give that as sample_point, or change clock.core_hz."
        )
    return best


def _divider(core_hz: int, highest_hz: int) -> int:
    return next(divider for divider in (1, 2, 4, 8, 16) if core_hz <= highest_hz * divider)


def _timings(bus_hz: int, bit_rate: int) -> Iterator[BitTiming]:
    for quanta in range(8, 26):
        prescaler, rest = divmod(bus_hz, bit_rate * quanta)
        if rest == 0 and 1 <= prescaler <= 1024:
            for after in range(2, 9):
                if after <= (before := quanta - 1 - after) <= 16:
                    yield BitTiming(prescaler, before, after)
