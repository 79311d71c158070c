"""The way to a board, as options or a TOML section give it, and the function that takes it."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, StrictBool, model_validator

from ecugen.errors import InputError, suggestion
from ecugen.files.toml import Section
from ecuhil.flashing.bootloader import flash_by_bootloader
from ecuhil.flashing.built import read_built
from ecuhil.flashing.drive import flash_by_drive
from ecuhil.flashing.openocd import PROBES, flash_by_probe

# An empty name is most likely an unset variable, and must not pick some other board.
_Name = Annotated[str, Field(min_length=1)]
_KEYS_OF_ROUTES = (("probe", "serial"), ("port", "baud"), ("drive", "risk_records"))


class Route(Section):
    """`port` chooses the bootloader, `drive` a copy, and neither OpenOCD."""

    probe: _Name = "stlink"
    serial: _Name | None = None
    port: _Name | None = None
    baud: Literal[9600, 19200, 38400, 57600, 115200] = 115200
    drive: _Name | None = None
    risk_records: StrictBool = False

    @model_validator(mode="after")
    def _is_one_route(self) -> Self:
        given = [[key for key in keys if key in self.model_fields_set] for keys in _KEYS_OF_ROUTES]
        chosen = [keys[0] for keys in given if keys]
        if len(chosen) > 1:
            raise ValueError(f"{' and '.join(chosen)} belong to different routes. Keep one.")
        if chosen in (["baud"], ["risk_records"]):
            raise ValueError("baud needs a port, and risk_records a drive. Add it.")
        if self.drive and not self.risk_records:
            raise ValueError(
                "a copy to the drive may erase the ECU's stored records, and cannot be verified. "
                "OpenOCD, the default, keeps them and uses the same cable. To copy all the same, "
                "give --risk-records, or in a file risk_records = true."
            )
        return self


def flash(folder: Path, route: Route, base: Path = Path()) -> list[str]:
    """Flashes what `build` wrote into `folder`. The route's paths are relative to `base`.

    Returns lines that say what was checked. Raises InputError, before anything is written, if
    the image is damaged or for another chip, and TargetError if the bench fails.
    """
    built = read_built(folder)
    if route.port:
        lines = flash_by_bootloader(built, route.port, route.baud)
    elif route.drive:
        lines = flash_by_drive(built, base / route.drive)
    else:
        lines = flash_by_probe(built, _probe(route.probe, base), route.serial)
    return [f"{folder}: {len(built.binary):,} bytes for {built.board} ({built.chip.name}).", *lines]


def _probe(name: str, base: Path) -> str | Path:
    if name.lower() in PROBES:
        return name.lower()
    for path in (base / name, base / name.replace("\\", "/")):
        with suppress(OSError):
            if path.is_file():
                return path
    raise InputError(f"probe: '{name}' is neither a file nor a probe. {suggestion(name, PROBES)}")
