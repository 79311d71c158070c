"""The rig file: which adapters reach the ECU, what is wired, and how punctual the bench must be."""

from pathlib import Path
from typing import Annotated, Self

from pydantic import Field, StrictBool, field_validator, model_validator

from ecugen.chips.board import DEFAULT_BOARD
from ecugen.errors import InputError, suggestion
from ecugen.files.toml import Section, read_toml
from ecuhil.flashing.route import Route
from ecuhil.targets.rig.io import INPUTS, RELAYS

_Name = Annotated[str, Field(min_length=1)]
_Bitrate = Annotated[int, Field(ge=10_000, le=15_000_000, strict=True)]
_Positive = Annotated[float, Field(gt=0, strict=True)]
_Seconds = Annotated[float, Field(ge=0, le=3600, strict=True)]
_NO_WIRES = {
    "virtual": "reaches nothing outside its own process",
    "udp_multicast": "would send the car's frames to the whole network",
}


class CanPort(Section):
    interface: _Name
    channel: _Name | Annotated[int, Field(ge=0, strict=True)]
    bitrate: _Bitrate = 500_000
    data_bitrate: _Bitrate | None = None  # makes it CAN FD
    frames_per_s: _Positive | None = None  # the most that the adapter carries, both ways together
    options: dict[str, str | StrictBool | int | float] = Field(default_factory=dict)

    @field_validator("interface")
    @classmethod
    def _is_known(cls, written: str) -> str:
        from can.interfaces import VALID_INTERFACES  # no other target pays for this import

        name = written.lower()
        if name in _NO_WIRES:
            raise ValueError(f"it {_NO_WIRES[name]}. For a virtual rig, run `ecuproof serve`.")
        if name not in VALID_INTERFACES:
            known = VALID_INTERFACES - set(_NO_WIRES)
            raise ValueError(f"python-can has no such interface. {suggestion(name, known)}")
        return name

    @model_validator(mode="after")
    def _says_nothing_twice(self) -> Self:
        if twice := sorted(self.options.keys() & type(self).model_fields.keys()):
            raise ValueError(f"{twice[0]} is a key of its own. Move it out of options.")
        return self

    def __str__(self) -> str:
        return f"{self.interface} {self.channel}"


class IoPort(Section):
    port: _Name
    power: StrictBool = True
    ignition: StrictBool = True
    lamps: dict[str, Annotated[int, Field(ge=0, lt=INPUTS, strict=True)]] = Field(
        default_factory=dict
    )
    active_low: tuple[str, ...] = ()
    relays: dict[str, Annotated[int, Field(ge=0, lt=RELAYS, strict=True)]] = Field(
        default_factory=dict
    )

    @model_validator(mode="after")
    def _has_a_pin_for_each(self) -> Self:
        for key, pins in (("lamps", self.lamps), ("relays", self.relays)):
            first_on: dict[int, str] = {}
            for name, pin in pins.items():
                if first_on.setdefault(pin, name) != name:
                    raise ValueError(
                        f"{key}: {first_on[pin]} and {name} are both on {pin}. Give each its own."
                    )
        for name in self.active_low:
            if name not in self.lamps:
                raise ValueError(
                    f"active_low: '{name}' is not under lamps. {suggestion(name, self.lamps)}"
                )
        return self


class Waits(Section):
    off_s: _Seconds = 0.3  # for the ECU to notice that power or ignition has gone
    boot_s: _Seconds = 0.3
    reopen_s: _Seconds = 5.0  # for a port that has vanished


class Limits(Section):
    p99_ms: _Positive = 5.0
    worst_ms: Annotated[_Positive, Field(le=1000)] = 50.0
    test_s: Annotated[_Positive, Field(le=1e6)] = 4 * 3600.0

    @model_validator(mode="after")
    def _is_in_order(self) -> Self:
        if self.p99_ms > self.worst_ms:
            raise ValueError("p99_ms is above worst_ms. Lower it, or raise worst_ms.")
        return self


class Flash(Route):
    board: _Name = DEFAULT_BOARD


class Labgrid(Section):
    coordinator: _Name
    place: _Name


class RigFile(Section):
    name: str = ""  # `load_rig` puts the file's name there
    wait_s: Annotated[float, Field(ge=0, strict=True)] = 0.0  # for a rig that another run has
    can: Annotated[dict[str, CanPort], Field(min_length=1)]
    io: IoPort | None = None
    waits: Waits = Waits()
    limits: Limits = Limits()
    flash: Flash | None = None
    labgrid: Labgrid | None = None

    @property
    def lamps(self) -> tuple[str, ...]:
        return tuple(self.io.lamps) if self.io else ()

    @property
    def switches_power(self) -> bool:
        return bool(self.io and self.io.power)

    @property
    def switches_ignition(self) -> bool:
        return bool(self.io and self.io.ignition)


def load_rig(path: Path) -> RigFile:
    if not path.is_file():
        raise InputError(
            f"{path}: there is no such rig file. Correct the path, or have "
            "`ecuproof serve --rig-file FILE` write one."
        )
    rig = read_toml(path, RigFile)
    return rig if rig.name else rig.model_copy(update={"name": path.stem})
