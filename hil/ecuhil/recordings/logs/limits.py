"""How far compressed data may swell."""

from pathlib import Path

from ecugen.errors import InputError

_MOST_SWELLING = 200  # real logs and workbooks swell 3 to 30 times
_ALWAYS_ALLOWED = 1 << 20


def check_swelling(path: Path, packed: int, unpacked: int) -> None:
    if unpacked > _ALWAYS_ALLOWED + _MOST_SWELLING * packed:
        raise InputError(
            f"{path}: it unpacks to more than {_MOST_SWELLING} times its size, which is beyond the "
            "limit. If it is a true recording, save it without compression."
        )
