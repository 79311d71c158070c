"""Finds and runs the outside programs."""

import os
import shutil
import subprocess
from collections.abc import Sequence
from pathlib import Path

from ecugen.errors import InputError

_DEBIAN_PACKAGES = {"frama-c": "frama-c-base", "cppcheck": "cppcheck"}


class NotCheckedError(Exception):
    """A checker did not read all the code, so its silence would mean nothing."""


def require_checkers() -> None:
    if missing := [name for name in _DEBIAN_PACKAGES if not shutil.which(name)]:
        packages = " ".join(_DEBIAN_PACKAGES[name] for name in missing)
        raise InputError(
            f"The check needs {' and '.join(missing)}, which the PATH lacks. "
            f"Install what is missing (on Debian: apt install {packages})."
        )


def run_checker(command: Sequence[str], folder: Path) -> subprocess.CompletedProcess[str]:
    try:
        return subprocess.run(
            command,
            cwd=folder,
            env=os.environ | {"PWD": str(folder)},  # Frama-C looks for files there, not in its cwd
            capture_output=True,
            encoding="utf-8",
            errors="replace",
        )
    except OSError as error:
        raise NotCheckedError(f"{command[0]} did not start: {error.strerror}.") from None
