"""Entries of the cache. Each is a folder whose file is named for its digest, so damage shows."""

import hashlib
import sys
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path

from ecugen.errors import InputError
from ecugen.files.atomic_write import draft_in
from ecugen.files.resources import cache_folder


def key_of(*parts: object) -> str:
    """The name of the entry for these inputs."""
    return _digest(repr(parts).encode())


def source_digest(paths: Iterable[Path]) -> str:
    """For a key: it changes with these files, and with the Python that runs them."""
    return _digest(b"\0".join([sys.version.encode(), *map(Path.read_bytes, paths)]))


def kept_or_made(kind: str, key: str, make: Callable[[], bytes]) -> bytes:
    """For what can do without the cache, if that has no room or no place."""
    with suppress(OSError, InputError):
        if kept := intact_file(cache_folder() / kind / key):
            return kept.read_bytes()
    data = make()
    with suppress(OSError, InputError):
        keep(cache_folder() / kind / key, data, ".bin")
    return data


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
