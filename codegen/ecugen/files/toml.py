"""Reads users' TOML files into pydantic models, with messages that name the key."""

import re
import tomllib
from collections.abc import ValuesView
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator
from pydantic_core import PydanticCustomError

from ecugen.errors import InputError, suggestion
from ecugen.files.text import read_text

_MOST_MB = 1
_MOST_LEVELS = 20
# tomllib's time grows with the square of a dotted key's length, so such a key is sought first.
_DEEP_KEY = re.compile(
    rf"""(?:^|[\[{{,])(?:[ \t]*+(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+\.){{{_MOST_LEVELS}}}""",
    re.MULTILINE,
)
# Patterns to look for in the line of a syntax error, each with its remedy.
_COMMON_MISTAKES = {
    r'"[^"]*\\': "Write a Windows path in single quotes, or with forward slashes.",
    r"[\u2018-\u201e]": "Use straight quotation marks.",
    r"[^\S \t]|[\u200b-\u200f\ufeff]": "It holds an unusual or invisible space. Type it again.",
    r"[\x01-\x08\x0e-\x1f]": "It holds a control character, such as Ctrl-Z. Remove it.",
    r"[\u2212\u2013]": "Use a plain hyphen as the minus sign.",
    r"=\s*-?\d+,\d": "Write numbers with a decimal point and no thousands separator.",
    r"=\s*(True|TRUE|False|FALSE)\b": "Write true and false in lower case.",
    r"=\s*[A-Za-z]": "Put text in quotation marks.",
}
# TOML reads the \t of "runs\test.csv" as a tab. No file name has one, so such escapes are undone.
_SLASHES = str.maketrans({"\\": "/", "\b": "/b", "\t": "/t", "\n": "/n", "\f": "/f", "\r": "/r"})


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
    table = _parse(path, read_text(path, _MOST_MB))
    version = table.pop("format", 1)
    if type(version) is not int:
        raise InputError(f"{path}: format: give a whole number, without quotation marks.")
    if not 1 <= version <= newest_format:
        raise InputError(
            f"{path}: format = {version!r}, but this ecuproof reads up to format {newest_format}. "
            "Correct the number, or upgrade ecuproof."
        )
    return validate(table, model, path)


def _parse(path: Path, text: str) -> dict[str, Any]:
    too_deep = InputError(f"{path}: it nests deeper than {_MOST_LEVELS} levels. Flatten it.")
    too_long = InputError(f"{path}: a whole number has more than 64 bits. Correct it.")
    if _DEEP_KEY.search(text):
        raise too_deep
    try:
        table = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: not valid TOML: {error}.{_hint(text, str(error))}") from None
    except RecursionError:
        raise too_deep from None
    except ValueError:  # Python's own limit on digits
        raise too_long from None
    level: list[Any] = [table]
    for _ in range(_MOST_LEVELS + 1):
        if any(isinstance(value, int) and value.bit_length() > 64 for value in level):
            raise too_long
        holders = (each.values() if isinstance(each, dict) else each for each in level)
        level = [value for each in holders if isinstance(each, ValuesView | list) for value in each]
    if level:
        raise too_deep
    return table


def _hint(text: str, error: str) -> str:
    place = re.search(r"at line (\d+), column \d+\)$", error)
    line = text.split("\n")[int(place[1]) - 1 if place else -1][:200]
    remedy = next(
        (text for pattern, text in _COMMON_MISTAKES.items() if re.search(pattern, line)), ""
    )
    return f" {remedy}" if remedy else f" Correct the line {line[:60]!r}." if line else ""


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
                message += f" (found {problem['input']!r:.200})"
            lines.append(f"{path}: {place}: {message}" if place else f"{path}: {message}")
        raise InputError("\n".join(lines)) from None


def beside(file: Path, written: str) -> Path:
    """The path that `file` names, relative to its own folder, with either kind of slash."""
    path = file.parent / written.translate(_SLASHES)
    try:
        path.exists()
    except OSError as error:  # such as a name that is too long
        raise InputError(f"{file}: {written!r:.60}: {error.strerror}. Correct the path.") from None
    return path
