"""Braces in the names of a signal map."""

import re

from ecugen.errors import InputError

_MOST_NAMES = 256
_BRACES = re.compile(r"\{([^{}]*)\}")
_SPAN = re.compile(r"\s*([0-9]{1,9})\s*\.\.\s*([0-9]{1,9})\s*")


def expand(pattern: str, key: str) -> list[str]:
    """Spells out `W_{FL,FR}` and `TRACK_{0..15}`. Several braces in one text step together."""
    pieces = _BRACES.split(pattern)
    choices = [_choices(inside, key) for inside in pieces[1::2]]
    if len({len(choice) for choice in choices}) > 1:
        raise InputError(f"{key}: the braces in '{pattern}' step together. Make them equally long.")
    texts = []
    for row in zip(*choices, strict=True) if choices else [()]:
        pieces[1::2] = row
        texts.append("".join(pieces))
    return texts


def _choices(inside: str, key: str) -> list[str]:
    span = _SPAN.fullmatch(inside)
    if not span:
        return [choice.strip() for choice in inside.split(",")]
    numbers = range(int(span[1]), int(span[2]) + 1)
    if not 1 <= len(numbers) <= _MOST_NAMES:
        raise InputError(f"{key}: {{{inside}}} must count upwards, over {_MOST_NAMES} at most.")
    return [str(number).zfill(len(span[1])) for number in numbers]
