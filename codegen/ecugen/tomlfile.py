"""Reads users' TOML files into pydantic models, with messages that name the key."""

import tomllib
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator
from pydantic_core import PydanticCustomError

from ecugen.errors import InputError, suggestion
from ecugen.textfile import read_text


class Section(BaseModel):
    """A TOML table. It refuses an unknown key and suggests the nearest."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, table: Any) -> Any:
        known = [field.alias or name for name, field in cls.model_fields.items()]
        for key in table if isinstance(table, dict) else ():
            if key not in known:
                message = f"unknown key '{key}'. {suggestion(key, known)}"
                raise PydanticCustomError("unknown_key", "{message}", {"message": message})
        return table


S = TypeVar("S", bound=Section)


def read_toml(path: Path, model: type[S], newest_format: int = 1) -> S:
    """Reads a file whose top-level `format` key, if there, says which version it is."""
    try:
        table = tomllib.loads(read_text(path))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        hint = ""
        if "'\\'" in str(error) or "hex value" in str(error):
            hint = " Write a Windows path in single quotes, or with forward slashes."
        raise InputError(f"{path}: not valid TOML: {error}.{hint}") from None
    version = table.pop("format", 1)
    if type(version) is not int or not 1 <= version <= newest_format:
        raise InputError(
            f"{path}: format = {version!r}, but this ecuproof reads up to format {newest_format}. "
            "Correct the number, or upgrade ecuproof."
        )
    return validate(table, model, path)


def validate(table: object, model: type[S], path: Path, key: str = "") -> S:
    """Checks the table that stands under `key` in the file at `path`."""
    try:
        return model.model_validate(table)
    except ValidationError as error:
        lines = []
        for problem in error.errors():
            place = ".".join(str(part) for part in (key, *problem["loc"]) if part != "")
            message = problem["msg"].removeprefix("Value error, ")
            if problem["type"] == "missing":
                message = "this key is missing. Add it."
            elif not isinstance(problem["input"], dict):
                message += f" (found {problem['input']!r})"
            lines.append(f"{path}: {place}: {message}" if place else f"{path}: {message}")
        raise InputError("\n".join(lines)) from None


def beside(file: Path, written: str) -> Path:
    """The path that `file` names, relative to its own folder, with either kind of slash."""
    return file.parent / written.replace("\\", "/")
