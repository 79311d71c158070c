"""Entries of the cache. Each is a folder whose file is named for its digest, so damage shows."""

import hashlib
from contextlib import suppress
from pathlib import Path

from ecugen.files.atomic_write import draft_in


def key_of(*parts: object) -> str:
    """The name of the entry for these inputs."""
    return _digest(repr(parts).encode())


def intact_file(entry: Path) -> Path | None:
    """The entry's file, or None if it is missing or damaged."""
    with suppress(OSError):
        for path in entry.iterdir():
            with suppress(OSError):
                if path.stem == _digest(path.read_bytes()):
                    return path
    return None


def keep(entry: Path, data: bytes, suffix: str) -> Path:
    """Raises OSError, and leaves nothing, if there is no room."""
    if kept := intact_file(entry):  # a parallel run has made it meanwhile, and may be using it
        return kept
    with draft_in(entry) as draft:
        draft.write_bytes(data)
        return draft.replace(entry / (_digest(data) + suffix))


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:32]
