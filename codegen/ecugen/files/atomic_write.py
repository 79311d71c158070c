"""Atomic writes: a file is filled under a temporary name, then renamed."""

import os
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from ecugen.errors import InputError


@contextmanager
def draft_in(folder: Path, name: str = "draft") -> Iterator[Path]:
    """A hidden temporary path, which is removed unless the caller has renamed it."""
    folder.mkdir(parents=True, exist_ok=True)
    # Random, since threads, and containers that share a cache, can have the same process ID.
    draft = folder / f".{name}-{int.from_bytes(os.urandom(8))}"
    try:
        yield draft
    finally:
        with suppress(OSError):
            draft.unlink()


def replace_files(texts: Mapping[Path, str]) -> None:
    """None is replaced until all are written in full."""
    with ExitStack() as stack:
        drafts = {path: stack.enter_context(draft_in(path.parent, path.name)) for path in texts}
        for path, draft in drafts.items():
            draft.write_text(texts[path], encoding="utf-8", newline="\n")
        for path, draft in drafts.items():
            draft.replace(path)


@contextmanager
def writing(out: Path) -> Iterator[None]:
    """Turns an OSError into a message about the result folder `out`."""
    try:
        yield
    except OSError as error:
        raise InputError(
            f"{out}: the results cannot be written here: {error.strerror}. "
            "Mend that, or choose another folder with --out."
        ) from None
