"""Where the files that ship with ecuproof are, and where its cache is."""

import os
from pathlib import Path

from platformdirs import user_cache_path

from ecugen.errors import InputError

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel carries the data inside the package; a checkout has it at the top.
_ROOT = _PACKAGE / "data" if (_PACKAGE / "data").is_dir() else _PACKAGE.parent.parent

REFERENCE_MAP = _ROOT / "dbc" / "reference.toml"
BUILT_IN_VEHICLES = _ROOT / "examples" / "vehicles"
STARTER = _ROOT / "examples" / "project"
BUILT_IN_BOARDS = _ROOT / "boards"
FIRMWARE = _ROOT / "firmware"


def cache_folder() -> Path:
    if chosen := os.environ.get("ECUPROOF_CACHE"):
        return Path(chosen).absolute()
    try:
        return user_cache_path("ecuproof", appauthor=False, opinion=False)
    except RuntimeError:  # as in a container that runs under a bare user number
        raise InputError(
            "This user has no home folder. Set ECUPROOF_CACHE to a writable folder."
        ) from None
