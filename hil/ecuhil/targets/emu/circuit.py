"""What is soldered to a board. Of the board file, the model learns nothing else."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ecugen.chips.board import Board, CanPort
from ecugen.chips.chips import KIB, Pin
from ecuhil.targets.emu.native import Transceiver, Wiring

_DEFAULT_BAUD = 115_200


class _Silicon(NamedTuple):
    chip_id: int
    flash_bytes: int
    ram_bytes: int
    irq_count: int


# Not shared with the generator's table, so that a mistake in either shows as a mismatch.
_SILICON = {
    "stm32f103rb": _Silicon(0x410, 128 * KIB, 20 * KIB, 43),
    "stm32f405rg": _Silicon(0x413, 1024 * KIB, 128 * KIB, 82),
    "stm32f407vg": _Silicon(0x413, 1024 * KIB, 128 * KIB, 82),
    "stm32f446re": _Silicon(0x421, 512 * KIB, 128 * KIB, 97),
}


def solder(
    wiring: Wiring, board: Board, lamps: Sequence[Pin], ports: Mapping[int, CanPort]
) -> None:
    silicon = _SILICON[board.chip.name]
    wiring.chip_id, wiring.flash_bytes, wiring.ram_bytes, wiring.irq_count = silicon
    wiring.crystal_hz = board.clock.source_hz
    wiring.bypass = board.clock.source == "external"
    for channel, port in ports.items():
        transceiver = Transceiver(port.bit_rate, _index(port.rx), _index(port.tx), channel)
        wiring.transceivers[port.controller - 1] = transceiver
    wiring.ignition_pin = _index(board.ignition)
    wiring.lamp_count = len(lamps)
    wiring.lamp_pins[: len(lamps)] = [_index(pin) for pin in lamps]
    wiring.baud = _DEFAULT_BAUD


def _index(pin: Pin) -> int:
    return 16 * pin.port + pin.number
