"""How a sheet, or a file's own headings, say which column is which channel."""

import re
import unicodedata
from collections.abc import Callable
from typing import Any, Literal, TypeVar

from pydantic import model_validator

from ecugen.errors import InputError
from ecugen.files.toml import Section
from ecugen.files.units import conversion

TIME = "time"
FLAG = ""  # the unit of an on/off channel

P = TypeVar("P")

_BRACKETED_UNIT = re.compile(r"(.*)(?:\[([^\[\]]*)\]|\(([^()]*)\))", re.DOTALL)


class ColumnChoice(Section):
    """An entry of a sheet's `[columns]`. A bare text stands for `name`."""

    name: str | None = None
    unit: str | None = None
    sign: Literal[1, -1] = 1

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, entry: Any) -> Any:
        return {"name": entry} if isinstance(entry, str) else entry


def folded(name: str) -> str:
    return re.sub(r"[\s_-]+", "", unicodedata.normalize("NFKC", name).casefold().lstrip("#"))


def name_and_unit(heading: str) -> tuple[str, str]:
    match = _BRACKETED_UNIT.fullmatch(heading)
    return (match[1], (match[2] or match[3] or "").strip()) if match else (heading, "")


def spellings(*headings: str) -> set[str]:
    """A sheet may name a column with its unit or without."""
    return {folded(name) for cell in headings for name in (cell, name_and_unit(cell)[0])}


def scale(
    channel: str,
    unit: str,
    choice: ColumnChoice,
    stated: list[tuple[P, str]],
    error: Callable[[P, str], InputError],
) -> tuple[float, float]:
    """The gain and offset to `unit`. The file's units, each with its place, must all agree."""
    remedy = f'give {channel} = {{ unit = "{unit}" }}, or its true unit, under [columns]'
    scales = {choice.unit: conversion(choice.unit, unit)} if choice.unit else {}
    unknown = None
    for place, written in stated:
        if written in ("", "-"):
            continue
        try:
            scales[written] = conversion(written, unit)
        except ValueError as problem:
            unknown = error(place, f"{problem}. Correct it, or {remedy} in the sheet.")
        if len(set(scales.values())) > 1:
            units = " and as ".join(f"'{name}'" for name in scales)
            raise error(place, f"the unit is given as {units}. Correct one.")
    if unknown and not choice.unit:
        raise unknown
    if not scales:
        raise error(
            stated[0][0], f"no unit is given. Add it in brackets, or {remedy} in the sheet."
        )
    gain, offset = scales.popitem()[1]
    return float(gain), float(offset)
