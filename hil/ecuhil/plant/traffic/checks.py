"""Checks of the fields of a scenario's data classes, as each value is made."""

import math
from collections.abc import Collection
from numbers import Real
from typing import Any, NoReturn, get_args

from ecugen.errors import InputError, suggestion


def refuse(owner: object, field: str, wanted: str) -> NoReturn:
    found = getattr(owner, field)
    raise InputError(f"{type(owner).__name__}: {field} must be {wanted}, not {found!r}.")


def is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def finite(owner: object, *fields: str) -> None:
    for field in fields:
        if not is_number(getattr(owner, field)):
            refuse(owner, field, "a finite number")


def not_negative(owner: object, *fields: str) -> None:
    finite(owner, *fields)
    for field in fields:
        if getattr(owner, field) < 0:
            refuse(owner, field, "zero or more")


def positive(owner: object, field: str) -> None:
    finite(owner, field)
    if getattr(owner, field) <= 0:
        refuse(owner, field, "above zero")


def one_of(owner: object, field: str, choices: Collection[str]) -> None:
    found = getattr(owner, field)
    if not isinstance(found, str) or found not in choices:
        hint = suggestion(str(found), choices)
        raise InputError(f"{type(owner).__name__}: {field} cannot be {found!r}. {hint}")


def instance(owner: object, field: str, kinds: Any) -> None:
    if not isinstance(getattr(owner, field), kinds):
        refuse(owner, field, _names(kinds))


def each(owner: object, field: str, kinds: Any, most: int) -> None:
    """Also turns a list into a tuple, so that the value stays frozen and can be hashed."""
    items = getattr(owner, field)
    if not isinstance(items, list | tuple) or not all(isinstance(item, kinds) for item in items):
        refuse(owner, field, f"a list of {_names(kinds)}")
    if len(items) > most:
        raise InputError(
            f"{type(owner).__name__}: {field} can hold {most} at most, not {len(items)}."
        )
    object.__setattr__(owner, field, tuple(items))


def _names(kinds: Any) -> str:
    return " or ".join(kind.__name__ for kind in get_args(kinds) or [kinds])
