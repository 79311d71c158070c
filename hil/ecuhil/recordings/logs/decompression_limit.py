"""Refuses compressed files that unpack to an implausible size."""

from pathlib import Path

from ecugen.errors import InputError

_MAX_RATIO = 200  # real logs and workbooks unpack to 3 to 30 times their size
_ALWAYS_ALLOWED = 1 << 20


def check_compression_ratio(path: Path, packed: int, unpacked: int) -> None:
    if unpacked > _ALWAYS_ALLOWED + _MAX_RATIO * packed:
        raise InputError(
            f"{path}: it unpacks to more than {_MAX_RATIO} times its size, which is beyond the "
            "limit. If it is a true recording, save it without compression."
        )
