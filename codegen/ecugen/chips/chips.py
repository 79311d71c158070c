"""What the data sheets say about each chip that the firmware runs on."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

KIB = 1024
MHZ = 1_000_000
FLASH_START = 0x0800_0000
RAM_START = 0x2000_0000


@dataclass(frozen=True)
class Pin:
    port: int  # 0 for A
    number: int

    def __str__(self) -> str:
        return f"P{chr(ord('A') + self.port)}{self.number}"


@dataclass(frozen=True)
class CanRoute:
    """Pins that reach one controller. Any of `rx` goes with any of `tx`."""

    controller: int
    rx: tuple[str, ...]
    tx: tuple[str, ...]
    remap: int = 0  # the F1's code for this route


@dataclass(frozen=True)
class Chip:
    name: str
    family: Literal["f1", "f4"]
    cpu: str
    ram_bytes: int
    erase_units: tuple[int, ...]  # the bytes of each page or sector
    unit_name: str
    pins: Mapping[str, Pin]
    can_routes: tuple[CanRoute, ...]
    internal_hz: int
    highest_source_hz: int
    highest_core_hz: int
    highest_apb1_hz: int
    highest_apb2_hz: int
    hz_per_wait_state: int

    def unit_address(self, unit: int) -> int:
        return FLASH_START + sum(self.erase_units[:unit])


def _pins(whole_ports: int, without: str = "") -> dict[str, Pin]:
    pins = [Pin(port, number) for port in range(whole_ports) for number in range(16)]
    return {str(pin): pin for pin in (*pins, Pin(3, 2)) if str(pin) != without}


def _sectors(count: int) -> tuple[int, ...]:
    return (16 * KIB,) * 4 + (64 * KIB,) + (128 * KIB,) * (count - 5)


_F103 = Chip(
    name="stm32f103rb",
    family="f1",
    cpu="cortex-m3",
    ram_bytes=20 * KIB,
    erase_units=(KIB,) * 128,
    unit_name="page",
    pins=_pins(3),
    can_routes=(CanRoute(1, ("PA11",), ("PA12",)), CanRoute(1, ("PB8",), ("PB9",), remap=2)),
    internal_hz=8 * MHZ,
    highest_source_hz=16 * MHZ,
    highest_core_hz=72 * MHZ,
    highest_apb1_hz=36 * MHZ,
    highest_apb2_hz=72 * MHZ,
    hz_per_wait_state=24 * MHZ,
)
_F407 = Chip(
    name="stm32f407vg",
    family="f4",
    cpu="cortex-m4",
    ram_bytes=128 * KIB,
    erase_units=_sectors(12),
    unit_name="sector",
    pins=_pins(5),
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
_F405 = replace(_F407, name="stm32f405rg", pins=_pins(3))
# Its 180 MHz would need the regulator's over-drive, which the firmware leaves off.
_F446 = replace(_F407, name="stm32f446re", erase_units=_sectors(8), pins=_pins(3, without="PB11"))

CHIPS = {chip.name: chip for chip in (_F103, _F405, _F407, _F446)}
DEBUG_PINS = ("PA13", "PA14", "PA15", "PB3", "PB4")
WEAK_PINS = ("PC13", "PC14", "PC15")
