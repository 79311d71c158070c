"""The STM32F4 chips that the firmware runs on, and their PLL."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from math import ceil

from ecugen.chips.chips import KIB, MHZ, CanRoute, Chip, Family, Pll, port_pins

_USB_HZ = 48 * MHZ


def _pll_settings(source_hz: int) -> Iterator[Pll]:
    """The highest input frequency comes first, as it jitters least."""
    for m in range(ceil(source_hz / (2 * MHZ)), source_hz // MHZ + 1):
        step = Fraction(source_hz, m)
        for n in range(ceil(192 * MHZ / step), 432 * MHZ // step + 1):
            q = ceil(step * n / _USB_HZ)
            yield from (Pll(m, n, p, q) for p in (2, 4, 6, 8))


def _sectors(count: int) -> tuple[int, ...]:
    return (16 * KIB,) * 4 + (64 * KIB,) + (128 * KIB,) * (count - 5)


_F407 = Chip(
    name="stm32f407vg",
    family=Family("stm32f4", _pll_settings, flash_size_address=0x1FFF_7A22),
    device_id=0x413,
    cpu="cortex-m4",
    ram_bytes=128 * KIB,
    erase_units=_sectors(12),
    unit_name="sector",
    pins=port_pins(5),
    can_routes=(
        CanRoute(1, ("PA11", "PB8", "PD0"), ("PA12", "PB9", "PD1")),
        CanRoute(2, ("PB5", "PB12"), ("PB6", "PB13")),
    ),
    internal_hz=16 * MHZ,
    highest_source_hz=26 * MHZ,
    highest_core_hz=168 * MHZ,
    highest_apb1_hz=42 * MHZ,
    highest_apb2_hz=84 * MHZ,
    hz_per_wait_state=30 * MHZ,
)
_F405 = replace(_F407, name="stm32f405rg", pins=port_pins(3))
# Its 180 MHz would need the regulator's over-drive, which the firmware leaves off.
_F446 = replace(
    _F407,
    name="stm32f446re",
    device_id=0x421,
    erase_units=_sectors(8),
    pins=port_pins(3, without="PB11"),
)

CHIPS = (_F405, _F407, _F446)
