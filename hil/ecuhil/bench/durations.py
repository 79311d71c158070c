"""The times that a test gives to the bench."""

import math

from ecugen.errors import InputError


def checked_seconds(name: str, seconds: float) -> float:
    try:
        if math.isfinite(seconds) and seconds >= 0:
            return float(seconds)
    except TypeError:
        pass
    raise InputError(f"{name}={seconds!r} is no duration. Give seconds, from 0 up.")
