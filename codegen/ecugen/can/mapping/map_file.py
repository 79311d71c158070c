"""The signal map as it is written."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, StrictBool, StrictInt, model_validator

from ecugen.can.bus import ChecksumKind
from ecugen.files.toml import Section
from ecugen.functions.common.monitors import LONGEST_TIMEOUT_MS

# The keys that each E2E profile takes. A profile's first key is required.
_E2E_KEYS = {
    "e2e-p01": ("data_id", "data_id_mode"),
    "e2e-p02": ("data_ids",),
    "e2e-p05": ("data_id",),
}


def _listed(written: Any) -> Any:
    return written if isinstance(written, list) else [written]


def _raw(written: Any) -> Any:
    if type(written) not in (int, str):
        raise ValueError("give a raw value, which is a whole number, or its name in the DBC")
    return written


def _timeout(written: Any) -> Any:
    if written != "none" and not (type(written) is int and 1 <= written <= LONGEST_TIMEOUT_MS):
        raise ValueError(f'give whole milliseconds from 1 to {LONGEST_TIMEOUT_MS}, or "none"')
    return written


def _constant(written: Any) -> Any:
    if not isinstance(written, bool | int | float | str):
        raise ValueError("give one number, true, false, or the name of a value")
    if isinstance(written, float) and not math.isfinite(written):
        raise ValueError("give a finite number")
    return written


def _signal_alone(written: Any) -> Any:
    return {"signal": written} if isinstance(written, str | list) else written


def _output_or_none(written: Any) -> Any:
    if isinstance(written, bool):
        raise ValueError('give "MESSAGE.SIGNAL", or "none" for an output that is not to be sent')
    return None if written == "none" else _signal_alone(written)


RawValues = Annotated[
    tuple[Annotated[int | str, BeforeValidator(_raw)], ...], BeforeValidator(_listed)
]
_Byte = Annotated[StrictInt, Field(ge=0, le=0xFF)]
_Constant = Annotated[bool | int | float | str, BeforeValidator(_constant)]


class ChecksumEntry(Section):
    signal: str
    kind: ChecksumKind
    data_id: Annotated[StrictInt, Field(ge=0, le=0xFFFF)] | None = None
    data_id_mode: Literal["both", "alt", "low", "nibble"] = "both"
    data_ids: Annotated[list[_Byte], Field(min_length=16, max_length=16)] | None = None

    @model_validator(mode="after")
    def _check_keys(self) -> Self:
        keys, given = _E2E_KEYS.get(self.kind, ()), self.model_fields_set
        if others := sorted(given - {"signal", "kind", *keys}):
            raise ValueError(f"{self.kind} takes no '{others[0]}'. Remove it, or correct the kind.")
        if keys and keys[0] not in given:
            raise ValueError(f"{self.kind} needs '{keys[0]}'. Add it, as the supplier states it.")
        if self.data_id_mode == "nibble" and (self.data_id or 0) > 0xFFF:
            raise ValueError('in the mode "nibble", data_id is at most 0xFFF. Correct either.')
        return self


class MessageEntry(Section):
    channel: str | None = None
    cycle_ms: Annotated[StrictInt, Field(ge=1, le=LONGEST_TIMEOUT_MS)] | None = None
    timeout_ms: Annotated[int | Literal["none"], BeforeValidator(_timeout)] | None = None
    counter: str | None = None
    checksum: ChecksumEntry | None = None
    fd: StrictBool = False
    constants: dict[str, _Constant] | None = None


class SignalEntry(Section):
    signal: Annotated[tuple[str, ...], BeforeValidator(_listed)] = ()
    unit: str | None = None
    sign: Literal[1, -1] = 1
    scale: float = 1
    offset: float = 0
    values: dict[str, RawValues] = Field(default_factory=dict)
    invalid: RawValues = ()
    empty: RawValues = ()
    valid_raw: tuple[StrictInt, StrictInt] | None = None

    @model_validator(mode="after")
    def _check_keys(self) -> Self:
        given = self.model_fields_set
        if "default" in given:
            if others := sorted(given - {"default", "unit"}):
                raise ValueError(f"a default stands in for a signal. Remove it, or '{others[0]}'.")
        elif not self.signal:
            raise ValueError('it names no signal. Add signal = "MESSAGE.SIGNAL".')
        if self.scale == 0:
            raise ValueError("a scale of 0 leaves nothing of the signal. Correct or remove it.")
        if self.values and (others := sorted(given & {"sign", "scale", "offset", "saturates"})):
            raise ValueError(
                f"'values' names raw values, so '{others[0]}' does nothing. Remove it."
            )
        return self


class OutputEntry(SignalEntry):
    enable: Annotated[tuple[str, ...], BeforeValidator(_listed)] = ()


class InputEntry(SignalEntry):
    default: Annotated[bool | float | str, BeforeValidator(_constant)] | None = None
    saturates: StrictBool = False


class DiagnosticsEntry(Section):
    request_id: Annotated[StrictInt, Field(ge=0)]
    response_id: Annotated[StrictInt, Field(ge=0)]
    extended: StrictBool = False
    channel: str | None = None

    @model_validator(mode="after")
    def _check_ids(self) -> Self:
        if self.request_id == self.response_id:
            raise ValueError("request_id and response_id are the same. Give each its own.")
        if max(self.request_id, self.response_id) >> (29 if self.extended else 11):
            raise ValueError("an ID has 11 bits, or 29 with extended = true. Correct it.")
        return self


class MapFile(Section):
    lamp_pins: Annotated[tuple[str, ...], BeforeValidator(_listed)] = ()
    diagnostics: DiagnosticsEntry | None = None
    channels: dict[str, str] = Field(default_factory=dict)
    messages: dict[str, MessageEntry] = Field(default_factory=dict)
    inputs: dict[str, Annotated[InputEntry, BeforeValidator(_signal_alone)]] = Field(
        default_factory=dict
    )
    outputs: dict[str, Annotated[OutputEntry | None, BeforeValidator(_output_or_none)]] = Field(
        default_factory=dict
    )
