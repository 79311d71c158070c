"""The expect file: the events that a replay must show, and no others."""

from collections.abc import Collection
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ecugen.errors import InputError, suggestion
from ecugen.files.toml import Section, read_toml

_Seconds = Annotated[float, Field(ge=0, strict=True)]


class Expected(Section):
    """The window is in seconds from the log's first frame, and includes its ends."""

    signal: str
    value: Literal[0, 1]
    from_s: _Seconds
    to_s: _Seconds

    @model_validator(mode="after")
    def _check_window(self) -> Self:
        if self.to_s < self.from_s:
            raise ValueError("to_s lies before from_s. Swap them.")
        return self


class _ExpectFile(Section):
    events: tuple[Expected, ...]  # required, so that an emptied file is not taken for a quiet drive


def read_expected(path: Path) -> tuple[Expected, ...]:
    return read_toml(path, _ExpectFile).events


def load_expected(path: Path, known: Collection[str]) -> tuple[Expected, ...]:
    """`known` are the outputs of all functions, built or left out."""
    events = read_expected(path)
    for number, event in enumerate(events):
        if event.signal.partition("[")[0] not in known:
            raise InputError(
                f"{path}: events.{number}.signal: '{event.signal}' is no lamp or flag. "
                + suggestion(event.signal, known)
            )
    return events
