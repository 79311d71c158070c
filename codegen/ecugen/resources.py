"""Where the files that ship with ecuproof are, and where it keeps what it can make again."""

import os
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
# A wheel carries the data inside the package; a checkout has it at the top.
_ROOT = _PACKAGE / "data" if (_PACKAGE / "data").is_dir() else _PACKAGE.parent.parent

REFERENCE_MAP = _ROOT / "dbc" / "reference.toml"
BUILT_IN_VEHICLES = _ROOT / "examples" / "vehicles"
STARTER = _ROOT / "examples" / "project"
BUILT_IN_BOARDS = _ROOT / "boards"
FIRMWARE = _ROOT / "firmware"


def cache_folder() -> Path:
    if chosen := os.environ.get("ECUPROOF_CACHE"):
        return Path(chosen)
    base = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    return (Path(base) if base else Path.home() / ".cache") / "ecuproof"
