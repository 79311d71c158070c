"""Notices a file that changes between being read and being copied into the evidence."""

import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ecugen.files.opened_files import on_open


class FileWatch:
    """The state of each file, every time that this process opened it for reading."""

    def __init__(self) -> None:
        self.began = time.time()
        self._states: defaultdict[Path, set[tuple[int, ...]]] = defaultdict(set)

    def look(self, path: Path) -> None:
        with suppress(OSError, ValueError):
            now = path.stat()
            state = now.st_ino, now.st_size, now.st_mtime_ns, now.st_ctime_ns
            self._states[path.resolve()].add(state)

    def versions(self, path: Path) -> int:
        """In how many states it was seen."""
        return len(self._states.get(path.resolve(), ()))


@contextmanager
def watching_files() -> Iterator[FileWatch]:
    watch = FileWatch()
    with on_open(lambda path, written: None if written else watch.look(path)):
        yield watch
