"""Reads options from a command line as it was typed, since parsers keep only the last of each."""

import re
from collections.abc import Sequence

from ecugen.errors import InputError


def take(arguments: Sequence[str], option: str) -> tuple[list[str], list[str]]:
    """The values of a long option, and the other arguments."""
    values, others = [], []
    words = iter(arguments)
    for word in words:
        if word.startswith(f"{option}="):
            values.append(word.partition("=")[2])
        elif word == option and (value := next(words, None)) is not None:
            values.append(value)
        else:
            others.append(word)
    return values, others


def given_twice(option: str) -> InputError:
    return InputError(f"{option} is given twice, and takes one value. Leave one out.")


def check_overrides(overrides: Sequence[str], option: str = "--set") -> None:
    """Refuses one that is malformed, and two values for one key."""
    seen: dict[tuple[str, str], tuple[str, object]] = {}
    for override in overrides:
        from ecugen.ecu.calibration import parse_override  # only a run with overrides pays for it

        function, key, value = parse_override(override)
        first, its_value = seen.setdefault((function, key), (override, value))
        if first != override and its_value != value:
            raise InputError(
                f"{option} {function}.{key} is given twice: {first} and {override}. Leave one out."
            )


def check_ecu_options(arguments: Sequence[str]) -> None:
    """For pytest's command line alone, which may override its configuration."""
    for option in ("--ecu-vehicle", "--ecu-seed", "--ecu-out"):
        if len(take(arguments, option)[0]) > 1:
            raise given_twice(option)
    check_overrides(take(arguments, "--ecu-set")[0], "--ecu-set")


def check_selection(arguments: Sequence[str]) -> None:
    for letter in "km":
        # It may follow flags, as in -vk, and may be joined to its value.
        if sum(bool(re.match(f"-[lqsvx]*{letter}", word)) for word in arguments) > 1:
            raise InputError(
                f"-{letter} is given twice, and pytest would drop the first. "
                f'Join them, as in -{letter} "a or b".'
            )
