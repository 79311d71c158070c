"""Reads a board file, and checks it against its chip."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from pydantic import BeforeValidator, Field, StrictInt

from ecugen.chips.chips import DEBUG_PINS, FLASH_START, WEAK_PINS, Chip, Pin
from ecugen.chips.clocks import BitTiming, Clock, Source, bit_timing, clock_tree
from ecugen.chips.families import CHIPS
from ecugen.errors import InputError, suggestion
from ecugen.files.resources import BUILT_IN_BOARDS
from ecugen.files.toml import Section, read_toml

DEFAULT_BOARD = "nucleo-f446re"


def _lower(word: object) -> object:
    return word.strip().lower() if isinstance(word, str) else word


def _several(tables: object) -> object:
    """[can] is as clear as one [[can]]."""
    return [tables] if isinstance(tables, dict) else tables


class _ClockEntry(Section):
    source: Annotated[Source, BeforeValidator(_lower)]
    source_hz: int
    core_hz: int


class _StorageEntry(Section):
    first: StrictInt
    last: StrictInt


class _CanEntry(Section):
    rx: str
    tx: str
    bit_rate: Annotated[int, Field(ge=10_000, le=1_000_000)]
    sample_point: Annotated[float, Field(ge=50, le=95)] = 87.5


class _BoardFile(Section):
    chip: str
    ignition: str
    spare_lamps: tuple[str, ...] = ()
    clock: _ClockEntry
    storage: _StorageEntry
    can: Annotated[tuple[_CanEntry, ...], BeforeValidator(_several)]
    lamps: dict[str, str] = Field(default_factory=dict)


@dataclass(frozen=True)
class CanPort:
    controller: int  # 1 or 2
    rx: Pin
    tx: Pin
    remap: int
    bit_rate: int
    timing: BitTiming


@dataclass(frozen=True)
class Bank:
    """One half of the storage."""

    address: int
    size: int
    units: range  # its pages or sectors


@dataclass(frozen=True)
class Board:
    path: Path
    chip: Chip
    clock: Clock
    can: tuple[CanPort, ...]
    ignition: Pin
    lamps: Mapping[str, Pin]
    spare_lamps: tuple[Pin, ...]
    storage: tuple[Bank, Bank]

    @property
    def name(self) -> str:
        return self.path.stem

    @property
    def program_bytes(self) -> int:
        """The program ends before the storage, so that not even a .bin file reaches it."""
        return self.storage[0].address - FLASH_START


def built_in_boards() -> dict[str, Path]:
    return {path.stem: path for path in sorted(BUILT_IN_BOARDS.glob("*.toml"))}


def load_board(name: str | Path) -> Board:
    """`name` is a file, or the name of a built-in board."""
    path = _find(str(name))
    file = read_toml(path, _BoardFile)
    chip = CHIPS.get(file.chip.strip().lower())
    if chip is None:
        raise InputError(f"{path}: chip: '{file.chip}' is unknown. {suggestion(file.chip, CHIPS)}")
    try:
        clock = clock_tree(chip, file.clock.source, file.clock.source_hz, file.clock.core_hz)
    except ValueError as error:
        raise InputError(f"{path}: clock: {error}") from None
    pins = _Pins(path, chip)
    return Board(
        path,
        chip,
        clock,
        can=_can_ports(file.can, clock, pins),
        ignition=pins.claim(file.ignition, "ignition"),
        lamps={lamp: pins.claim_lamp(pin, f"lamps.{lamp}") for lamp, pin in file.lamps.items()},
        spare_lamps=tuple(pins.claim_lamp(pin, "spare_lamps") for pin in file.spare_lamps),
        storage=_banks(path, chip, file.storage),
    )


def _find(name: str) -> Path:
    known = built_in_boards()
    if Path(name).is_file():
        return Path(name)
    if name.lower() in known:
        return known[name.lower()]
    raise InputError(f"'{name}' is neither a file nor a built-in board. {suggestion(name, known)}")


class _Pins:
    """Hands out each pin of the chip once."""

    def __init__(self, path: Path, chip: Chip) -> None:
        self.path = path
        self.chip = chip
        self._users: dict[str, str] = {}

    def claim(self, written: str, key: str) -> Pin:
        name = written.strip().upper()
        if name not in self.chip.pins:
            problem = f"the {self.chip.name} has no pin '{written}'. Name one of its own, as in PB8"
        elif name in DEBUG_PINS:
            problem = f"{name} belongs to the debug port. Choose another pin"
        elif name in self._users:
            problem = f"{name} is already taken by {self._users[name]}. Choose another pin"
        else:
            self._users[name] = key
            return self.chip.pins[name]
        raise InputError(f"{self.path}: {key}: {problem}.")

    def claim_lamp(self, written: str, key: str) -> Pin:
        pin = self.claim(written, key)
        if str(pin) in WEAK_PINS:
            raise InputError(f"{self.path}: {key}: {pin} is too weak for a lamp. Choose another.")
        return pin


def _can_ports(entries: tuple[_CanEntry, ...], clock: Clock, pins: _Pins) -> tuple[CanPort, ...]:
    chip = pins.chip
    if not entries:
        raise InputError(f"{pins.path}: can: it is empty. Add a [[can]] with rx, tx and bit_rate.")
    ports: list[CanPort] = []
    for index, entry in enumerate(entries):
        key = f"can.{index}"
        rx, tx = pins.claim(entry.rx, f"{key}.rx"), pins.claim(entry.tx, f"{key}.tx")
        route = next((route for route in chip.can_routes if str(rx) in route.rx), None)
        if route is None:
            able = [pin for route in chip.can_routes for pin in route.rx if pin in chip.pins]
            raise InputError(
                f"{pins.path}: {key}.rx: {rx} cannot receive CAN on the {chip.name}. "
                f"Choose from: {', '.join(able)}."
            )
        if str(tx) not in route.tx:
            raise InputError(
                f"{pins.path}: {key}.tx: {tx} cannot send for the controller that receives on "
                f"{rx}. Choose from: {', '.join(pin for pin in route.tx if pin in chip.pins)}."
            )
        if any(port.controller == route.controller for port in ports):
            raise InputError(
                f"{pins.path}: {key}: {rx} and {tx} lead to CAN{route.controller}, which an "
                "earlier [[can]] has. Remove one, or use another controller's pins."
            )
        try:
            timing = bit_timing(clock.apb1_hz, entry.bit_rate, entry.sample_point)
        except ValueError as error:
            raise InputError(f"{pins.path}: {key}: {error}") from None
        ports.append(CanPort(route.controller, rx, tx, route.remap, entry.bit_rate, timing))
    return tuple(ports)


def _banks(path: Path, chip: Chip, entry: _StorageEntry) -> tuple[Bank, Bank]:
    if not 1 <= entry.first < entry.last < len(chip.erase_units):
        raise InputError(
            f"{path}: storage: it needs two {chip.unit_name}s or more, after the program. On the "
            f"{chip.name}, give first and last from 1 to {len(chip.erase_units) - 1}."
        )

    def bank(start: int, stop: int) -> Bank:
        return Bank(chip.unit_address(start), sum(chip.erase_units[start:stop]), range(start, stop))

    middle = (entry.first + entry.last + 1) // 2
    return bank(entry.first, middle), bank(middle, entry.last + 1)
