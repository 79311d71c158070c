"""The facts that we take from a chip's data sheet. Each family's folder has the values."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

KIB = 1024
MHZ = 1_000_000
FLASH_START = 0x0800_0000
RAM_START = 0x2000_0000
DEBUG_PINS = ("PA13", "PA14", "PA15", "PB3", "PB4")
WEAK_PINS = ("PC13", "PC14", "PC15")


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
    remap: int = 0  # the code that selects this route, in a family that remaps pins


@dataclass(frozen=True)
class Pll:
    """The core runs at source / m * n / p, and the unused USB clock at source / m * n / q."""

    m: int
    n: int
    p: int = 1
    q: int = 1


@dataclass(frozen=True)
class Family:
    name: str  # of its folders, here and in firmware/
    pll_settings: Callable[[int], Iterable[Pll]]  # for a source of so many Hz, the best first
    flash_size_address: int  # of the register that gives the KiB of flash


@dataclass(frozen=True)
class Chip:
    name: str
    family: Family
    device_id: int  # DEV_ID, as the debug port and the ROM bootloader report it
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


def port_pins(whole_ports: int, without: str = "") -> dict[str, Pin]:
    """Those of the first ports, and PD2, which even the 64-pin packages have."""
    pins = [Pin(port, number) for port in range(whole_ports) for number in range(16)]
    return {str(pin): pin for pin in (*pins, Pin(3, 2)) if str(pin) != without}
