"""The STM32F1 chips that the firmware runs on, and their PLL."""

from collections.abc import Iterator

from ecugen.chips.chips import KIB, MHZ, CanRoute, Chip, Family, Pll, port_pins


def _pll_settings(source_hz: int) -> Iterator[Pll]:
    return (Pll(m, n) for m in (1, 2) for n in range(2, 17))


_F103 = Chip(
    name="stm32f103rb",
    family=Family("stm32f1", _pll_settings, flash_size_address=0x1FFF_F7E0),
    device_id=0x410,
    cpu="cortex-m3",
    ram_bytes=20 * KIB,
    erase_units=(KIB,) * 128,
    unit_name="page",
    pins=port_pins(3),
    can_routes=(CanRoute(1, ("PA11",), ("PA12",)), CanRoute(1, ("PB8",), ("PB9",), remap=2)),
    internal_hz=8 * MHZ,
    highest_source_hz=16 * MHZ,
    highest_core_hz=72 * MHZ,
    highest_apb1_hz=36 * MHZ,
    highest_apb2_hz=72 * MHZ,
    hz_per_wait_state=24 * MHZ,
)
CHIPS = (_F103,)
